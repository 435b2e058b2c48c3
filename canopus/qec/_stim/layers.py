"""Operations in layers, none of which touches a qubit twice."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from canopus.qec._clifford.atoms import NO_QUBIT, Atom, kind_of
from canopus.qec._clifford.stages import NO_RECORD, Event

# Two-qubit gates, measurements and resets take a whole step. One-qubit gates go in layers between
# the steps, where they put no gate out of step with its neighbours. A moment is a step, and the
# number of the layer after it; layer 0 is the step itself.
Moment = tuple[int, int]
_START: Moment = (0, 0)

# Chosen, not measured.
_MOST_LAYERS = 3  # of measurements in a stage; on hardware each keeps every other qubit waiting


def layers_of(events: Sequence[Event], *, aligned: bool) -> list[list[Event]]:
    """Put events in layers.

    If `aligned`, the first resets share a layer, and so do the last measurements. Otherwise both
    are gathered in as few layers as the gates between them allow.
    """
    each_alone = ([k] for k in range(len(events)))
    moments = _earliest(events, each_alone)
    if aligned:
        _align_measurements(events, moments)
    else:
        groups = _gathered(events, _fitting_layers(events, moments))
        moments = _earliest(events, groups)
    layers = defaultdict(list)
    for moment, event in zip(moments, events, strict=True):
        layers[moment].append(event)
    return [sorted(layers[moment], key=_in_order) for moment in sorted(layers)]


def _in_order(event: Event) -> tuple[int, str, int]:
    return event.record, event.atom.name, event.atom.qubit


def _earliest(events: Sequence[Event], groups: Iterable[Sequence[int]]) -> list[Moment]:
    """Return the earliest moment of each event, if the events of a group run at once."""
    clocks: dict[int, Moment] = defaultdict(lambda: _START)
    moments = [_START] * len(events)
    for group in groups:
        sites = [site for k in group for site in _sites(events[k].atom)]
        step, between = max(map(clocks.__getitem__, sites))
        atom = events[group[0]].atom
        if atom.partner != NO_QUBIT:
            # Step 1 is left to the resets, or the gates that need none would run a step ahead.
            moment = (max(step, 1) + 1, 0)
        elif not kind_of(atom.name).unitary:
            moment = (step + 1, 0)
        else:
            moment = (step, between + 1)
        clocks.update(dict.fromkeys(sites, moment))
        for k in group:
            moments[k] = moment
    return moments


def _sites(atom: Atom) -> tuple[int, ...]:
    """Return the atom's sites. Padding records share NO_QUBIT, which keeps them in order."""
    return (atom.qubit,) if atom.partner == NO_QUBIT else (atom.qubit, atom.partner)


def _fitting_layers(events: Sequence[Event], earliest: Sequence[Moment]) -> dict[int, int]:
    """Return, by record, the layer of measurements that is next in time, of as few as can be."""
    layers_after = _layers_before(events[::-1])
    count = 1 + max(layers_after.values(), default=0)
    steps, _ = max(earliest, default=_START)
    layers = {}
    for (_, record), (step, _) in zip(events, earliest, strict=True):
        if record != NO_RECORD:
            latest = count - layers_after[record]
            layers[record] = min(latest, math.ceil(count * step / steps))
    return layers


def _gathered(events: Sequence[Event], layers: Mapping[int, int]) -> Iterator[list[int]]:
    """Yield groups of events that run at once, in order.

    Resets wait until no gate can run, and measurements for their layer. A site's *phase* counts
    its layers of measurements so far, and its layers of resets since the last of those.
    """
    phases: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))
    together = defaultdict(list)  # by phase, the measurements or resets that open it
    gates_after = defaultdict(list)
    for k, (atom, record) in enumerate(events):
        phase = max(phases[site] for site in _sites(atom))
        measured, reset = phase
        if kind_of(atom.name).unitary:
            gates_after[phase].append(k)
        else:
            if record == NO_RECORD:
                phase = (measured, reset + 1)
            else:
                phase = (max(measured + 1, layers[record]), 0)
            together[phase].append(k)
        phases.update(dict.fromkeys(_sites(atom), phase))
    for phase in sorted({*together, *gates_after}):
        if together[phase]:
            yield together[phase]
        for k in gates_after[phase]:
            yield [k]


def premature_records(events: Sequence[Event]) -> set[int]:
    """Return the measurements that must wait for the end, if all are to fit in a few layers.

    A SWAP carries a measured qubit's site to others, whose measurements then need a later layer.
    """
    before = _layers_before(events)
    after = _layers_before(events[::-1])
    return {record for record in before if before[record] + 1 >= _MOST_LAYERS and after[record]}


def _layers_before(events: Sequence[Event]) -> dict[int, int]:
    """Return, by record, the length of the longest chain of measurements that leads to it."""
    chains: dict[int, int] = defaultdict(int)
    found = {}
    for atom, record in events:
        if atom.partner != NO_QUBIT:
            length = max(chains[atom.qubit], chains[atom.partner])
            chains[atom.qubit] = chains[atom.partner] = length
        elif record != NO_RECORD:
            found[record] = chains[atom.qubit]
            chains[atom.qubit] += 1
    return found


def _align_measurements(events: Sequence[Event], moments: list[Moment]) -> None:
    """Delay what follows each site's last two-qubit gate, as if that were the stage's last."""
    last_gate: dict[int, Moment] = defaultdict(lambda: _START)
    for (atom, _), moment in zip(events, moments, strict=True):
        if atom.partner != NO_QUBIT:
            last_gate[atom.qubit] = last_gate[atom.partner] = moment
    last_step, _ = max(last_gate.values(), default=_START)
    for k, (atom, _) in enumerate(events):
        if _START < last_gate[atom.qubit] < moments[k]:
            delay = last_step - last_gate[atom.qubit][0]
            step, between = moments[k]
            moments[k] = (step + delay, between)
