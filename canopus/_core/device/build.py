"""From a device and an ISA to the coupling graph that is routed on."""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.device.calibration import Calibration, chance_of, loss_of
from canopus._core.device.coupling import CouplingGraph, Times
from canopus._core.device.device import Device, with_target
from canopus._core.device.last_target import remembered
from canopus._core.device.one_qubit import PLAIN_U
from canopus._core.device.resonators import resonators_of, without_resonators
from canopus._core.device.target import DEAD, Offer, TargetReader, why_not_universal
from canopus._core.ir.settings import LEAST_LOSS, Settings
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA

# All of these are chosen, not measured.
TYPICAL_ERROR = 1e-3  # assumed for an edge on a chiplet, where the device states none
_LINK_ERROR_RATIO = 10  # and a link between chiplets is assumed to be this much worse
_UNKNOWN_LOSS = 0.01  # of a gate, to weigh readout against where no edge states its error
_GOOD_QUANTILE = 0.25  # the edge at this quantile of the losses is "good", and weighs 1
# Bounds on an edge's weight, so that no extreme rate swamps the others.
_LIGHTEST = 0.25
_HEAVIEST = 200.0

# One-qubit pulses on each qubit of a two-qubit gate. In CZ, routed Fourier transforms, adders,
# Trotter steps and quantum volume have 0.6 to 1.2.
_PULSES_PER_GATE = 1.0


class UnusableGatesError(CanopusError):
    """No edge of a target has gates that can build every two-qubit gate."""


class _Edge(NamedTuple):
    """An edge that works."""

    arrow: tuple[int, int]  # its better direction
    both_ways: bool  # whether the other direction serves as well
    isa: ISA
    chance: float  # of an error in a two-qubit gate, with the pulses around it


def coupling_for(
    device: Device, isa: ISA | None, settings: Settings, *, spare_dead: bool = True
) -> CouplingGraph:
    """Build the coupling graph for a Qiskit circuit. The loss goes by an ISA's own errors."""
    if isa is not None and settings.options.objective in ("balanced", LEAST_LOSS):
        isa = _weighted_by_errors(isa, device)
    return build_coupling(device, isa, spare_dead=spare_dead)


def build_coupling(device: Device, isa: ISA | None, *, spare_dead: bool = True) -> CouplingGraph:
    """Build the coupling graph of a device.

    Without `isa`, edges run their target's gates, else CX. Qubits that can meet through a resonator
    count as neighbours.

    Unless `spare_dead`, parts whose error rates say that they are dead stay in, at a high weight.
    """
    if device._target is None:
        return _build_coupling(device, isa, spare_dead)
    if isa is not None:
        return _build_coupling(on_qubits_alone(device), isa, spare_dead)
    build = partial(_in_own_gates, device, spare_dead)
    return remembered(device._target, (device._fields(), spare_dead), build)


def on_qubits_alone(device: Device) -> Device:
    """Return the device with its resonators as defects, and edges where qubits meet through one."""
    resonators = device._target and resonators_of(device._target, device.defective)
    if not resonators:
        return device
    plain = with_target(device, without_resonators(resonators))
    plain.defective = tuple(sorted({*device.defective, *resonators.sites}))
    return plain


def _in_own_gates(device: Device, spare_dead: bool) -> CouplingGraph:
    """Build the coupling graph for a target's own gates, which include any moves."""
    resonators = resonators_of(device._target, device.defective)
    if resonators is None:
        return _build_coupling(device, None, spare_dead)
    coupling = _build_coupling(on_qubits_alone(device), None, spare_dead)
    return replace(coupling, resonators=resonators, calibration=Calibration(device, None))


def _build_coupling(device: Device, isa: ISA | None, spare_dead: bool) -> CouplingGraph:
    size = device.num_qubits
    reader = TargetReader(device._target) if device._target is not None else None
    if reader:
        gate_errors, readout = reader.qubit_errors(size)
    else:
        gate_errors = np.array(device.qubit_errors or np.zeros(size))
        readout = np.array(device.readout_errors or np.zeros(size))
    usable = ((gate_errors < DEAD) & (readout < 1)) | (not spare_dead)
    usable[list(device.defective)] = False
    bases = np.full(size, PLAIN_U)
    if reader and not isa:
        own = np.array(reader.one_qubit_bases(size))
        universal = np.array([basis.is_universal for basis in own])
        if universal.any():
            usable &= universal
            bases[universal] = own[universal]

    calibration = Calibration(device, isa, reader)
    edges = _working_edges(calibration, reader, usable, gate_errors, spare_dead)
    needs_own_gates = not isa and device.edges
    if reader and needs_own_gates and not any(reader.offer(a).isa for a in _arrows(device)):
        raise UnusableGatesError(why_not_universal(device._target, 2))

    commonest_first = Counter(edge.isa for edge in edges).most_common()
    position = {each: k for k, (each, _) in enumerate(commonest_first)}
    weights, good = _relative_losses(np.array([edge.chance for edge in edges]))
    readout = loss_of(readout) / good
    pairs = np.array([edge.arrow for edge in edges], dtype=int).reshape(-1, 2)
    # The search between chiplets has weights of its own, and counts no time.
    is_one_chip = len(set(device.chiplets or ())) < 2
    return CouplingGraph(
        name=device.name,
        usable=usable,
        edges=pairs,
        both_ways=np.array([edge.both_ways for edge in edges], dtype=bool),
        isas=list(position) or [isa or ISA.load("cx")],
        edge_isa=np.array([position[edge.isa] for edge in edges], dtype=int),
        weights=weights,
        readout=readout,
        pulse=loss_of(chance_of(gate_errors, 1)) / good,
        target=None if isa else device._target,
        chiplets=np.array(device.chiplets or np.zeros(size), int),
        bases=bases,
        lacking=reader.lacking(size) if reader else {},
        edge_operations=reader.edge_operations() if reader else frozenset(),
        good_loss=good,
        operations=_operations(calibration, readout, good),
        times=_times(calibration, pairs, good) if is_one_chip else None,
        calibration=calibration,
    )


def _working_edges(
    calibration: Calibration,
    reader: TargetReader | None,
    usable: np.ndarray,
    gate_errors: np.ndarray,
    spare_dead: bool,
) -> list[_Edge]:
    """List the edges between usable qubits that can run every two-qubit gate."""
    device = calibration.device
    isa = calibration.isa
    unit_gate = _unit_gate(isa)
    rates = edge_errors(device)
    default = isa or ISA.load("cx")
    edges = []
    for k, (p, q) in enumerate(device.edges):
        plain = Offer(default, rates[k], ())
        offers = {
            arrow: reader.offer(arrow) if reader else plain
            for arrow in ((p, q), (q, p))
            if device._arrows is None or arrow in device._arrows
        }
        arrow = min(offers, key=lambda a: _rank(offers[a]))
        best = offers[arrow]
        edge_isa = isa or best.isa
        is_alive = best.error < DEAD or not spare_dead
        if not (usable[p] and usable[q] and edge_isa and is_alive):
            continue
        error = best.error
        if unit_gate is not None and unit_gate.error is not None:
            error = calibration.on_edge(unit_gate, arrow).error
        in_pulses = _PULSES_PER_GATE * chance_of(gate_errors[p] + gate_errors[q], 1)
        both_ways = offers.get(arrow[::-1]) == best
        edges.append(_Edge(arrow, both_ways, edge_isa, chance_of(error, 2) + in_pulses))
    return edges


def _weighted_by_errors(isa: ISA, device: Device) -> ISA:
    """Let the errors that an ISA states, if it does, choose its gates in place of their costs."""
    gates = isa._gates()
    if not gates or gates[0].error is None:
        return isa
    pulses = 2 * _PULSES_PER_GATE * chance_of(statistics.median(device.qubit_errors or [0.0]), 1)
    losses = np.array([loss_of(chance_of(gate.error, 2)) + pulses for gate in gates])
    if losses.min() <= 0:
        return isa
    # Three digits are as many as a calibration has, and let like gates share their polytopes.
    return isa._weighted((losses / losses.max()).round(3).clip(min=0.001).tolist())


def _unit_gate(isa: ISA | None) -> NativeGate | None:
    """Return the dearest gate of an ISA that states figures, scaled to a price of 1."""
    gates = [] if isa is None else isa._gates()
    if not gates or (gates[0].error is None and gates[0].duration is None):
        return None
    gate = max(gates, key=lambda each: each.price)
    error = gate.error / gate.price if gate.error else gate.error
    duration = gate.duration / gate.price if gate.duration else gate.duration
    return gate._replace(cost=gate.cost / gate.price, error=error, duration=duration)


def _operations(
    calibration: Calibration, readout: np.ndarray, good: float
) -> dict[str, np.ndarray]:
    """Tabulate each operation's loss, relative to a good edge, and its duration, by qubit."""
    operations = {}
    for name, figures in calibration.operations.items():
        table = operations[name] = np.array(figures)
        # `readout` also marks the qubits that cannot measure.
        table[:, 0] = readout if name == "measure" else loss_of(table[:, 0]) / good
    return operations


def _times(calibration: Calibration, edges: np.ndarray, good: float) -> Times | None:
    """Return the gate times and the rates of decay, or None unless the device states both."""
    if not (len(edges) and calibration.decay.any()):
        return None
    gate = _unit_gate(calibration.isa)
    pairs = [(min(p, q), max(p, q)) for p, q in edges.tolist()]
    figures = [calibration.on_edge(gate, e) if gate else calibration.edges[e] for e in pairs]
    pulses = np.array(calibration.pulses)[edges, 1].max(axis=1)
    gates = np.array(figures)[:, 1] + _PULSES_PER_GATE * pulses
    return Times(gates, calibration.decay / good) if gates.any() else None


def edge_errors(device: Device) -> Sequence[float]:
    """Return an error rate for each edge.

    Where none are given, a link is taken to be ten times worse than an edge on a chiplet.
    """
    if device.errors:
        return device.errors
    chiplets = device.chiplets
    if chiplets is None:
        return [0.0] * len(device.edges)
    link_error = TYPICAL_ERROR * _LINK_ERROR_RATIO
    return [TYPICAL_ERROR if chiplets[p] == chiplets[q] else link_error for p, q in device.edges]


def stated_errors(device: Device) -> dict[frozenset[int], float]:
    """Return the rate of each edge that has one; on a target, that of its better direction."""
    if device._target is None:
        return dict(zip(map(frozenset, device.edges), device.errors or (), strict=False))
    reader = TargetReader(device._target)
    rates = sorted(((reader.offer(arrow).error, arrow) for arrow in _arrows(device)), reverse=True)
    return {frozenset(arrow): rate for rate, arrow in rates if rate}


def _arrows(device: Device) -> Sequence[tuple[int, int]]:
    return sorted(device._arrows or device.edges)


def _rank(offer: Offer) -> tuple[bool, bool, int, float]:
    """Return a key that sorts the better direction of an edge first."""
    return offer.isa is None, offer.error >= DEAD, -len(offer.gates), offer.error


def _relative_losses(chances: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the loss of each edge over that of a good one, and that of a good one."""
    losses = loss_of(chances)
    if not losses.any():
        return np.ones(len(losses)), _UNKNOWN_LOSS
    good = float(np.quantile(losses[losses > 0], _GOOD_QUANTILE))
    return np.clip(losses / good, _LIGHTEST, _HEAVIEST).round(6), good
