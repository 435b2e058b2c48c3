"""Every gate and circuit builder of `qiskit.circuit.library`, checked by simulation."""

import inspect
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import ControlledGate, Gate, Parameter, library
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap

import canopus
from tests.support import PLUGINS, assert_on_edges, assert_same_unitary, checked, qft

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::PendingDeprecationWarning"
)

NO_CIRCUITS = {"BlueprintCircuit", "FunctionalPauliRotations", "get_standard_gate_name_mapping"}
ANGLES = {"theta", "phi", "lam", "gamma", "phase", "angle", "time", "v_x", "v_y", "v_z"}
NUMBERS_ONLY = {"RVGate", "HamiltonianGate", "GMS", "GR", "GRX", "GRY"}  # as Qiskit has them
MISBUILT = {"MultiplierGate", "WeightedSumGate"}  # by Qiskit; `test_meanings.py` has these
HAMILTONIAN = SparsePauliOp(["XYZ", "ZIZ", "IXX"], [0.3, 0.5, 0.7])
ONE, TWO = (random_unitary(2**n, seed=n).data for n in (1, 2))
GRAPH = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]])
BY_NAME = {
    **dict.fromkeys(["num_qubits", "feature_dimension", "num_variable_qubits"], 3),
    **dict.fromkeys(["num_ctrl_qubits"], 3),
    **dict.fromkeys(["num_state_qubits", "num_evaluation_qubits", "num_target_qubits"], 2),
    **dict.fromkeys(["operator", "operators", "hamiltonian"], HAMILTONIAN),
    **dict.fromkeys(["unitary", "unitary1", "unitary2", "oracle"], qft(2)),
    **dict.fromkeys(["adjacency_matrix", "interactions"], GRAPH),
    **{key: [1, -1, -1, -1] for key in ("f", "g", "diag")},
    **{"num_ancillas_zero": 0, "num_ancillas_dirty": 0, "reps": 1, "seed": 1, "amount": 5},
    "angle_list": [0.1, 0.7, -2.0, 1.1],
    "cost_operator": SparsePauliOp(["ZZI", "ZIZ"]),
    "entanglement_blocks": "cx",
    "rotation_blocks": "ry",
    "expression": "a & (b | ~c)",
    "gate": library.RYGate(0.4),
    "gate_list": [ONE, ONE.T, ONE @ ONE, ONE.conj()],
    "params": TWO[0],
    "pattern": [2, 0, 1],
    "pauli": Pauli("XYZ"),
    "rot_axis": "Y",
}
LINEAR = {"slope": 0.5, "offset": 0.1, "domain": (0, 3), "image": (0, 2)}
PIECES = {"breakpoints": [0, 2], "slopes": [0.1, 0.5], "offsets": [0.2, 0.0]}
POLYNOMIALS = {"breakpoints": [0, 2], "coeffs": [[0, 0.3], [0.2, 0.1]]}
BY_BUILDER = {
    "ExactReciprocal": {"scaling": 0.25},
    "HamiltonianGate": {"data": TWO + TWO.conj().T},
    "IntegerComparator": {"value": 2},
    "Isometry": {"isometry": TWO[:, :2]},
    "LinearAmplitudeFunction": LINEAR,
    "LinearFunction": {"linear": [[1, 1, 0], [0, 1, 1], [0, 0, 1]]},
    "LinearPauliRotations": {"slope": 0.5},
    "MCGupDiag": {"gate": ONE, "num_controls": 2},
    "MCMTVChain": {"gate": library.HGate()},
    "NLocal": {"rotation_blocks": library.RYGate(Parameter("a")), "entanglement_blocks": qft(2)},
    "PauliGate": {"label": "XYZ"},
    "PiecewiseChebyshev": {"f_x": np.cos, "degree": 1, "breakpoints": [0, 4]},
    "PiecewiseLinearPauliRotations": PIECES,
    "PiecewisePolynomialPauliRotations": POLYNOMIALS,
    "PolynomialPauliRotations": {"coeffs": [0.1, 0.2, 0.3]},
    "QuadraticForm": {"num_result_qubits": 2, "quadratic": [[1, 1], [0, 1]]},
    "UniformSuperpositionGate": {"num_superpos_states": 5},
    "UnitaryGate": {"data": TWO, "num_qubits": 2},
    "Initialize": {"num_qubits": None},
    "StatePreparation": {"num_qubits": None},
    "GMS": {"theta": (GRAPH / 3).tolist()},
    "HRSCumulativeMultiplier": {"num_state_qubits": 1},
}
BUILDERS = sorted(
    name
    for name, member in vars(library).items()
    if callable(member) and not name.startswith("_") and name not in NO_CIRCUITS
)


def build(name, unbound, open_controls):
    """None if the builder has no such form."""
    builder = getattr(library, name)
    wanted = inspect.signature(builder.__init__ if inspect.isclass(builder) else builder).parameters
    given = {key: value for key, value in BY_NAME.items() if key in wanted}
    given |= BY_BUILDER.get(name) or BY_BUILDER.get(name.removesuffix("Gate"), {})
    angles = [key for key in wanted if key in ANGLES - given.keys()]
    for k, key in enumerate(angles):
        given[key] = Parameter(key) if unbound and name not in NUMBERS_ONLY else 0.4 + k
    if open_controls:
        if "ctrl_state" not in wanted:
            return None
        given["ctrl_state"] = 0
    made = builder(**given)
    circuit = QuantumCircuit(max(2, made.num_qubits), made.num_clbits)
    circuit.compose(made, range(made.num_qubits)[::-1], inplace=True)
    if unbound:
        return circuit if circuit.parameters else None
    return circuit.assign_parameters(np.linspace(-4, 5, circuit.num_parameters))


def as_unitary(circuit, values):
    """Qiskit's own expansion, with Z in the place of measurements and resets."""
    plain = circuit.assign_parameters(values)
    flat = transpile(
        plain, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False
    )
    unitary = QuantumCircuit(flat.qubits, global_phase=flat.global_phase)
    for item in flat.data:
        if item.name in ("measure", "reset"):
            unitary.z(item.qubits)
        else:
            unitary.append(item)
    unitary._layout = circuit.layout
    return unitary


@cache
def plugins(width):
    options = {"basis_gates": ["cz", "rz", "sx"], "qubits_initially_zero": False} | PLUGINS
    return generate_preset_pass_manager(1, coupling_map=CouplingMap.from_line(width), **options)


@pytest.mark.quality
@pytest.mark.parametrize("name", sorted(set(BUILDERS) - MISBUILT))
def test_builder(name):
    forms = [build(name, unbound, opened) for unbound in (False, True) for opened in (False, True)]
    assert forms[0] is not None
    for circuit in (form for form in forms if form is not None):
        width, values = circuit.num_qubits, np.linspace(4, -5, circuit.num_parameters)
        expected = as_unitary(circuit, values)
        for routed in (checked(circuit, "chain").circuit, plugins(width).run(circuit)):
            assert_on_edges(routed, CouplingMap.from_line(width).get_edges())
            assert_same_unitary(expected, as_unitary(routed, values), atol=1e-6)


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize(
    "example",
    [
        gate
        for gate in library.get_standard_gate_name_mapping().values()
        if isinstance(gate, Gate) and not isinstance(gate, ControlledGate) and gate.num_qubits < 3
    ],
    ids=lambda gate: gate.name,
)
def test_open_controls_added_to_a_gate(example, annotated):
    gate = example.base_class(*np.linspace(0.3, 2, len(example.params)))
    circuit = QuantumCircuit(gate.num_qubits + 2)
    circuit.append(gate.control(2, ctrl_state=1, annotated=annotated), circuit.qubits[::-1])
    assert_same_unitary(circuit, checked(circuit, "chain").circuit)


@pytest.mark.quality
def test_a_high_level_gate_is_expanded_once_unless_its_repeats_could_pass_the_limit(monkeypatch):
    circuit = QuantumCircuit(6)
    circuit.append(random_clifford(6, seed=0), range(6))
    built = []
    build = Clifford.to_circuit
    monkeypatch.setattr(Clifford, "to_circuit", lambda self: built.append(0) or build(self))
    canopus.route(circuit, "chain", effort="fast")
    assert len(built) == 1

    circuit = QuantumCircuit(150)
    for _ in range(1000):
        circuit.append(library.QFTGate(150), range(150))
    with pytest.raises(canopus.CanopusError, match="'qft' the circuit expands past the limit"):
        canopus.route(circuit, "chain")
    assert len(built) == 1
