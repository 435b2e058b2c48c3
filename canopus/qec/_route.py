"""A Stim circuit, a device and an ISA in; a Stim circuit on that device out."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import stim
from qiskit import QuantumCircuit

from canopus._device.device import Device, as_device
from canopus._device.links import with_links
from canopus._device.machine import Machine, build_machine
from canopus._errors import CanopusError
from canopus._isa.isa import ISA
from canopus._patches.patch import Wishes
from canopus._progress import report
from canopus._qiskit.arguments import check_layout, check_settings
from canopus._qiskit.bill import add_up
from canopus._search.ground import check_enough_qubits
from canopus._search.options import Options
from canopus._search.placement import NOWHERE
from canopus.qec._checks import check_circuit, check_detectors
from canopus.qec._legs import Layout
from canopus.qec._natives import Natives
from canopus.qec._planner import Planner
from canopus.qec._reader import Reader, reach_of
from canopus.qec._result import Evidence, RoutingResult, Stretch
from canopus.qec._search import Searcher
from canopus.qec._writer import Writer


def route(
    circuit: stim.Circuit,
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA = "cx",
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    initial_layout: Sequence[int] | Mapping[int, int] | None = None,
    absorb: bool = True,
    commute: bool = True,
) -> RoutingResult:
    """Lay out and route a Stim circuit. Each round keeps its stabilizer flows, up to layout.

    The device and the options are those of `canopus.route`. The ISA must have Clifford gates only,
    as "cx" and "stab" do. Noise in the input is removed, with a warning.

    >>> triangle = stim.Circuit("CX 0 1 1 2 2 0")
    >>> route(triangle, "chain:3", isa="stab").cost.count  # the SWAP rides on a gate for free
    3.0
    """
    options = check_settings(effort, objective, seed, absorb, commute).options
    return route_with(circuit, device, ISA.load(isa), options, initial_layout, Wishes(), "tradeoff")


def route_with(
    circuit: stim.Circuit,
    device: Any,
    isa: ISA,
    options: Options,
    initial_layout: Any,
    wishes: Wishes,
    links: str,
) -> RoutingResult:
    check_circuit(circuit)
    natives = Natives.of(isa)
    report("lowering")
    reader = Reader(circuit)
    if reach_of(reader.block):
        raise CanopusError("the circuit looks back to a measurement before its first one")
    check_detectors(circuit)
    device = as_device(device, fit=len(reader.qubits))
    machine = with_links(build_machine(device, isa), links)
    check_enough_qubits(len(reader.qubits), machine)
    pins = check_layout(initial_layout, QuantumCircuit(circuit.num_qubits), device)

    planner = Planner(
        reader.block, Searcher(machine, natives, reader.qubits, circuit.num_qubits), options
    )
    used = set(reader.qubits)
    given = (kept for patch in wishes.patches if (kept := [q for q in patch if q in used]))
    start = planner.first_layout(
        {q: pins[q] for q in pins if q in used}, wishes._replace(patches=list(given))
    )
    writer = Writer(planner, machine, natives, start, reader.reach)
    body, bill, trace = writer.block(reader.block)

    idle = _homes_for_unused(start, pins, writer.touched, machine)
    first, last = ([idle.get(q, site) for q, site in enumerate(x)] for x in (start, writer.layout))
    head = _coordinates(circuit, device, first, writer.touched)
    trace = [Stretch(0, len(head), start, np.zeros(0, np.int64)), *trace]
    cost = add_up(bill, machine.num_qubits)
    return RoutingResult(
        head + body, cost, first, last, Evidence(device, machine, natives, trace, planner.patches)
    )


def _homes_for_unused(
    layout: Layout, pins: Mapping[int, int], touched: set[int], machine: Machine
) -> dict[int, int]:
    """Numbers that the circuit skips need no room, but get sites that nothing touches if any do."""
    unused = [qubit for qubit, site in enumerate(layout) if site == NOWHERE]
    homes = {q: pins[q] for q in unused if q in pins and pins[q] not in touched}
    free = sorted(set(np.flatnonzero(machine.usable).tolist()) - touched - set(homes.values()))
    return homes | dict(zip((q for q in unused if q not in homes), free, strict=False))


def _coordinates(
    circuit: stim.Circuit, device: Device, layout: Sequence[int], touched: set[int]
) -> stim.Circuit:
    """The device's, if it has them; else the input's, on the sites where its qubits start."""
    positions: Mapping[int, Sequence[float]]
    if device.coordinates is not None:
        positions = {site: device.coordinates[site] for site in touched if site >= 0}
    else:
        positions = {layout[q]: xy for q, xy in circuit.get_final_qubit_coordinates().items()}
    lines = (
        f"QUBIT_COORDS({', '.join(map(repr, positions[site]))}) {site}"
        for site in sorted(positions)
        if site >= 0
    )
    return stim.Circuit("\n".join(lines))
