"""Writing noise into a circuit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import stim

from canopus._io.formats.stim_text import tagged, target_text, text_of
from canopus.qec._clifford.atoms import kind_of
from canopus.qec._faults.rates import Rates

_PASSED_ON = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS", "TICK", "MPAD")
# The rates at which nothing of the state is left.
_RANDOM_BIT = 1 / 2
_RANDOM_QUBIT = 3 / 4
_RANDOM_PAIR = 15 / 16
_NO_WAIT = 1e-9  # in two-qubit gates; it allows for rounding alone


def with_noise(circuit: stim.Circuit, rates: Rates) -> stim.Circuit:
    """Unroll a circuit, and put noise on every operation and every wait."""
    return _NoiseWriter(rates).on(circuit)


def is_operation(instruction: stim.CircuitInstruction) -> bool:
    """Whether an instruction is a gate, a reset or a measurement, and so can fail."""
    name = instruction.name
    return name not in _PASSED_ON and any(kind_of(name)) and not name.startswith("HERALDED")


class _NoiseWriter:
    """Operations run as early as they can, and resets as late."""

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self._clocks: dict[int, float] = defaultdict(float)
        self._holding: set[int] = set()  # qubits that have met another, or been measured

    def on(self, circuit: stim.Circuit) -> stim.Circuit:
        return stim.Circuit("\n".join(x for item in circuit.flattened() for x in self._lines(item)))

    def _lines(self, instruction: stim.CircuitInstruction) -> Iterator[str]:
        if is_operation(instruction):
            for group in instruction.target_groups():
                yield from self._noisy(instruction, group)
        else:
            yield text_of(instruction)

    def _noisy(self, instruction: stim.CircuitInstruction, group: Sequence[Any]) -> Iterator[str]:
        head = tagged(instruction.name, instruction.tag)
        qubits = list(dict.fromkeys(target.qubit_value for target in group))
        targets = ("*" if "PP" in instruction.name else " ").join(map(target_text, group))
        if None in qubits:
            yield f"{head} {targets}"  # feedback is tracked in software
            return
        yield from self._wait(qubits, self._duration(instruction.name, qubits))
        kind = kind_of(instruction.name)
        if kind.measures:
            own = sum(instruction.gate_args_copy())
            added = min(_RANDOM_BIT, self._rates.measurement(qubits[0]).error)
            head += f"({own + added - 2 * own * added})"
        yield f"{head} {targets}"
        if channel := self._channel_after(instruction.name, qubits):
            yield f"{channel} {' '.join(map(str, qubits))}"
        if kind.resets:
            self._holding.difference_update(qubits)
        elif kind.measures or len(qubits) > 1:
            self._holding.update(qubits)

    def _duration(self, name: str, qubits: Sequence[int]) -> float:
        rates = self._rates
        kind = kind_of(name)
        if kind.measures and kind.resets:
            return rates.measure_and_reset_time(qubits[0])
        if kind.measures:
            return max(rates.measurement(qubit).duration for qubit in qubits)
        if kind.resets:
            return rates.reset(qubits[0]).duration
        if len(qubits) == 1:
            return rates.one_qubit(name, qubits[0]).duration
        return rates.two_qubit(qubits).duration

    def _channel_after(self, name: str, qubits: Sequence[int]) -> str | None:
        rates = self._rates
        kind = kind_of(name)
        if kind.resets:
            flip = "Z_ERROR" if name.endswith("X") else "X_ERROR"
            return f"{flip}({min(_RANDOM_BIT, rates.reset(qubits[0]).error)})"
        if len(qubits) == 2:
            return f"DEPOLARIZE2({min(_RANDOM_PAIR, rates.two_qubit(qubits).error)})"
        if len(qubits) > 2:
            return f"DEPOLARIZE1({min(_RANDOM_QUBIT, rates.two_qubit(qubits).error)})"
        if kind.unitary:
            return f"DEPOLARIZE1({min(_RANDOM_QUBIT, rates.one_qubit(name, qubits[0]).error)})"
        return None

    def _wait(self, qubits: Sequence[int], duration: float) -> Iterator[str]:
        """Yield the noise of waiting until all the qubits are free, and then occupy them."""
        start = max(self._clocks[qubit] for qubit in qubits)
        for qubit in qubits:
            waited = start - self._clocks[qubit]
            if qubit in self._holding and waited > _NO_WAIT:
                yield f"{self._rates.waiting(qubit, waited)} {qubit}"
            self._clocks[qubit] = start + duration
