"""Circuit-level noise."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import stim

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_OPERATIONS
from canopus._device.build import stated_errors
from canopus._device.device import as_device
from canopus._formats.stim_limits import check_circuit
from canopus._formats.stim_text import tagged, target_text, text_of
from canopus._ir.settings import one_of
from canopus._stim.atoms import kind_of


class Model(NamedTuple):
    """Rates as multiples of p, which is that of a two-qubit gate. Times are in such gates."""

    one_qubit: float
    reset: float
    measurement: float
    waiting: float  # per unit of time
    readout_time: int  # of a measurement, a reset, or both at once


MODELS = {"uniform": Model(1, 1, 1, 0.1, 1), "si1000": Model(0.1, 2, 5, 0.1, 20)}
_LARGEST_P = 0.1
_PASSED_ON = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS", "TICK", "MPAD")


def check_noise(model: object, p: Any) -> Model:
    name = one_of(model, MODELS, "noise model")
    if not isinstance(p, Real) or not 0 <= float(p) <= _LARGEST_P:
        raise CanopusError(f"p must be an error rate from 0 to {_LARGEST_P}, not {p!r}")
    return MODELS[name]


def add_noise(
    circuit: stim.Circuit, p: float, *, model: str = "uniform", device: Any = None
) -> stim.Circuit:
    """The circuit, with its loops unrolled and noise on every operation and every wait.

    `model` is "uniform" or "si1000"; `docs/qec.md` defines both. If `device` has error rates, its
    edges' own rates replace `p` on two-qubit gates. Noise that the circuit has already is kept.
    """
    rates = check_noise(model, p)
    check_unrolled_size(circuit)
    edge_rates = {} if device is None else stated_errors(as_device(device, fit=circuit.num_qubits))
    return Noise(float(p), rates, edge_rates, {}).on(circuit)


def check_unrolled_size(circuit: stim.Circuit) -> None:
    def size(block: stim.Circuit) -> int:
        return sum(
            item.repeat_count * max(1, size(item.body_copy()))
            if isinstance(item, stim.CircuitRepeatBlock)
            else 1 + len(item.targets_copy()) // 2
            for item in block
        )

    check_circuit(circuit)
    if size(circuit) > MAX_OPERATIONS:
        raise CanopusError(
            f"unrolled, the circuit is over the limit of {MAX_OPERATIONS} operations"
        )


class Noise:
    """Operations run as early as they can, and resets as late."""

    def __init__(
        self,
        p: float,
        model: Model,
        edge_rates: Mapping[frozenset[int], float],
        readout: Mapping[int, float],
    ) -> None:
        self._readout = readout  # for a qubit, a factor on the model's error of measurement
        self._p, self._model, self._edge_rates = p, model, edge_rates
        self._clocks: dict[int, int] = defaultdict(int)
        self._holding: set[int] = set()  # qubits that have done anything since their reset

    def on(self, circuit: stim.Circuit) -> stim.Circuit:
        return stim.Circuit("\n".join(x for item in circuit.flattened() for x in self._lines(item)))

    def _lines(self, instruction: stim.CircuitInstruction) -> Iterator[str]:
        if (
            instruction.name in _PASSED_ON
            or not any(kind_of(instruction.name))
            or instruction.name.startswith("HERALDED")
        ):
            yield text_of(instruction)
        else:
            for group in instruction.target_groups():
                yield from self._noisy(instruction, group)

    def _noisy(self, instruction: stim.CircuitInstruction, group: Sequence[Any]) -> Iterator[str]:
        name, kind = tagged(instruction.name, instruction.tag), kind_of(instruction.name)
        p, model = self._p, self._model
        qubits = list(dict.fromkeys(target.qubit_value for target in group))
        targets = ("*" if "PP" in instruction.name else " ").join(map(target_text, group))
        if None in qubits:
            yield f"{name} {targets}"  # feedback is tracked in software
            return
        yield from self._wait(qubits, int(len(qubits) > 1) if kind.unitary else model.readout_time)
        if kind.measures:
            own = sum(instruction.gate_args_copy())
            added = min(0.5, p * model.measurement * self._readout.get(qubits[0], 1))
            name += f"({own + added - 2 * own * added})"
        yield f"{name} {targets}"
        if kind.resets:
            self._holding -= set(qubits)
            flip = "Z_ERROR" if instruction.name.endswith("X") else "X_ERROR"
            yield f"{flip}({p * model.reset}) {qubits[0]}"
        elif len(qubits) == 2:
            rate = min(15 / 16, self._edge_rates.get(frozenset(qubits), p))
            yield f"DEPOLARIZE2({rate}) {qubits[0]} {qubits[1]}"
        elif kind.unitary or len(qubits) > 2:
            rate = p * model.one_qubit if len(qubits) == 1 else p
            yield f"DEPOLARIZE1({rate}) {' '.join(map(str, qubits))}"

    def _wait(self, qubits: Sequence[int], duration: int) -> Iterator[str]:
        start = max(self._clocks[qubit] for qubit in qubits)
        for qubit in qubits:
            if qubit in self._holding and (steps := start - self._clocks[qubit]):
                intact = (1 - 4 / 3 * self._p * self._model.waiting) ** steps
                yield f"DEPOLARIZE1({0.75 * (1 - intact)}) {qubit}"
            self._clocks[qubit] = start + duration
        if duration:
            self._holding.update(qubits)
