"""Writing noise into a circuit."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import stim

from canopus._core.ir.noise import TYPICAL
from canopus._io.formats.stim_text import tagged, target_text, text_of
from canopus.qec._clifford.atoms import kind_of
from canopus.qec._clifford.instructions import rewritten
from canopus.qec._faults.rates import Rates

_PASSED_ON = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS", "TICK", "MPAD")
# The rates at which nothing of the state is left.
_RANDOM_BIT = 1 / 2
_RANDOM_QUBIT = 3 / 4
_RANDOM_PAIR = 15 / 16
_NO_WAIT = 1e-9  # in two-qubit gates; it allows for rounding alone

# Given an operation's instruction, the text of its targets and its qubits, it yields noisy lines.
_Noise = Callable[[stim.CircuitInstruction, str, Sequence[int]], Iterator[str]]


def with_noise(circuit: stim.Circuit, rates: Rates) -> stim.Circuit:
    """Unroll a circuit, and put noise on every operation and every wait."""
    return _written(circuit.flattened(), _TimedNoise(rates).lines)


def with_faults(circuit: stim.Circuit, *, single_flips: bool = False) -> stim.Circuit:
    """Let every operation fail. A distance does not depend on the rates, and loops are kept."""
    rate = f"({TYPICAL.p})"

    def lines(item: stim.CircuitInstruction, targets: str, qubits: Sequence[int]) -> Iterator[str]:
        yield f"{item.name}{rate if kind_of(item.name).measures else ''} {targets}"
        depolarizing = "DEPOLARIZE2" if len(qubits) == 2 else "DEPOLARIZE1"
        for channel in ("X_ERROR", "Z_ERROR") if single_flips else (depolarizing,):
            yield f"{channel}{rate} {' '.join(map(str, qubits))}"

    return _written(circuit, lines)


def _written(circuit: stim.Circuit, noise: _Noise) -> stim.Circuit:
    def lines_for(instruction: stim.CircuitInstruction) -> Iterator[str]:
        operations = operations_in(instruction)
        if not operations:
            yield text_of(instruction)
        for targets, qubits in operations:
            if qubits:
                yield from noise(instruction, targets, qubits)
            else:  # feedback is tracked in software
                yield f"{tagged(instruction.name, instruction.tag)} {targets}"

    return rewritten(circuit, lines_for)


def operations_in(instruction: stim.CircuitInstruction) -> list[tuple[str, list[int]]]:
    """List each gate, reset or measurement: its targets as text, and the qubits that can fail."""
    name = instruction.name
    if name in _PASSED_ON or not any(kind_of(name)) or name.startswith("HERALDED"):
        return []
    words = str(instruction).split()[1:]
    if all(map(str.isdecimal, words)):  # plain qubits read quicker from the text
        if not stim.gate_data(name).is_two_qubit_gate:
            return [(word, [int(word)]) for word in words]
        return [
            (f"{a} {b}", [int(a), int(b)]) for a, b in zip(words[::2], words[1::2], strict=True)
        ]
    operations = []
    for group in instruction.target_groups():
        qubits = list(dict.fromkeys(target.qubit_value for target in group))
        targets = ("*" if "PP" in name else " ").join(map(target_text, group))
        operations.append((targets, [] if None in qubits else qubits))
    return operations


class _TimedNoise:
    """Operations run as early as they can, and resets as late."""

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self._clocks: dict[int, float] = defaultdict(float)
        self._holding: set[int] = set()  # qubits that have met another, or been measured

    def lines(
        self, instruction: stim.CircuitInstruction, targets: str, qubits: Sequence[int]
    ) -> Iterator[str]:
        head = tagged(instruction.name, instruction.tag)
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
