"""Random inputs, and checks that rest on Qiskit and SciPy alone."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, random_unitary
from scipy.linalg import expm

import canopus
from canopus._core.ir.rotations import FrameRewrite

PLUGINS = {"layout_method": "canopus", "routing_method": "canopus"}
DISCRETE = ["cx", "zzphase", "sqisw", "zzphase-mirror", "sqisw-mirror", "het", "stab"]
ISAS = [*DISCRETE, "zz", "ashn"]
_GATES = get_standard_gate_name_mapping()
_NAMES = "h t s x rz rx u cx cx cx cz cp rzz rxx swap iswap ecr xx_plus_yy crx ccx ccx cswap ccz"


def can(a, b, c):
    xx, yy, zz = (Pauli(p).to_matrix() for p in ("XX", "YY", "ZZ"))
    return expm(-0.5j * np.pi * (a * xx + b * yy + c * zz))


def dressed(matrix, rng):
    """The matrix between random one-qubit gates."""
    a, b, c, d = (random_unitary(2, seed=rng).data for _ in range(4))
    return np.kron(a, b) @ matrix @ np.kron(c, d)


def lattice_points(steps=12):
    """Chamber points on a lattice that hits every face, edge and corner of the built-in ISAs."""
    ticks = itertools.product(range(steps + 1), range(steps + 1), range(-steps, steps + 1))
    return np.array([(a, b, c) for a, b, c in ticks if a >= b >= abs(c)]) / (2 * steps)


def random_circuit(rng, width, length, blur=0.0):
    """Half of the angles are special ones, each off by up to `blur`."""
    circuit = QuantumCircuit(width, global_phase=rng.uniform(0, 6))
    names = [name for name in _NAMES.split() if _GATES[name].num_qubits <= width]
    for name in rng.choice(names, length):
        example = _GATES[name]
        angles = [
            rng.integers(-12, 13) * np.pi / 12 + blur * rng.uniform(-1, 1)
            if rng.random() < 0.5
            else rng.uniform(-4, 4)
            for _ in example.params
        ]
        qubits = rng.choice(width, example.num_qubits, replace=False).tolist()
        circuit.append(example.base_class(*angles), qubits)
    return circuit


def random_edges(rng, size):
    """A random tree with up to two more edges."""
    order = rng.permutation(size).tolist()
    edges = [(order[k], order[rng.integers(k)]) for k in range(1, size)]
    return edges + [tuple(rng.choice(size, 2, replace=False).tolist()) for _ in range(size % 3)]


def qft(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.h(qubit)
        for other in range(qubit + 1, width):
            circuit.cp(np.pi / 2 ** (other - qubit), other, qubit)
    return circuit


def pairs_used(circuit):
    return [
        tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        for item in circuit.data
        if len(item.qubits) > 1 and item.name != "barrier"
    ]


def assert_on_edges(circuit, edges, directed=False):
    allowed = set(map(tuple, edges)) | (set() if directed else {(q, p) for p, q in edges})
    assert set(pairs_used(circuit)) <= allowed


def assert_target_runs(circuit, target):
    for item in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        if item.name != "barrier":
            assert target.instruction_supported(item.name, qubits, parameters=item.params), item


def checked(circuit, device="chain:5", **options):
    result = canopus.route(circuit, device, **{"effort": "fast"} | options)
    canopus.verify(circuit, result)
    return result


def assert_same_unitary(source, routed, atol=1e-7):
    """Global phase included, and with the spare qubits in any state."""
    padded = QuantumCircuit(routed.num_qubits).compose(source, range(source.num_qubits))
    np.testing.assert_allclose(Operator.from_circuit(routed).data, Operator(padded).data, atol=atol)


def pauli_terms(width, count, seed=0):
    rng = np.random.default_rng(seed)
    labels = ["".join(row) for row in rng.choice(list("IXYZ"), (count, width))]
    labels = [label for label in labels if set(label) != {"I"}]
    return SparsePauliOp(labels, rng.uniform(0.1, 1, len(labels)))


def trotter_step(width, count, seed=0):
    circuit = QuantumCircuit(width)
    circuit.append(PauliEvolutionGate(pauli_terms(width, count, seed)), range(width))
    return circuit


def spin_glass(width, angles):
    """QAOA on all pairs, with a layer for each angle."""
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for angle in angles:
        for k, pair in enumerate(itertools.combinations(range(width), 2)):
            circuit.x(pair[0]) if k % 4 == 0 else None
            circuit.rzz(angle * (1 + k / 7), *pair)
        circuit.rx(angle, range(width))
    return circuit


def is_framed(result):
    return any(isinstance(each, FrameRewrite) for each in result._evidence.trace.lowering)
