"""Whether each tagged operation keeps its tag and its place, whatever the tag may mean.

An X and a Z, each controlled by a sweep bit of its own, are put before every tagged gate and reset.
Any operation is a sum of such Paulis. So if the flows then agree, the circuits are equal with
anything at all in those places.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import stim

from canopus._core.base.errors import VerificationError
from canopus._core.results.stim import Segment

Instructions = Sequence[stim.CircuitInstruction]
_Place = tuple[int, int]  # a qubit of the input, and how many tagged operations it has had before
_Operation = tuple[str, str, tuple[_Place, ...]]  # its name, its tag and where it acts


def with_probes(
    inputs: Instructions, outputs: Instructions, hint: Segment
) -> tuple[Instructions, Instructions]:
    """Raise unless both have the same tags, and return both with the controlled Paulis added."""
    if not any(each.tag for each in (*inputs, *outputs)):
        return inputs, outputs
    wanted = _measurement_tags(inputs)
    if [wanted[record] for record in hint.order] != _measurement_tags(outputs):
        raise VerificationError("the tags of the measurements are not those of the input")
    targets = (target for each in (*inputs, *outputs) for target in each.targets_copy())
    first_bit = 1 + max((t.value for t in targets if t.is_sweep_bit_target), default=0)
    bits: dict[_Place, int] = {}
    own_qubits = [t.value for each in filter(_is_probed, inputs) for t in _qubits(each)]
    if sum(len(_qubits(each)) for each in filter(_is_probed, outputs)) != len(own_qubits):
        raise VerificationError("a tagged gate of the input is lost, or the output has another")
    original, before = _probed(inputs, iter(own_qubits), bits, first_bit)
    routed, after = _probed(outputs, iter(hint.tagged), bits, first_bit)
    if before != after:
        raise VerificationError("the tagged gates are not those of the input")
    return original, routed


def _measurement_tags(instructions: Instructions) -> list[str]:
    """Return the tag of each record. A herald is noise, which is removed with its tag."""
    tags: list[str] = []
    for each in instructions:
        tags += ["" if each.name.startswith("HERALDED") else each.tag] * each.num_measurements
    return tags


def _is_probed(instruction: stim.CircuitInstruction) -> bool:
    if not instruction.tag:
        return False
    gate = stim.gate_data(instruction.name)
    return gate.is_unitary or (gate.is_reset and not gate.produces_measurements)


def _qubits(instruction: stim.CircuitInstruction) -> list[stim.GateTarget]:
    return [target for target in instruction.targets_copy() if target.is_qubit_target]


def _probed(
    instructions: Instructions, owners: Iterator[int], bits: dict[_Place, int], first_bit: int
) -> tuple[Instructions, set[_Operation]]:
    """Add the Paulis, and list the tagged operations. `owners` has each target's input qubit."""
    probed = []
    operations = set()
    counts: Counter[int] = Counter()
    for instruction in instructions:
        if not _is_probed(instruction):
            probed.append(instruction)
            continue
        for group in instruction.target_groups():
            places = []
            for target in (each for each in group if each.is_qubit_target):
                owner = next(owners)
                places.append((owner, counts[owner]))
                counts[owner] += 1
                bit = bits.setdefault(places[-1], first_bit + 2 * len(bits))
                for name, control in (("CX", bit), ("CZ", bit + 1)):
                    pair = [stim.target_sweep_bit(control), target]
                    probed.append(stim.CircuitInstruction(name, pair))
            probed.append(stim.CircuitInstruction(instruction.name, group))
            is_feedback = len(places) < len(group)  # which has several names, such as CX and XCZ
            name = "" if is_feedback else instruction.name
            operations.add((name, instruction.tag, tuple(places)))
    return probed, operations
