"""From a device and an ISA to the coupling graph that is routed on."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from canopus._base.errors import CanopusError
from canopus._device.coupling import CouplingGraph
from canopus._device.device import Device
from canopus._device.last_target import remembered
from canopus._device.one_qubit import PLAIN_U
from canopus._device.target import DEAD, Offer, TargetReader
from canopus._isa.isa import ISA

TYPICAL_ERROR = 1e-3
_LIGHTEST, _HEAVIEST = 0.25, 200.0
_PULSES_PER_GATE = 1.5  # one-qubit pulses on each qubit of a typical two-qubit gate


class UnusableGatesError(CanopusError):
    """No edge of a target has gates that can build every two-qubit gate."""


def build_coupling(device: Device, isa: ISA | None, *, spare_dead: bool = True) -> CouplingGraph:
    """Without `isa`, edges run their target's gates, else CX.

    Unless `spare_dead`, parts whose error rates say that they are dead stay in, at a high weight.
    """
    build = partial(_build_coupling, device, isa, spare_dead)
    if device._target is None or isa is not None:
        return build()
    return remembered(device._target, (device._fields(), spare_dead), build)


def _build_coupling(device: Device, isa: ISA | None, spare_dead: bool) -> CouplingGraph:
    size = device.num_qubits
    reader = TargetReader(device._target) if device._target is not None else None
    if reader:
        gate_errors, readout = reader.qubit_errors(size)
    else:
        gate_errors, readout = np.array(device.qubit_errors or np.zeros(size)), np.zeros(size)
    usable = (gate_errors < DEAD) | (not spare_dead)
    usable[list(device.defective)] = False
    bases = np.full(size, PLAIN_U)
    if reader and not isa:
        own = np.array(reader.one_qubit_bases(size))
        if (universal := np.array([basis.is_universal for basis in own])).any():
            usable &= universal
            bases[universal] = own[universal]

    rates = edge_errors(device)
    default = isa or ISA.load("cx")
    edges, both_ways, isas, errors = [], [], [], []
    for k, (p, q) in enumerate(device.edges):
        plain = Offer(default, rates[k], 1)
        offers = {
            arrow: reader.offer(arrow) if reader else plain
            for arrow in ((p, q), (q, p))
            if device._arrows is None or arrow in device._arrows
        }
        arrow = min(offers, key=lambda a: _rank(offers[a]))
        best = offers[arrow]
        if usable[p] and usable[q] and (isa or best.isa) and (best.error < DEAD or not spare_dead):
            edges.append(arrow)
            both_ways.append(offers.get(arrow[::-1]) == best)
            isas.append(isa or best.isa)
            errors.append(best.error + _PULSES_PER_GATE * (gate_errors[p] + gate_errors[q]))
    if (
        reader
        and not isa
        and device.edges
        and not any(reader.offer(e).isa for e in _arrows(device))
    ):
        raise UnusableGatesError(f"the gates of {device.name} cannot build every two-qubit gate")

    position = {each: k for k, (each, _) in enumerate(Counter(isas).most_common())}
    weights, (readout, pulse) = _relative_errors(np.array(errors), np.array([readout, gate_errors]))
    return CouplingGraph(
        name=device.name,
        usable=usable,
        edges=np.array(edges, dtype=int).reshape(-1, 2),
        both_ways=np.array(both_ways, dtype=bool),
        isas=[each for each in position if each] or [default],
        edge_isa=np.array([position[each] for each in isas], dtype=int),
        weights=weights,
        readout=readout,
        pulse=pulse,
        target=None if isa else device._target,
        chiplets=np.array(device.chiplets or np.zeros(size), int),
        bases=bases,
        lacking=reader.lacking(size) if reader else {},
        edge_operations=reader.edge_operations() if reader else frozenset(),
    )


def edge_errors(device: Device) -> Sequence[float]:
    """Where none are given, a link is taken to be ten times worse than an edge on a chiplet."""
    if device.errors or (chiplets := device.chiplets) is None:
        return device.errors or [0.0] * len(device.edges)
    return [TYPICAL_ERROR * (1 if chiplets[p] == chiplets[q] else 10) for p, q in device.edges]


def stated_errors(device: Device) -> dict[frozenset[int], float]:
    """For each edge that has a rate; on a target, that of its better direction."""
    if device._target is None:
        return dict(zip(map(frozenset, device.edges), device.errors or (), strict=False))
    reader = TargetReader(device._target)
    rates = sorted(((reader.offer(arrow).error, arrow) for arrow in _arrows(device)), reverse=True)
    return {frozenset(arrow): rate for rate, arrow in rates if rate}


def _arrows(device: Device) -> Sequence[tuple[int, int]]:
    return sorted(device._arrows or device.edges)


def _rank(offer: Offer) -> tuple[bool, bool, int, float]:
    return offer.isa is None, offer.error >= DEAD, -offer.num_gates, offer.error


def _relative_errors(errors: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both in units of a good edge's loss, -log(1 - error), since losses add along a circuit."""
    losses, own = (-np.log1p(-np.minimum(rates, 0.99)) for rates in (errors, own))
    if not losses.any():
        return np.ones(len(losses)), own / 0.01  # against a typical gate, as none is known
    good = np.quantile(losses[losses > 0], 0.25)
    return np.clip(losses / good, _LIGHTEST, _HEAVIEST).round(6), own / good
