"""Operations in layers, none of which touches a qubit twice."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from canopus._clifford.atoms import NO_QUBIT, Atom, kind_of
from canopus._clifford.stages import Event

# Two-qubit gates, measurements and resets take a whole step. One-qubit gates go in layers between
# the steps, where they put no gate out of step with its neighbours.
Moment = tuple[int, int]

_MOST_LAYERS = 3  # of measurements in a stage; on hardware each keeps every other qubit waiting


def _takes_a_step(atom: Atom) -> bool:
    return atom.partner != NO_QUBIT or not kind_of(atom.name).unitary


def layers_of(events: Sequence[Event], *, aligned: bool) -> list[list[Event]]:
    """If `aligned`, the first resets share a layer, and so do the last measurements.

    Otherwise both are gathered in as few layers as the gates between them allow.
    """
    moments = _earliest(events, ([k] for k in range(len(events))))
    if aligned:
        _align_measurements(events, moments)
    else:
        moments = _earliest(events, _gathered(events, _fitting_layers(events, moments)))
    layers = defaultdict(list)
    for moment, event in zip(moments, events, strict=True):
        layers[moment].append(event)
    return [sorted(layers[moment], key=_in_order) for moment in sorted(layers)]


def _in_order(event: Event) -> tuple[int, str, int]:
    return event.record, event.atom.name, event.atom.qubit


def _earliest(events: Sequence[Event], groups: Iterable[Sequence[int]]) -> list[Moment]:
    """The events of a group run at once."""
    clocks: dict[int, Moment] = defaultdict(lambda: (0, 0))
    moments = [(0, 0)] * len(events)
    for group in groups:
        sites = [site for k in group for site in _sites(events[k].atom)]
        (step, between), atom = max(clocks[site] for site in sites), events[group[0]].atom
        if atom.partner != NO_QUBIT:
            # Step 1 is left to the resets, or the gates that need none would run a step ahead.
            moment = (max(step, 1) + 1, 0)
        else:
            moment = (step + 1, 0) if _takes_a_step(atom) else (step, between + 1)
        clocks.update(dict.fromkeys(sites, moment))
        for k in group:
            moments[k] = moment
    return moments


def _sites(atom: Atom) -> tuple[int, ...]:
    return (atom.qubit,) if atom.partner == NO_QUBIT else (atom.qubit, atom.partner)


def _fitting_layers(events: Sequence[Event], earliest: Sequence[Moment]) -> dict[int, int]:
    """By record, the layer of measurements that is next in time, of as few as there can be."""
    later = _layers_before(events[::-1])
    count, steps = 1 + max(later.values(), default=0), max(earliest, default=(0, 0))[0]
    return {
        record: min(count - later[record], math.ceil(count * step / steps))
        for (_, record), (step, _) in zip(events, earliest, strict=True)
        if record >= 0
    }


def _gathered(events: Sequence[Event], layers: Mapping[int, int]) -> Iterator[list[int]]:
    """Resets wait until no gate can run, and measurements for their layer."""
    phases: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))  # layers of each kind so far
    together, after = defaultdict(list), defaultdict(list)
    for k, (atom, record) in enumerate(events):
        measured, reset = phase = max(phases[site] for site in _sites(atom))
        if kind_of(atom.name).unitary:
            after[phase].append([k])
        else:
            phase = (max(measured + 1, layers[record]), 0) if record >= 0 else (measured, reset + 1)
            together[phase].append(k)
        phases.update(dict.fromkeys(_sites(atom), phase))
    for phase in sorted({*together, *after}):
        yield from filter(None, (together[phase], *after[phase]))


def premature_records(events: Sequence[Event]) -> set[int]:
    """The measurements that must wait for the end, if all are to fit in a few layers.

    A SWAP carries a measured qubit's site to others, whose measurements then need a later layer.
    """
    before, after = _layers_before(events), _layers_before(events[::-1])
    return {record for record in before if before[record] + 1 >= _MOST_LAYERS and after[record]}


def _layers_before(events: Sequence[Event]) -> dict[int, int]:
    """By record, the longest chain of measurements that leads to it."""
    chains: dict[int, int] = defaultdict(int)
    found = {}
    for atom, record in events:
        length = max(chains[site] for site in _sites(atom))
        if record >= 0:
            found[record] = length
        chains.update(dict.fromkeys(_sites(atom), length + (record >= 0)))
    return found


def _align_measurements(events: Sequence[Event], moments: list[Moment]) -> None:
    last_gate: dict[int, Moment] = defaultdict(lambda: (0, 0))
    for (atom, _), moment in zip(events, moments, strict=True):
        if atom.partner != NO_QUBIT:
            last_gate[atom.qubit] = last_gate[atom.partner] = moment
    end = max(last_gate.values(), default=(0, 0))[0]
    for k, (atom, _) in enumerate(events):
        if (0, 0) < last_gate[atom.qubit] < moments[k]:
            moments[k] = moments[k][0] + end - last_gate[atom.qubit][0], moments[k][1]
