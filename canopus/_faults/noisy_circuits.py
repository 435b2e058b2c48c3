"""Writing a model's noise into a circuit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import stim

from canopus._clifford.atoms import kind_of
from canopus._formats.stim_text import tagged, target_text, text_of
from canopus._ir.noise import NoiseModel

_PASSED_ON = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS", "TICK", "MPAD")


def with_noise(
    circuit: stim.Circuit,
    model: NoiseModel,
    edge_rates: Mapping[frozenset[int], float] = {},
    readout: Mapping[int, float] = {},
) -> stim.Circuit:
    """Unroll a circuit, and put noise on every operation and every wait."""
    return _NoiseWriter(model, edge_rates, readout).on(circuit)


class _NoiseWriter:
    """Operations run as early as they can, and resets as late."""

    def __init__(
        self,
        model: NoiseModel,
        edge_rates: Mapping[frozenset[int], float],
        readout: Mapping[int, float],
    ) -> None:
        self._readout = readout  # for a qubit, a factor on the model's error of measurement
        self._model = model
        self._edge_rates = edge_rates
        self._clocks: dict[int, float] = defaultdict(float)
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
        model = self._model
        p = model.p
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

    def _wait(self, qubits: Sequence[int], duration: float) -> Iterator[str]:
        start = max(self._clocks[qubit] for qubit in qubits)
        for qubit in qubits:
            if qubit in self._holding and (steps := start - self._clocks[qubit]):
                intact = (1 - 4 / 3 * self._model.p * self._model.waiting) ** steps
                yield f"DEPOLARIZE1({0.75 * (1 - intact)}) {qubit}"
            self._clocks[qubit] = start + duration
        if duration:
            self._holding.update(qubits)
