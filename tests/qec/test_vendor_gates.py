"""`to_qiskit` on the vendors' gate sets, on bounded rotations and on chips with no reset."""

import math

import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator, Statevector

import canopus
from benchmarks.vendor_targets import TARGETS, A, B, line, target_of
from canopus import qec

GATES = stim.gate_data().values()
PAIRS = [gate.name for gate in GATES if gate.is_unitary and gate.is_two_qubit_gate]
SINGLES = [gate.name for gate in GATES if gate.is_unitary and gate.is_single_qubit_gate]
IBM = [gates.RZGate(A), gates.SXGate(), gates.XGate()]


def with_pair(gate, *bounds):
    return lambda n: target_of(n, IBM, [gate], line(n)[::2], bounds and {gate.name: list(bounds)})


OTHERS = {
    "rxx": with_pair(gates.RXXGate(A), (0, math.pi / 2)),
    "short rzz": with_pair(gates.RZZGate(A), (0, 0.5)),
    "negative rzx": with_pair(gates.RZXGate(A), (-math.pi / 4, 0)),
    "root of iswap": with_pair(gates.XXPlusYYGate(math.pi / 2, 0)),
    "xy": with_pair(gates.XXPlusYYGate(A, B)),
    "cp": with_pair(gates.CPhaseGate(A), (0, math.pi)),
    "Cliffords": lambda n: target_of(n, [gates.HGate(), gates.SGate()], [gates.CYGate()], line(n)),
}
ALL = TARGETS | OTHERS


def gates_of(native, target):
    """Check that a circuit is native, and return its gates, with a SWAP for each move."""
    plain = QuantumCircuit(native.num_qubits)
    for item in native.data:
        qubits = tuple(native.find_bit(qubit).index for qubit in item.qubits)
        if item.name == "barrier":
            continue
        assert target.instruction_supported(item.name, qubits)
        if target.gate_has_angle_bounds(item.name):
            assert target.supported_angle_bound(item.name, item.params)
        if item.name != "measure":
            plain.append(gates.SwapGate() if item.name == "move" else item.operation, qubits)
    return plain


@pytest.mark.parametrize("name", ALL)
def test_every_gate_keeps_its_unitary(name):
    target = ALL[name](2)
    pairs = [f"{gate} {qubits}" for gate in PAIRS for qubits in ("0 1", "1 0")]
    lines = [f"{pair}\n{SINGLES[k % len(SINGLES)]} {k % 2}" for k, pair in enumerate(pairs)]
    circuit = stim.Circuit("\n".join([*lines, f"I {target.num_qubits - 1}"]))
    matrix = circuit.to_tableau().to_unitary_matrix(endian="little")
    assert Operator(gates_of(qec.to_qiskit(circuit, target), target)).equiv(matrix, atol=1e-6)


@pytest.mark.filterwarnings("ignore:routing has lowered")
@pytest.mark.parametrize("name", TARGETS)
def test_a_round_runs_on_a_chip_with_no_reset(name):
    target = TARGETS[name](8)
    memory = stim.Circuit.generated("surface_code:rotated_memory_x", distance=2, rounds=1)
    routed = qec.route(memory, target, effort="fast")
    canopus.verify(memory, routed)
    native = qec.to_qiskit(routed, target)
    reads = [item for item in native.data if item.name == "measure"]
    sites = [native.find_bit(item.qubits[0]).index for item in reads]
    order = [native.find_bit(item.clbits[0]).index for item in reads]
    state = Statevector(gates_of(native, target))
    chances = state.probabilities_dict([sites[order.index(k)] for k in range(len(order))], 9)
    found = {bits for bits, chance in chances.items() if chance}
    shots = routed.circuit.compile_sampler(seed=0).sample(500)
    assert found == {"".join("01"[bit] for bit in shot[::-1].tolist()) for shot in shots}


@pytest.mark.parametrize(
    "opening", ["", "X 0", "H 0", "X 0\nH 0", "SQRT_X 0", "SQRT_X_DAG 0", "H 1\nSWAP 0 1"]
)
def test_an_opening_reset_is_a_gate(opening):
    target = TARGETS["IBM Heron"](2)
    native = qec.to_qiskit(stim.Circuit(f"{opening}\nRY 0"), target)
    assert Statevector(gates_of(native, target)).equiv(Statevector.from_label("0r"))


@pytest.mark.parametrize(
    "text", ["MR 0\nM 0", "H 0\nCX 0 1\nM 0\nR 1\nM 1", "MR 0\nCX 0 1\nM 1", "MRX 0\nMX 0"]
)
def test_a_reset_that_a_result_depends_on_is_refused(text):
    with pytest.raises(canopus.CanopusError, match="has no reset"):
        qec.to_qiskit(stim.Circuit(text), TARGETS["IBM Heron"](2))
