"""Routing for observables, and the default's care for how far errors spread."""

import json
import math
import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import StatevectorEstimator
from qiskit.primitives.containers import ObservablesArray
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp, Statevector
from qiskit_ibm_runtime import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeManilaV2

import canopus
from canopus import CanopusError, Device, VerificationError
from canopus._cli.main import main
from canopus._cli.observables import parse_observable
from canopus._routing.rewrites import light_cone, mixes
from tests.support import PLUGINS, checked, is_framed, pauli_terms, random_circuit, trotter_step

KINGSTON = FakeKingston().target


def chip(name="grid:2x3"):
    edges = Device.load(name).edges
    errors = np.random.default_rng(0).uniform(0.002, 0.01, len(edges))
    return Device(edges, errors=errors, readout_errors=0.01, durations=7e-8, t1=1e-4)


def on(width, *terms):
    return SparsePauliOp.from_sparse_list([(letters, at, 1) for letters, at in terms], width)


def kicked(pairs, width, steps, scale=1.0):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        for p, q in pairs:
            circuit.rzz(scale * 0.6 / abs(p - q), p, q)
        circuit.rx(scale * 0.4, range(width))
    return circuit


def kicked_chain(width, steps, scale=1.0):
    return kicked([(k, k + 1) for k in range(width - 1)], width, steps, scale)


def estimated(*pub):
    return StatevectorEstimator().run([pub]).result()[0].data.evs


@pytest.mark.parametrize("seed", range(24))
def test_expectation_values_are_kept(seed):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(rng, 5, 14)
    if seed % 2:
        circuit.rzz(Parameter("a"), 0, 3)
        circuit = QuantumCircuit(5).compose(kicked_chain(5, 1, Parameter("b"))).compose(circuit)
    observables = []
    for _ in range(1 + seed % 3):
        qubits = rng.choice(5, 1 + seed % 2, replace=False).tolist()
        observables.append(on(5, ("".join(rng.choice(list("XYZ"), len(qubits))), qubits)))
    device = chip() if seed % 4 < 2 else "chain:6"
    result = checked(circuit, device, observables=observables)
    values = rng.uniform(-2, 2, circuit.num_parameters)
    found = estimated(result.circuit, result.observables, values)
    assert found == pytest.approx(estimated(circuit, observables, values), abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        "IZX",
        Pauli("-IZX"),
        {"IZX": 0.5, "ZII": -2},
        SparsePauliOp(["III", "ZZI"], [3, 1]),
        SparseObservable("I0+"),
        PauliList(["IIZ", "XXI"]),
        ["IIZ", Pauli("XXI")],
        [["IIZ"], ["XXI"]],
        np.array(["IIZ", "III"]),
        ObservablesArray([["IIZ", "XXI"], ["YII", "IZZ"]]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_it_takes_what_an_estimator_takes(given):
    circuit = random_circuit(np.random.default_rng(5), 3, 12)
    result = checked(circuit, chip(), observables=given)

    def exact(circuit, observables):
        array = ObservablesArray.coerce(observables).sparse_observables_array()
        value = Statevector(circuit).expectation_value
        return np.vectorize(lambda x: value(SparsePauliOp.from_sparse_observable(x)).real)(array)

    wanted = exact(circuit, given)
    assert exact(result.circuit, result.observables) == pytest.approx(wanted, abs=1e-6)
    assert np.shape(result.signal) == wanted.shape
    assert np.array_equal(result.signal, canopus.signal(result.circuit, result.observables, chip()))


@pytest.mark.parametrize("scale", [1.0, Parameter("scale")])
def test_only_the_light_cone_is_kept_and_the_first_layer_is_a_phase(scale):
    result = checked(kicked_chain(30, 4, scale), "chain:30", observables=on(30, ("Z", [15])))
    # The three later layers have 6, 4 and 2 gates in the cone, of two CX each at most.
    assert 0 < result.cost.count <= 2 * (6 + 4 + 2)
    assert result.signal is None


def test_a_circuit_that_is_wider_than_its_cone_needs_few_good_qubits():
    result = checked(kicked_chain(150, 2), KINGSTON, observables=on(150, ("Z", [70])))
    assert result.signal > 0.97


def test_the_observed_qubit_gets_the_best_readout_and_edges():
    errors = [0.02, 0.02, 0.02, 0.02, 0.002, 0.002, 0.02]
    readout = [0.02, 0.02, 0.02, 0.02, 0.02, 0.001, 0.02, 0.02]
    device = Device(Device.load("chain:8").edges, errors=errors, readout_errors=readout)
    result = checked(kicked_chain(5, 4), device, observables=on(5, ("Z", [1])))
    assert result.final_layout[1] == 5
    assert checked(QuantumCircuit(2), device, observables="ZI").final_layout[1] == 5


def test_lists_share_the_observables_and_a_result_can_be_pickled():
    circuits = [kicked_chain(5, 3, scale) for scale in (0.5, 0.9)]
    observables = [on(5, ("Z", [2])), on(5, ("XX", [0, 1]))]
    results = canopus.route(circuits, chip(), observables=observables, effort="fast")
    for circuit, result in zip(circuits, results, strict=True):
        copy = pickle.loads(pickle.dumps(result))
        canopus.verify(circuit, copy)
        assert estimated(copy.circuit, copy.observables) == pytest.approx(
            estimated(circuit, observables)
        )
        assert np.array_equal(copy.signal, result.signal)


def test_the_terms_stay_in_order_so_no_more_settings_are_needed():
    hamiltonian = pauli_terms(5, 30)
    (placed,) = checked(trotter_step(5, 8), chip(), observables=[hamiltonian]).observables
    assert list(placed.coeffs) == list(hamiltonian.coeffs)
    settings = [len(each.group_commuting(qubit_wise=True)) for each in (placed, hamiltonian)]
    assert settings[0] == settings[1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["IIZ", "IZ"], r"observables\[1\] is on 2 qubits, but the circuit has 3"),
        ("ZZZZ", "the observable is on 4 qubits"),
        ([], "is empty"),
        ([["IIZ"], "IIZ"], "differ in length"),
        (["IIQ"], r"observables\[0\] is not one that an Estimator takes"),
        (SparsePauliOp("IIZ", 1j), "not one that an Estimator takes"),
        (SparsePauliOp("IIZ", math.nan), "the observable"),
        (3, "not one that an Estimator takes"),
    ],
)
def test_bad_observables_are_refused_by_name(given, message):
    with pytest.raises(CanopusError, match=message):
        canopus.route(kicked_chain(3, 1), "chain", observables=given)


def test_observables_and_preserve_do_not_mix():
    with pytest.raises(CanopusError, match="leave out preserve='state'"):
        canopus.route(kicked_chain(3, 1), "chain", observables="IIZ", preserve="state")


def test_verify_rejects_other_observables_and_a_dropped_gate():
    circuit = kicked_chain(6, 3)
    result = checked(circuit, chip(), observables=[on(6, ("Z", [2]), ("X", [3]))])
    (placed,) = result.observables
    shifted = placed.apply_layout([1, 2, 3, 4, 5, 0])
    for wrong in ([-placed], [shifted], [placed[0]], [placed, placed], None):
        with pytest.raises(VerificationError):
            canopus.verify(circuit, replace(result, observables=wrong))
    for position in [k for k, item in enumerate(result.circuit.data) if item.name == "cx"]:
        shorter = result.circuit.copy()
        del shorter.data[position]
        with pytest.raises(VerificationError):
            canopus.verify(circuit, replace(result, circuit=shorter))


@pytest.mark.parametrize("read", [{2: {2}}, {2: {0}, 3: {0}}, {}])
def test_verify_rejects_a_light_cone_that_is_too_narrow(read, monkeypatch):
    def too_narrow(listing, _, isa):
        return light_cone.within_light_cone(listing, read, isa)

    monkeypatch.setattr(mixes, "within_light_cone", too_narrow)
    with pytest.raises(VerificationError, match="can tell the gates"):
        checked(kicked_chain(8, 3), "chain", observables=on(8, ("Z", [2]), ("X", [3])))


def test_the_default_keeps_more_of_a_magnetisation_than_the_least_loss():
    circuit = kicked(list(combinations(range(12), 2)), 12, 2)
    magnetisation = on(12, *(("Z", [k]) for k in range(12)))

    def damping(routed):
        return -math.log(
            canopus.signal(routed, magnetisation.apply_layout(routed.layout), KINGSTON)
        )

    default = checked(circuit, KINGSTON)
    least = checked(circuit, KINGSTON, objective="loss")
    assert least.loss.total < default.loss.total
    assert damping(default.circuit) < 0.7 * damping(least.circuit)
    plugins = transpile(circuit, target=KINGSTON, seed_transpiler=0, **PLUGINS)
    assert damping(plugins) < 0.7 * damping(least.circuit)


def test_long_pauli_strings_keep_their_frame():
    assert is_framed(checked(trotter_step(7, 40), KINGSTON))


def test_a_circuit_with_no_measurement_ends_on_good_readouts():
    result = checked(efficient_su2(40, entanglement="linear", reps=2), KINGSTON)
    assert max(KINGSTON["measure"][(site,)].error for site in result.final_layout) < 0.15


def test_the_least_loss_is_count_and_depth_where_no_errors_are_stated():
    circuit = kicked(list(combinations(range(6), 2)), 6, 1)
    assert checked(circuit, "grid", objective="loss").circuit == checked(circuit, "grid").circuit
    with pytest.raises(CanopusError, match="a Stim circuit has no loss"):
        canopus.qec.route(canopus.qec.memory_circuit("surface:3"), "grid", objective="loss")


@pytest.mark.parametrize("device", ["fake_kingston", "chip.json"])
def test_the_command_line_takes_observables(device, save, capsys, monkeypatch):
    circuit = kicked_chain(4, 3)
    source = save("in.qasm", qasm3.dumps(circuit))
    save("chip.json", json.dumps({"edges": chip().edges, "errors": chip().errors}))
    monkeypatch.chdir(source.parent)
    arguments = ["route", "in.qasm", "--device", device, "--compare", "-o", "out.qasm"]
    arguments += ["--observable", "Z1", "--observable", "0.5*x0 x1 - IIZZ", "--effort", "fast"]
    assert main([*arguments, "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert all(
        0 < b < a < 1 for a, b in zip(figures["signal"], figures["qiskit"]["signal"], strict=True)
    )
    assert main(arguments) == 0
    assert f"{figures['signal'][0]:.1%} of its signal is left" in capsys.readouterr().out
    if device == "chip.json":
        routed = qasm2.load("out.qasm", custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        placed = [parse_observable(text, 6) for text in figures["observables"]]
        given = ["IIZI", {"IIXX": 0.5, "IIZZ": -1}]
        assert estimated(routed, placed) == pytest.approx(estimated(circuit, given))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z4", "is on qubit 4, but the circuit has 4 qubits"),
        ("ZZ", "a label for 2 qubits, but the circuit has 4"),
        ("Z0*X0", "names a qubit twice"),
        ("Z0, Z1", "from character 3"),
        ("Z0 +", "from character 4"),
        ("", "cannot read"),
    ],
)
def test_the_command_line_names_a_bad_observable(text, message, save, capsys):
    source = save("in.qasm", qasm3.dumps(kicked_chain(4, 1)))
    assert main(["route", str(source), "--observable", text]) == 2
    assert message in capsys.readouterr().err


def test_a_parameter_outside_the_cone_is_still_one_to_ibms_estimator():
    circuit = QuantumCircuit(2)
    circuit.rz(Parameter("a"), 0)
    circuit.ry(Parameter("b"), 0)
    circuit.cx(0, 1)
    backend = FakeManilaV2()
    result = checked(circuit, backend, observables="ZI")
    pub = result.circuit, result.observables, [0.3, 0.9]
    estimator = EstimatorV2(backend, options={"simulator": {"seed_simulator": 0}})
    assert estimator.run([pub]).result()[0].data.evs == pytest.approx(math.cos(0.9), abs=0.12)


def test_a_cone_with_no_two_qubit_gate_is_all_that_is_kept():
    circuit = QuantumCircuit(10)
    circuit.ry(0.4, range(10))
    circuit.cx(range(9), range(1, 10))
    assert checked(circuit, KINGSTON, observables=on(10, ("Z", [0]))).cost.count == 0
