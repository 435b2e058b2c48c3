"""Whether two straight circuits have the same stabilizer flows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import stim

from canopus._errors import VerificationError
from canopus.qec._signs import signs_hold
from canopus.qec._text import target_text


def check_flows(
    original: stim.Circuit,
    routed: stim.Circuit,
    starts: Mapping[int, int],
    ends: Mapping[int, int],
    order: Sequence[int],
) -> None:
    """The circuits hold no annotations. `order` gives the input's number of each measurement.

    Qubits of `routed` that are not among the `starts` may begin in any state, and those that are
    not among the `ends` are discarded.
    """
    if not original.num_measurements == routed.num_measurements == len(order) == len(set(order)):
        raise VerificationError("the measurements are not those of the input")
    width, places = len(starts), {old: new for new, old in enumerate(order)}
    original = _renumbered(original, {qubit: k for k, qubit in enumerate(starts)})
    if original.num_qubits > width:
        raise VerificationError("a qubit of the input has no place in the layout")
    numbers = {site: k for k, site in enumerate(starts.values())}
    routed = _renumbered(routed, numbers)
    routed += _gathering([numbers.setdefault(ends[q], len(numbers)) for q in starts], len(numbers))

    flows = (original + _idle(width)).flow_generators()
    expected = [
        stim.Flow(
            input=flow.input_copy(),
            output=flow.output_copy(),
            measurements=[places[k % len(order)] for k in flow.measurements_copy()],
        )
        for flow in flows
    ]
    if not routed.has_all_flows(expected, unsigned=True):
        raise VerificationError("a stabilizer flow of the input is lost")
    if len(routed.flow_generators()) != len(flows) + len(numbers) - width:
        raise VerificationError("the output has a stabilizer flow that the input lacks")
    if not signs_hold(routed, expected):
        raise VerificationError("a stabilizer flow has the wrong sign")


def _idle(width: int) -> stim.Circuit:
    return stim.Circuit(f"I {width - 1}" if width else "")


def _renumbered(circuit: stim.Circuit, numbers: dict[int, int]) -> stim.Circuit:
    """Qubits that have no number yet get the next ones."""

    def word(target: stim.GateTarget) -> str:
        return target_text(target, numbers.setdefault(target.value, len(numbers)))

    lines = []
    for instruction in circuit:
        name = instruction.name
        # Stim 1.16 finds wrong flows for an MPAD or an MR with several targets, so keep them apart.
        ending = "\nTICK" if instruction.num_measurements else ""
        for group in instruction.target_groups():
            words = map(target_text if name == "MPAD" else word, group)
            lines.append(f"{name} {('*' if 'PP' in name else ' ').join(words)}{ending}")
    return stim.Circuit("\n".join(lines))


def _gathering(places: list[int], size: int) -> stim.Circuit:
    """Move the qubit at places[k] to k, and reset all the others."""
    lines, holders = [], defaultdict(lambda: -1, {place: k for k, place in enumerate(places)})
    for k in range(len(places)):
        if (place := places[k]) != k:
            lines.append(f"SWAP {k} {place}")
            holders[place] = displaced = holders[k]
            if displaced >= 0:
                places[displaced] = place
    lines += (f"R {spare}" for spare in range(len(places), size))
    return stim.Circuit("\n".join(lines)) + _idle(size)
