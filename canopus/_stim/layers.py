"""Operations in layers, none of which touches a qubit twice."""

from collections import defaultdict
from collections.abc import Sequence

from canopus._stim.atoms import NO_QUBIT, Atom, kind_of
from canopus._stim.stages import Event

# Two-qubit gates, measurements and resets take a whole step. One-qubit gates go in layers between
# the steps, where they put no gate out of step with its neighbours.
Moment = tuple[int, int]


def _takes_a_step(atom: Atom) -> bool:
    return atom.partner != NO_QUBIT or not kind_of(atom.name).unitary


def layers_of(events: Sequence[Event], *, aligned: bool) -> list[list[Event]]:
    """If `aligned`, the first resets share a layer, and so do the last measurements."""
    moments = _earliest(events)
    if aligned:
        _align_measurements(events, moments)
    else:
        _delay_resets(events, moments)
    layers = defaultdict(list)
    for moment, event in zip(moments, events, strict=True):
        layers[moment].append(event)
    return [sorted(layers[moment], key=_in_order) for moment in sorted(layers)]


def _in_order(event: Event) -> tuple[int, str, int]:
    return event.record, event.atom.name, event.atom.qubit


def _earliest(events: Sequence[Event]) -> list[Moment]:
    clocks: dict[int, Moment] = defaultdict(lambda: (0, 0))
    moments = []
    for atom, _ in events:
        step, between = clocks[atom.qubit]
        if atom.partner != NO_QUBIT:
            # Step 1 is left to the resets, or the gates that need none would run a step ahead.
            clocks[atom.partner] = moment = (max(step, clocks[atom.partner][0], 1) + 1, 0)
        else:
            moment = (step + 1, 0) if _takes_a_step(atom) else (step, between + 1)
        clocks[atom.qubit] = moment
        moments.append(moment)
    return moments


def _delay_resets(events: Sequence[Event], moments: list[Moment]) -> None:
    following: dict[int, tuple[int, list[int]]] = {}  # each site's next step, and what precedes it
    for k in reversed(range(len(events))):
        atom = events[k].atom
        step, between = following.get(atom.qubit, (0, []))
        if not _takes_a_step(atom):
            between.append(k)
            continue
        if step and kind_of(atom.name).resets and not kind_of(atom.name).measures:
            for each in (k, *between):
                moments[each] = step - 1, moments[each][1]
        following[atom.qubit], following[atom.partner] = (moments[k][0], []), (moments[k][0], [])


def _align_measurements(events: Sequence[Event], moments: list[Moment]) -> None:
    last_gate: dict[int, Moment] = defaultdict(lambda: (0, 0))
    for (atom, _), moment in zip(events, moments, strict=True):
        if atom.partner != NO_QUBIT:
            last_gate[atom.qubit] = last_gate[atom.partner] = moment
    end = max(last_gate.values(), default=(0, 0))[0]
    for k, (atom, _) in enumerate(events):
        if (0, 0) < last_gate[atom.qubit] < moments[k]:
            moments[k] = moments[k][0] + end - last_gate[atom.qubit][0], moments[k][1]
