"""From a checked circuit to its result."""

import math
from collections.abc import Mapping

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout

from canopus._core.base.qiskit_private import appender, set_layout
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Settings, Tolerance
from canopus._core.ir.tape import Rewrite
from canopus._core.results.qiskit import Evidence, RoutingResult, Trace
from canopus._routing.patches.patch import PatchOptions
from canopus._routing.planning.precedents import Precedents
from canopus._routing.qiskit.backend import check_supported
from canopus._routing.qiskit.compiler import compile_job
from canopus._routing.qiskit.placed import cost_with_moves, has_moves, sites_of
from canopus._routing.qiskit.planning import Job, plan_circuit
from canopus._routing.qiskit.writer import empty_like, unused_name


def result_of(job: Job) -> RoutingResult:
    output, cost, start, end, trace = compile_job(job)
    coupling, width = job.coupling, job.circuit.num_qubits
    if coupling.target is not None:
        target = coupling.target if coupling.resonators is None else coupling.resonators.target
        check_supported(output, target, range(coupling.num_qubits))
    set_layout(output, transpile_layout(job.circuit, output, start, end))
    settings = job.settings
    evidence = Evidence(coupling, settings.tolerance, trace, job.answer.patches, settings.ranges)
    dropped = sum(each.dropped for each in trace.lowering if isinstance(each, Rewrite))
    infidelity = -math.expm1(-dropped) if settings.tolerance.is_counted else None
    return RoutingResult(output, cost, start[:width], end[:width], evidence, infidelity=infidelity)


def unchanged_result(
    circuit: QuantumCircuit, coupling: CouplingGraph, pins: Mapping[int, int]
) -> RoutingResult:
    """Make the result for a circuit that holds moves, and so is native and placed."""
    assert coupling.resonators is not None
    sites = sites_of(circuit, coupling.resonators, pins)
    own = sites[: circuit.num_qubits]
    output = empty_like(circuit, coupling.num_qubits)
    output.global_phase = circuit.global_phase
    place = {qubit: output.qubits[site] for qubit, site in zip(circuit.qubits, own, strict=True)}
    for instruction in circuit.copy().data:
        appender(output)(instruction.replace(qubits=[place[q] for q in instruction.qubits]))
    set_layout(output, transpile_layout(circuit, output, sites, sites))
    trace = Trace([], [], [], np.array(sites), np.zeros(0, int), {})
    evidence = Evidence(coupling, Tolerance(), trace, ())
    return RoutingResult(output, cost_with_moves(output), own, list(own), evidence)


def transpile_layout(
    circuit: QuantumCircuit, output: QuantumCircuit, start: list[int], end: list[int]
) -> TranspileLayout:
    spare = QuantumRegister(len(start) - circuit.num_qubits, unused_name("ancilla", circuit))
    virtual, physical = [*circuit.qubits, *spare], output.qubits
    initial = Layout(dict(zip(virtual, start, strict=True)))
    for register in (*circuit.qregs, *([spare] if len(spare) else [])):
        initial.add_register(register)
    final = Layout({physical[p]: q for p, q in sorted(zip(start, end, strict=True))})
    numbers = {qubit: k for k, qubit in enumerate(virtual)}
    return TranspileLayout(initial, numbers, final, circuit.num_qubits, list(physical))


def route_on(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    patch_options: PatchOptions | None = None,
    precedents: Precedents | None = None,
) -> RoutingResult:
    """Route a circuit whose arguments have been checked, and keep its unitary."""
    if has_moves(circuit, coupling):
        return unchanged_result(circuit, coupling, pins)
    job = plan_circuit(circuit, coupling, pins, settings, patch_options, precedents=precedents)
    return result_of(job)
