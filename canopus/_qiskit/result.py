"""Making the result of a planned circuit."""

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout

from canopus._base.qiskit_private import set_layout
from canopus._ir.cost import Cost as Cost  # pickles from 0.1 look for it here
from canopus._qiskit.backend import check_supported
from canopus._qiskit.compiler import compile_job
from canopus._qiskit.planning import Job
from canopus._qiskit.writer import unused_name
from canopus._results.qiskit import Evidence, RoutingResult


def result_of(job: Job) -> RoutingResult:
    output, cost, start, end, trace = compile_job(job)
    coupling, width = job.coupling, job.circuit.num_qubits
    if coupling.target is not None:
        check_supported(output, coupling.target, range(coupling.num_qubits))
    set_layout(output, transpile_layout(job.circuit, output, start, end))
    evidence = Evidence(coupling, job.settings.tolerance, trace, job.patches)
    return RoutingResult(output, cost, start[:width], end[:width], evidence)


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
