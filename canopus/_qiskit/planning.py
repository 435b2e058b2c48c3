"""Planning a whole circuit, whose branches and loops the search cannot see into."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from canopus._algebra.graphs import graph_of
from canopus._base.collector import collector_paused
from canopus._base.errors import NoRoomError
from canopus._base.progress import report
from canopus._device.coupling import CouplingGraph
from canopus._ir.settings import Settings
from canopus._ir.tape import CONTROL, NONE
from canopus._patches.patch import PatchOptions
from canopus._planning.contest import plan_tape
from canopus._planning.detours import with_detours
from canopus._planning.problem import Planned
from canopus._planning.readout import with_better_readout
from canopus._qiskit import control_flow
from canopus._qiskit.reader import Reading, Rules, read


class Job(NamedTuple):
    """A circuit with its plan, ready to be built."""

    circuit: QuantumCircuit
    coupling: CouplingGraph
    settings: Settings
    reading: Reading
    planned: Planned
    patches: Sequence[Sequence[int]] = ()


@collector_paused()
def plan_circuit(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    patch_options: PatchOptions | None = None,
) -> Job:
    """On chiplets, a layout by patches competes with the search's own, unless it is wished for."""
    if patch_options is None and (pins or not (coupling.has_chiplets and coupling.swaps_on_links)):
        return _plan(circuit, coupling, pins, settings)
    from canopus._patches.arrange import Arrangement, arrange

    rows = read(circuit, Rules(inline_bodies=True)).tape.rows
    gates = ((a, b, 1) for a, b in rows[rows[:, 2] != NONE, 1:3].tolist())
    graph = graph_of(range(circuit.num_qubits), gates)

    def by_patches(arrangement: Arrangement) -> Job:
        job = _plan(circuit, coupling, arrangement.sites, settings)
        return job._replace(patches=arrangement.patches)

    if patch_options is not None:
        arrangement = arrange(graph, coupling, patch_options)
        arrangement.warn_of_splits()
        return by_patches(arrangement)
    searched = _plan(circuit, coupling, pins, settings)
    try:
        patched = by_patches(arrange(graph, coupling, PatchOptions()))
    except NoRoomError:
        return searched
    return min(patched, searched, key=lambda job: job.planned.plan.value)


def rules_for(coupling: CouplingGraph) -> Rules:
    bases = set(coupling.bases[coupling.usable])
    whole = set.intersection(*(basis.unbounded for basis in bases)) if bases else set()
    return Rules(coupling.edge_operations, whole)


def _plan(
    circuit: QuantumCircuit, coupling: CouplingGraph, pins: Mapping[int, int], settings: Settings
) -> Job:
    """Borrowed qubits may be out of reach, or pinned far away."""
    report("lowering")
    rules, jobs = rules_for(coupling), []
    reading = read(circuit, rules)
    if any(reading.borrowed):
        with suppress(NoRoomError):
            jobs.append(_plan_around_gaps(circuit, reading, rules, coupling, pins, settings))
        if jobs and not pins:
            return jobs[0]
        rules = rules._replace(borrow=False)
        reading = read(circuit, rules)
    jobs.append(_plan_around_gaps(circuit, reading, rules, coupling, pins, settings))
    return min(jobs, key=lambda job: job.planned.plan.value)


def _plan_around_gaps(
    circuit: QuantumCircuit,
    reading: Reading,
    rules: Rules,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
) -> Job:
    """Keep to the qubits that have every operation of the circuit, if they are enough."""

    def plan_on(part: CouplingGraph) -> Job:
        planned = _plan_reading(circuit, reading, rules, part, pins, settings)
        if part.is_calibrated and settings.options.objective == "balanced":
            planned = with_better_readout(planned, part)
        return Job(circuit, coupling, settings, reading, with_detours(planned, coupling))

    if coupling.lacking:
        names = set(control_flow.names_within(other.operation for other in reading.tape.others))
        gaps = [mask for name, mask in coupling.lacking.items() if name in names]
        with suppress(NoRoomError):
            if gaps:
                return plan_on(coupling.confined_to(~np.any(gaps, axis=0)))
    return plan_on(coupling)


def _plan_reading(
    circuit: QuantumCircuit,
    reading: Reading,
    rules: Rules,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
) -> Planned:
    bodies = (other.operation.operation for other in reading.tape.others if other.role == CONTROL)
    hides_gates = any(map(control_flow.interacting, bodies))
    if hides_gates and len(pins) < circuit.num_qubits:
        # The layout comes from a circuit that runs every body once.
        inlined = read(circuit, rules._replace(inline_bodies=True)).tape
        start = plan_tape(inlined, coupling, pins, settings, relabel=False).plan.start
        pins = dict(enumerate(start[: circuit.num_qubits].tolist()))
    relabel = settings.options.absorb and not hides_gates
    return plan_tape(reading.tape, coupling, pins, settings, relabel=relabel)
