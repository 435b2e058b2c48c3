"""Cirq's circuits, against Cirq's own simulator and validators."""

import subprocess
import sys

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import stim
import sympy
from cirq_google.engine import virtual_engine_factory as factory
from qiskit import QuantumCircuit

import canopus
from canopus import CanopusError, VerificationError
from canopus.cirq import RouteCanopus, route

Q = cirq.LineQubit.range(5)
LINE = nx.path_graph(cirq.GridQubit.rect(1, 5))
T, S = sympy.symbols("t s")
GATES = {
    **dict.fromkeys([cirq.H, cirq.T, cirq.X**0.3, cirq.ry(1.1), cirq.Y], 1),
    **dict.fromkeys([cirq.CNOT, cirq.CZ**0.4, cirq.ISWAP**0.3, cirq.FSimGate(0.4, 1.3)], 2),
    **dict.fromkeys([cirq.SWAP, cirq.YY**0.2, cirq.H.controlled(), cirq.CNOT**0.7], 2),
    **dict.fromkeys([cirq.CCX, cirq.CSWAP, cirq.CCZ**0.3, cirq.Y.controlled(2, [0, 1])], 3),
}


def random_circuit(seed):
    return cirq.testing.random_circuit(Q, 8, 0.9, GATES, random_state=seed)


def pairs_in(circuit):
    return [each for each in circuit.all_operations() if len(each.qubits) == 2]


def assert_same_action(circuit, result, values=None):
    """Run both from a random product state, with the device's other qubits in 0."""
    canopus.verify(circuit, result)
    qubits = sorted(result.initial_layout)
    start = cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=k)).on(qubit)
        for k, qubit in enumerate(qubits)
    )
    ends = [result.final_layout[qubit] for qubit in qubits]
    spare = sorted(result.circuit.all_qubits() - set(ends))
    routed = start.transform_qubits(result.initial_layout) + result.circuit
    run = cirq.Simulator(dtype=np.complex128).simulate
    wanted = run(start + circuit, values, qubit_order=qubits).final_state_vector
    got = run(routed, values, qubit_order=[*spare, *ends]).final_state_vector
    assert abs(np.vdot(wanted, got[: len(wanted)])) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", ["rainbow", "weber", "willow_pink"])
@pytest.mark.parametrize("seed", range(2))
def test_random_circuits_run_on_googles_chips(name, seed):
    circuit = random_circuit(seed)
    result = route(circuit, name, effort="fast")
    factory.create_device_from_processor_id(name).validate_circuit(result.circuit)
    assert_same_action(circuit, result)
    assert result.loss.total > 0


@pytest.mark.parametrize(
    "gateset",
    [
        cirq.CZTargetGateset(),
        cirq.CZTargetGateset(allow_partial_czs=True),
        cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=True),
        cirq_google.SycamoreTargetGateset(),
        cirq.Gateset(cirq.CNOT, cirq.XPowGate, cirq.ZPowGate),
    ],
    ids=["cz", "partial", "sqrt_iswap", "sycamore", "cnot"],
)
def test_the_output_is_in_the_gate_set(gateset):
    circuit = random_circuit(2)
    result = route(circuit, LINE, isa=gateset, effort="fast")
    assert gateset.validate(result.circuit)
    assert all(LINE.has_edge(*each.qubits) for each in pairs_in(result.circuit))
    assert_same_action(circuit, result)


@pytest.mark.parametrize(
    ("device", "isa"), [("grid:2x3", "zz"), ("ring", "ashn"), ("fake_lima", None)]
)
def test_any_other_device_has_line_qubits(device, isa):
    circuit = random_circuit(3)
    result = route(circuit, device, isa=isa, effort="fast")
    assert all(isinstance(qubit, cirq.LineQubit) for qubit in result.circuit.all_qubits())
    assert_same_action(circuit, result)


@pytest.mark.parametrize("gate", [cirq.CZ, cirq.SQRT_ISWAP, cirq_google.SYC])
def test_each_of_a_chips_gates_competes(gate):
    weber = factory.create_device_from_processor_id("weber")
    assert len(pairs_in(route(cirq.Circuit(gate(*Q[:2])), weber).circuit)) == 1


def test_noise_properties_give_errors_and_lifetimes():
    device = factory.create_device_from_processor_id("willow_pink")
    noise = factory.load_device_noise_properties("willow_pink")
    circuit = cirq.Circuit(cirq.CZ(*Q[:2]))
    result = route(circuit, device, noise=noise)
    errors = {k.qubits: v for k, v in noise.gate_pauli_errors.items() if len(k.qubits) == 2}
    error = errors[pairs_in(result.circuit)[0].qubits]
    assert error < np.quantile(list(errors.values()), 0.2)
    assert result.loss.total == pytest.approx(error, rel=0.3)
    first = canopus.Device.load("willow_pink")._target.qubit_properties[0]
    assert first.t1 == pytest.approx(1e-9 * noise.t1_ns[min(noise.t1_ns)])


@pytest.mark.parametrize("device", ["weber", LINE], ids=["weber", "line"])
def test_symbols_come_through(device):
    a, b, c, d, _ = Q
    circuit = cirq.Circuit(
        cirq.rx(T)(a),
        cirq.H(b) ** S,
        cirq.CZ(a, c) ** (2 * T + S),
        cirq.FSimGate(T, sympy.sin(S))(b, d),
        cirq.ISWAP(a, d) ** (T * S),
        cirq.PhasedXPowGate(phase_exponent=T, exponent=S**2)(c),
        cirq.SWAP(b, c) ** T,
        cirq.ZZ(a, b) ** (T / sympy.pi),
    )
    result = route(circuit, device, effort="fast", ranges={T: (-3, 3)})
    assert cirq.parameter_names(result.circuit) == {"t", "s"}
    assert_same_action(circuit, result, {"t": 0.3, "s": -1.7})


def classical_circuit(seed):
    """Make a circuit whose records are certain, with every kind of measurement and condition."""
    rng = np.random.default_rng(seed)
    circuit = cirq.Circuit(cirq.X(Q[0]), cirq.measure(Q[0], Q[3], key="a"))
    for _ in range(14):
        a, b, c = (Q[k] for k in rng.permutation(5)[:3])
        choices = [
            cirq.X(a),
            cirq.CNOT(a, b),
            cirq.CCX(a, b, c),
            cirq.CNOT(a, b).with_classical_controls("a"),
            cirq.X(a).with_classical_controls(sympy.Symbol("a") > 1).with_tags("fix"),
            cirq.measure(a, b, key="a", invert_mask=(True,)),
            cirq.reset(a),
        ]
        circuit.append(choices[rng.integers(len(choices))])
    again = cirq.FrozenCircuit(cirq.CNOT(Q[4], Q[0]), cirq.measure(Q[0], key="b"))
    circuit.append(cirq.CircuitOperation(again, repetitions=2, use_repetition_ids=seed % 2 == 0))
    circuit.append(cirq.measure(Q[4], Q[1], Q[2], key="end", invert_mask=(False, True)))
    return circuit


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("preserve", ["unitary", "outcomes"])
def test_records_are_those_of_the_input(seed, preserve):
    circuit = classical_circuit(seed)
    result = route(circuit, LINE, effort="fast", preserve=preserve)
    canopus.verify(circuit, result)
    wanted, got = (cirq.Simulator(seed=0).run(each).records for each in (circuit, result.circuit))
    assert {k: v.tolist() for k, v in got.items()} == {k: v.tolist() for k, v in wanted.items()}


def test_final_measurements_share_the_last_moment():
    circuit = random_circuit(4) + [cirq.measure(qubit).with_tags("out") for qubit in Q]
    result = route(circuit, "weber", effort="fast")
    assert set(result.circuit[-1]) == {
        cirq.measure(result.final_layout[qubit], key=str(qubit)).with_tags("out") for qubit in Q
    }


def test_tags_stay_and_ignored_gates_are_fenced():
    a, b, c, *_ = Q
    circuit = cirq.Circuit(
        cirq.CZ(a, b),
        cirq.CZ(a, b).with_tags("keep"),
        cirq.CNOT(b, c).with_tags("mine"),
        (cirq.Z(c) ** 0.3).with_tags(cirq_google.PhysicalZTag()),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(a, c), cirq.H(a))).with_tags("part"),
        cirq.wait(a, c, nanos=50),
        tags=["whole"],
    )
    result = route(circuit, "willow_pink", tags_to_ignore=["keep"])
    assert_same_action(circuit, result)
    assert result.circuit.tags == ("whole",)
    tagged = [(each.gate, *each.tags) for each in result.circuit.all_operations() if each.tags]
    for wanted in [(cirq.CZ, "keep"), (cirq.CZ, "mine"), (cirq.Z**0.3, cirq_google.PhysicalZTag())]:
        assert tagged.count(wanted) == 1
    assert (cirq.CZ, "part") in tagged
    assert sum(isinstance(each.gate, cirq.WaitGate) for each in pairs_in(result.circuit)) == 1


def test_an_ignored_gate_is_priced_and_the_device_may_object_to_it():
    circuit = cirq.Circuit([cirq.SWAP(*Q[:2]).with_tags("keep")] * 2)
    with pytest.warns(UserWarning, match="will not accept SWAP"):
        result = route(circuit, "willow_pink", tags_to_ignore=["keep"])
    assert result.cost == canopus.Cost(6, 6)


def test_an_observable_of_an_idle_qubit_can_be_simulated():
    result = route(cirq.Circuit(cirq.H(Q[0])), LINE, observables=cirq.Z(Q[1]))
    values = cirq.Simulator().simulate_expectation_values(result.circuit, result.observables)
    assert values == pytest.approx([1])


def test_observables_and_lists():
    circuit = random_circuit(5)
    observable = cirq.X(Q[0]) * cirq.Z(Q[3]) + 0.5 * cirq.Y(Q[1])
    (result,) = route([circuit], LINE, observables=observable, effort="fast")
    canopus.verify(circuit, result)
    expect = cirq.Simulator().simulate_expectation_values
    got = expect(result.circuit, result.observables, qubit_order=sorted(LINE))
    assert got == pytest.approx(expect(circuit, observable), abs=1e-5)


def test_the_transformer_follows_cirqs_conventions():
    circuit = random_circuit(6) + cirq.CNOT(Q[0], Q[4]).with_tags("keep")
    layout = dict(zip(Q, sorted(LINE), strict=True))
    context = cirq.TransformerContext(logger=cirq.TransformerLogger(), tags_to_ignore=("keep",))
    options = {"initial_mapper": cirq.HardCodedInitialMapper(layout), "context": context}
    router = RouteCanopus(LINE, effort="fast")
    routed, initial, moves = router.route_circuit(circuit.freeze(), **options)
    assert initial == layout
    assert router(circuit, **options) == routed
    assert [each.gate for each in routed.all_operations() if each.tags] == [cirq.CNOT]
    cirq.testing.assert_circuits_have_same_unitary_given_final_permutation(
        routed, circuit.transform_qubits(initial), moves
    )


def test_verify_rejects_a_change_to_either_circuit():
    body = random_circuit(7)
    circuit = body + cirq.measure(*Q, key="m")
    result = route(circuit, LINE, effort="fast")
    for other in (cirq.T(Q[2]) + circuit, body + cirq.measure(*Q, key="m", invert_mask=(True,))):
        with pytest.raises(VerificationError):
            canopus.verify(other, result)
    result.circuit = cirq.align_left(result.circuit)
    canopus.verify(circuit, result)
    result.circuit.insert(3, cirq.T(min(LINE)))
    with pytest.raises(VerificationError, match="differ"):
        canopus.verify(circuit, result)


@pytest.mark.parametrize(
    ("operation", "options", "cause"),
    [
        (cirq.depolarize(0.1)(Q[0]), {}, "the channel depolarize"),
        (cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3)), {}, r"\(d=3\) is a qudit"),
        (cirq.X(Q[0]).with_classical_controls("k"), {}, "key k before it is measured"),
        (cirq.X(Q[0]) ** (sympy.I * T), {}, "not real"),
        (cirq.reset(Q[0]), {}, "weber cannot run the circuit.*reset"),
        (cirq.CNOT(*Q[:2]), {"isa": cirq.Gateset(cirq.ISWAP)}, "no two-qubit gate"),
        (cirq.X(Q[0]), {"initial_layout": {Q[0]: Q[0]}}, "which the device lacks"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(Q[0])), T), {}, "fixed number of times"),
    ],
)
def test_what_cannot_be_routed_is_named(operation, options, cause):
    with pytest.raises(CanopusError, match=cause):
        route(cirq.Circuit(operation), "weber", **options)


def test_another_librarys_circuit_is_named_with_what_to_call():
    import pytket

    for call, circuit, advice in [
        (canopus.route, cirq.Circuit(), "Cirq's Circuit; call canopus.cirq.route"),
        (canopus.route, stim.Circuit(), "Stim's Circuit; call canopus.qec.route"),
        (canopus.route, pytket.Circuit(1), "pytket's Circuit; .*tk_to_qiskit"),
        (canopus.qec.route, cirq.Circuit(), "canopus.cirq.route"),
        (route, QuantumCircuit(1), "Qiskit's QuantumCircuit; call canopus.route"),
    ]:
        with pytest.raises(CanopusError, match=advice):
            call(circuit, "chain:2")


def test_googles_names_and_graphs_are_devices_everywhere():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    result = canopus.route(circuit, "Weber")
    canopus.verify(circuit, result)
    assert set(result.circuit.count_ops()) <= {
        "u",
        "rz",
        "cz",
        "sqrt_iswap",
        "sqrt_iswap_inv",
        "syc",
    }
    memory = canopus.qec.memory_circuit("surface:3", rounds=2)
    canopus.verify(memory, canopus.qec.route(memory, "willow_pink", effort="fast"))
    load = canopus.Device.load
    assert set(load(nx.grid_2d_graph(2, 3)).edges) == set(load("grid:2x3").edges)
    assert load(nx.Graph([(3, 1)])).edges == ((1, 3),)


@pytest.mark.quality
def test_qiskits_users_do_not_import_cirq():
    program = (
        "import sys, canopus, qiskit; canopus.route(qiskit.QuantumCircuit(2), 'chain:2');"
        "assert not {'cirq', 'cirq_google'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
