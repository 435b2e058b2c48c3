"""A Stim circuit, a device and an ISA in; a Stim circuit on that device out."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import stim

from canopus._core.base.collector import collector_paused
from canopus._core.base.errors import CanopusError
from canopus._core.base.progress import report
from canopus._core.device.build import build_coupling
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import Device, as_device
from canopus._core.device.links import PRESETS, LinkWeights, with_links
from canopus._core.device.pins import check_pins
from canopus._core.ir.cost import total_cost
from canopus._core.ir.settings import LEAST_LOSS, Options, check_settings
from canopus._core.isa.isa import ISA
from canopus._core.results.stim import Evidence, RoutingResult, Segment
from canopus._io.formats.stim_limits import check_circuit
from canopus._routing.layout.annealing import NOWHERE
from canopus._routing.layout.constraints import check_enough_qubits
from canopus._routing.patches.patch import PatchOptions
from canopus.qec._clifford.atoms import Atom, line_of
from canopus.qec._clifford.natives import FORM_NAMED, Natives
from canopus.qec._clifford.pieces import reach_of
from canopus.qec._faults.distance import warn_of_lost_distance
from canopus.qec._faults.rates import noise_on, states_readout
from canopus.qec._rounds.itinerary import itinerary_of
from canopus.qec._rounds.planner import Planner
from canopus.qec._rounds.site_usage import SiteUsage
from canopus.qec._rounds.stage_plan import Layout
from canopus.qec._rounds.swap_search import Searcher
from canopus.qec._stim.detectors import check_detectors
from canopus.qec._stim.devices import lacks_reset, on_qubits
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.writer import Writer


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

    A tagged gate stays as it is, and nothing merges with it or moves past it.
    Noise in the input is removed, with a warning. Another says if a code has lost distance. Where
    the device states its readout, resets and lifetimes, the layout goes by those too.

    Args:
        circuit: Any Stim circuit whose detectors and observables are deterministic.
        device: A device in any form that `canopus.route` takes.
        isa: The name or the file of an ISA, or the ISA itself. It must have Clifford gates only,
            as "cx" and "stab" do.
        effort: "fast", "default" or "best".
        objective: What to lower, as in `canopus.route`.
        seed: The same seed gives the same result.
        initial_layout: The physical qubit on which each qubit starts, for all of them or for some.
        absorb: Whether a SWAP may merge into a gate.
        commute: Whether gates that commute may change places.

    Returns:
        The routed circuit, with its cost and its layouts.

    Raises:
        CanopusError: If an argument is not valid, or the device has no room for the circuit.

    Example:
        >>> triangle = stim.Circuit("CX 0 1 1 2 2 0")
        >>> route(triangle, "chain:3", isa="stab").cost.count  # the SWAP rides on a gate for free
        3.0
    """
    options = check_settings(effort, objective, seed, absorb, commute).options
    if options.objective == LEAST_LOSS:
        raise CanopusError("a Stim circuit has no loss; 'balanced' lowers its logical errors")
    result = route_with(circuit, device, ISA.load(isa), options, initial_layout)
    if not result._evidence.has_no_new_faults:
        warn_of_lost_distance(circuit, result.circuit)
    return result


@collector_paused()
def route_with(
    circuit: stim.Circuit,
    device: Any,
    isa: ISA,
    options: Options,
    initial_layout: Any = None,
    patch_options: PatchOptions = PatchOptions(),  # noqa: B008
    links: LinkWeights = PRESETS["tradeoff"],
) -> RoutingResult:
    """Route a circuit with options that are already checked, and with no warning about distance."""
    check_circuit(circuit)
    natives = Natives.of(isa)
    report("lowering")
    reader = Reader(circuit)
    if reach_of(reader.body):
        raise CanopusError("the circuit looks back to a measurement before its first one")
    check_detectors(circuit)
    gate_costs = _gate_costs(natives, reader.tagged_pairs, isa.name)
    device = as_device(device, fit=len(reader.qubits))
    qubits_only = on_qubits(device)
    coupling = with_links(build_coupling(qubits_only, isa), links)
    check_enough_qubits(len(reader.qubits), coupling)
    pins = check_pins(initial_layout, circuit.num_qubits, qubits_only, {})

    noise = noise_on(coupling)
    usage = SiteUsage(reader.body, reader.qubits, coupling) if states_readout(coupling) else None
    searcher = Searcher(coupling, natives, reader.qubits, circuit.num_qubits, usage)
    planner = Planner(reader.body, searcher, options, noise)
    used = set(reader.qubits)
    used_pins = {qubit: site for qubit, site in pins.items() if qubit in used}
    start = planner.first_layout(used_pins, _on_used_qubits(patch_options, used))
    itinerary = itinerary_of(reader.body, start, planner)
    # A chip with no reset can do without those that open or close the circuit, so none may move.
    slow_readout = noise.has_slow_readout or lacks_reset(device)
    writer = Writer(coupling, natives, start, reader.reach, slow_readout=slow_readout)
    body, priced, trace = writer.write(itinerary)

    homes = _homes_for_unused(start, pins, writer.touched, coupling)
    first = [homes.get(qubit, site) for qubit, site in enumerate(start)]
    last = [homes.get(qubit, site) for qubit, site in enumerate(writer.layout)]
    head = _coordinates(circuit, device, first, writer.touched)
    head_segment = Segment(inputs=0, outputs=len(head), end=start, order=np.zeros(0, np.int64))
    has_no_new_faults = planner.runs_all_in_place and not reader.folds_products
    evidence = Evidence(
        device, coupling, gate_costs, [head_segment, *trace], planner.patches, has_no_new_faults
    )
    cost = total_cost(priced, coupling.num_qubits)
    return RoutingResult(
        head + body, cost, first, last, evidence, why_no_cell="; ".join(planner.notes)
    )


def _gate_costs(natives: Natives, tagged: Sequence[Atom], isa_name: str) -> dict[str, float]:
    """Return the cost of each gate that the output may have. A tagged one must be native."""
    for atom in tagged:
        if math.isinf(natives.cost_of_gate(atom.name)):
            raise CanopusError(
                f"{line_of(atom, (), 0)} is not one gate of the ISA {isa_name}, and a tagged gate "
                "is never rebuilt; remove its tag, or use an ISA that has such a gate"
            )
    names = [*FORM_NAMED, *(atom.name for atom in tagged)]
    return {name: natives.cost_of_gate(name) for name in names}


def _on_used_qubits(options: PatchOptions, used: set[int]) -> PatchOptions:
    """Remove the qubits that the circuit skips from each patch, and drop the patches left empty."""
    patches = ([qubit for qubit in patch if qubit in used] for patch in options.patches)
    return options._replace(patches=list(filter(None, patches)))


def _homes_for_unused(
    layout: Layout, pins: Mapping[int, int], touched: set[int], coupling: CouplingGraph
) -> dict[int, int]:
    """Return sites for the qubit numbers that the circuit skips, as far as there are any.

    They need no room, so they get only sites that nothing touches.
    """
    unused = [qubit for qubit, site in enumerate(layout) if site == NOWHERE]
    homes = {q: pins[q] for q in unused if q in pins and pins[q] not in touched}
    usable = set(np.flatnonzero(coupling.usable).tolist())
    free = sorted(usable - touched - set(homes.values()))
    unpinned = [qubit for qubit in unused if qubit not in homes]
    return homes | dict(zip(unpinned, free, strict=False))


def _coordinates(
    circuit: stim.Circuit, device: Device, layout: Sequence[int], touched: set[int]
) -> stim.Circuit:
    """Return QUBIT_COORDS: the device's if it has them, else the input's where its qubits start."""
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
