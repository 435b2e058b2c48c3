"""Blocks in native gates, against their own matrices and published counts of gates."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap, Target

from canopus import ISA, Device
from canopus._core.device.build import build_coupling
from canopus._core.ir.tape import NONE, Blocks
from canopus._routing.synthesis.native_gates import synthesise
from tests.support import ISAS, can, lattice_points

ARROWS = [(0, 1), (2, 1)]


def random_blocks(points, rng):
    def gates(*shape):
        matrices = [random_unitary(2, seed=rng).data for _ in range(np.prod(shape))]
        return np.array([each / np.sqrt(np.linalg.det(each)) for each in matrices]).reshape(
            *shape, 2, 2
        )

    wires = np.array([(0, 1), (1, 0), (1, 2), (2, 1)])[rng.integers(4, size=len(points))]
    refs = np.full(len(points), NONE)
    return Blocks(
        3, 3, wires, refs, np.array(points, float), gates(len(refs), 2), gates(3), [], 0.3
    )


def one_qubit_layer(circuit, matrices, qubits):
    for matrix, qubit in zip(matrices, qubits, strict=True):
        circuit.unitary(matrix, [qubit])


def circuit_of_blocks(blocks):
    circuit = QuantumCircuit(3, global_phase=blocks.phase)
    for pair, point, bases in zip(
        blocks.wires.tolist(), blocks.coordinates, blocks.bases, strict=True
    ):
        one_qubit_layer(circuit, bases, pair)
        circuit.unitary(can(*point), pair)
        one_qubit_layer(circuit, np.linalg.inv(bases), pair)
    one_qubit_layer(circuit, blocks.last_gates, range(3))
    return circuit


def circuit_of_lines(lines):
    circuit = QuantumCircuit(3, global_phase=lines.phase)
    for gate, pair, leads in zip(lines.gates, lines.wires.tolist(), lines.leads, strict=True):
        one_qubit_layer(circuit, leads, pair)
        circuit.append(gate.operation, pair[::-1] if gate.flipped else pair)
    one_qubit_layer(circuit, lines.ending, range(3))
    return circuit


def synthesised(points, device, isa):
    """The circuit for blocks at these points, once its unitary is checked, phase included."""
    blocks = random_blocks(points, np.random.default_rng(0))
    expected = Operator(circuit_of_blocks(blocks)).data
    coupling = build_coupling(Device.load(device), isa and ISA.load(isa))
    circuit = circuit_of_lines(synthesise(blocks, coupling))
    np.testing.assert_allclose(Operator(circuit).data, expected, atol=1e-7)
    return circuit


@pytest.mark.parametrize("isa", ISAS)
def test_the_lines_do_what_the_blocks_do(isa):
    synthesised(lattice_points(2)[1:], "chain:3", isa)


@pytest.mark.parametrize(
    ("isa", "point", "count"),
    [
        # Shende, Markov and Bullock, "Minimal universal two-qubit CNOT-based circuits".
        ("cx", (0.5, 0, 0), 1),
        ("cx", (0.4, 0.1, 0), 2),
        ("cx", (0.4, 0.2, 0.1), 3),
        # Huang et al., "Quantum Instruction Set Design for Performance": two if a >= b + |c|.
        ("sqisw", (0.4, 0.2, -0.1), 2),
        ("sqisw", (0.4, 0.3, 0.2), 3),
        ("ashn", (0.4, 0.3, 0.2), 1),
    ],
)
def test_a_block_takes_the_fewest_gates(isa, point, count):
    assert synthesised([point], "chain:3", isa).num_nonlocal_gates() == count


@pytest.mark.parametrize("gate", ["cx", "ecr"])
def test_on_a_target_each_gate_goes_the_way_of_its_edge(gate):
    target = Target.from_configuration(["rz", "sx", "x", gate], 3, CouplingMap(ARROWS))
    circuit = synthesised(lattice_points(2)[1:], target, None)
    pairs = (each.qubits for each in circuit.data if each.name == gate)
    assert {tuple(circuit.find_bit(qubit).index for qubit in pair) for pair in pairs} == set(ARROWS)
