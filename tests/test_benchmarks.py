import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CXGate, CZGate, HGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, QubitProperties, Target

import canopus
from benchmarks import backends, damping, fit, observed
from benchmarks.__main__ import main
from benchmarks.chips import target_of, uses_dead_edge
from benchmarks.compilers import mean_ratios, with_pytket
from benchmarks.held_out import HELD_OUT
from benchmarks.lattices import row
from benchmarks.outcomes import check_outcomes, expected_outcomes
from benchmarks.ranking import piece_of
from benchmarks.workloads import uccsd
from canopus.explore._families import adder, qaoa, qft, random_cx


def test_the_adder_adds():
    a, b = 0b11, 0b01
    state = Statevector.from_int(
        sum((b >> k & 1) << 2 * k + 1 | (a >> k & 1) << 2 * k + 2 for k in (0, 1)), 64
    )
    (bits,) = state.evolve(adder(6)).probabilities_dict([1, 3, 5])
    assert int(bits, 2) == a + b


def test_ratios_are_geometric_means():
    assert mean_ratios([((1, 0), (2, 0)), ((8, 3), (1, 1))]) == pytest.approx([2, 3])


def test_pytket_adds_nothing_to_a_circuit_that_fits():
    figures = with_pytket(qft(3), canopus.Device.load("ring:3"), "cx", "fast")
    assert figures.total == 6  # three controlled phases


@pytest.mark.quality
@pytest.mark.parametrize(
    ("study", "pattern"),
    [
        ("compare", r"\| Qiskit \| (\S+) "),
        ("families", r"\| circuits \| (\S+) "),
        ("options", r"\| `absorb=False` \| (\S+) "),
    ],
)
def test_studies_run_on_a_folder(save, tmp_path, capsys, study, pattern):
    save("qft.qasm", qasm2.dumps(qft(8)))
    assert main([study, "--circuits", str(tmp_path), "--devices", "chain", "--effort", "fast"]) == 0
    ratio = float(re.search(pattern, capsys.readouterr().out)[1])
    assert ratio > 1 if study == "options" else ratio < 1


@pytest.mark.quality
def test_a_code_on_its_own_lattice_has_its_own_errors():
    edges = list(CouplingMap.from_grid(5, 5).get_edges())
    _, _, adapted, adapted_distance, _, routed, routed_distance = row("grid", 3, edges, "fast")
    assert adapted_distance == routed_distance == "3"
    assert [float(adapted), float(routed)] == pytest.approx([1, 1], abs=0.25)


def test_both_encodings_of_an_ansatz_have_the_same_spectrum():
    jordan_wigner, parity = (
        np.linalg.eigvalsh(uccsd(6, 2, code).data[0].operation.operator.to_matrix())
        for code in ("jw", "parity")
    )
    assert jordan_wigner.max() > 1
    assert parity == pytest.approx(jordan_wigner, abs=1e-9)


@pytest.mark.quality
@pytest.mark.parametrize("search", ["swaps", "frames"])
def test_the_fitters_values_reach_the_search_and_are_put_back(search):
    chosen = fit.cases(search, [10], ["grid"])[-4:]
    usual = fit.mean_score(chosen, search, "fast", 0)
    ruin = {"lookahead": -5.0, "noise": 5.0} if search == "swaps" else {"noise": 6.0}
    with fit.scaled(search, ruin):
        assert fit.mean_score(chosen, search, "fast", 0) > usual + 0.02
    assert fit.mean_score(chosen, search, "fast", 0) == usual


@pytest.mark.quality
@pytest.mark.parametrize("device", ["chain", "fake_guadalupe"])
def test_the_fitter_mends_detuned_values(monkeypatch, capsys, device):
    monkeypatch.setattr(fit, "FAMILIES", {"qaoa": qaoa, "random-cx": random_cx})
    cases = ["--qubits", "10", "--devices", device]
    search = ["--only", "lookahead", "noise", "--generations", "4", "--step", "2"]
    with fit.scaled("swaps", {"lookahead": -4.0, "noise": 4.0}):
        fit.main(["swaps", *cases, *search])
    assert float(capsys.readouterr().out.split()[-1]) < 0.9


@pytest.mark.quality
def test_the_weight_of_depth_in_the_loss_reaches_the_search():
    edges = canopus.Device.load("grid:3x4").edges
    chip = canopus.Device(edges, errors=np.linspace(0.005, 0.01, len(edges)).tolist())
    chosen = [fit.Case(random_cx(12), chip, "cx")]
    usual = fit.mean_score(chosen, "swaps", "fast", 0)
    with fit.scaled("swaps", {"loss_depth": 10.0}):
        assert fit.mean_score(chosen, "swaps", "fast", 0) > usual
    assert fit.mean_score(chosen, "swaps", "fast", 0) == usual


def test_on_a_chip_the_fitters_score_is_the_loss():
    case = fit.cases("swaps", [5], ["fake_guadalupe"])[0]
    options = {"effort": "fast", "objective": "loss", "frames": False}
    routed = canopus.route(case.circuit, case.device, **options).circuit
    loss = canopus.loss(routed, target_of(case.device))
    assert loss.readout > 0
    assert fit.mean_score([case], "swaps", "fast", 0) == pytest.approx(np.log(loss.total))


@pytest.mark.quality
def test_the_plugins_run_on_the_chip_that_is_named_and_are_simulated(capsys):
    assert main(["backends", "--devices", "fake_guadalupe", "--qubits", "7", "--levels", "1"]) == 0
    printed = capsys.readouterr().out
    assert set(re.findall(r"fake_\w+", printed)) == {"fake_guadalupe"}
    loss = re.search(r"\| 1 \| (\S+) \| \S+ \| \S+ \| 8 \| 0 \| 8 \|", printed)[1]
    assert float(loss) < 1


def test_the_simulated_damping_of_a_bell_pair_is_that_of_its_gate_and_readouts():
    target = Target(num_qubits=2, dt=1e-9, qubit_properties=[QubitProperties(1.0, 1.0)] * 2)
    for operation, error in ((HGate(), 0), (Measure(), 0.02), (Delay(Parameter("t")), 0)):
        figures = InstructionProperties(duration=0, error=error)
        target.add_instruction(operation, {(0,): figures, (1,): figures})
    target.add_instruction(CXGate(), {(0, 1): InstructionProperties(duration=0, error=0.03)})
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    found = damping.simulated_damping(observed.Observed(bell, SparsePauliOp("XX")), target, True)
    assert found == pytest.approx(-np.log((1 - 0.03 * 4 / 3) * (1 - 2 * 0.02) ** 2))


@pytest.mark.quality
def test_each_compilers_pub_has_the_inputs_value_and_about_its_estimated_damping():
    case = observed.ring_energy(4)
    ideal = Statevector(case.circuit).expectation_value(case.observable)
    piece = piece_of(target_of("fake_fez"), 4)
    pubs = list(damping.pubs(case, piece))
    assert len(pubs) == 4
    for pub in pubs:
        value = Statevector(pub.circuit).expectation_value(pub.observable)
        assert value == pytest.approx(ideal, abs=1e-3)
        simulated = damping.simulated_damping(pub, piece, twirled=True)
        assert damping.estimated_damping(pub, piece) == pytest.approx(simulated, rel=0.15)


def test_the_study_of_the_signal_refuses_a_small_chip(capsys):
    assert main(["signal", "--devices", "fake_guadalupe"]) == 2
    assert "fake_guadalupe has fewer than" in capsys.readouterr().err


def test_a_row_with_a_dead_edge_is_left_out_of_the_loss():
    errors = {(0, 1): InstructionProperties(error=0.01), (1, 2): InstructionProperties(error=1)}
    target = Target()
    target.add_instruction(CZGate(), errors)
    rows = []
    for pair, losses in (((0, 1), (1, 2)), ((1, 2), (1, 100))):
        circuit = QuantumCircuit(3)
        circuit.cz(*pair)
        rows.append(backends.Row(losses, (3, 1), uses_dead_edge(circuit, target), False))
    assert backends.summary(rows) == ["0.50", "0.50", "3.00", 2, 1, 0]


def test_the_simulation_notices_a_missing_gate_and_exchanged_bits():
    circuit = HELD_OUT["bayesian-network"](5)
    expected = expected_outcomes(circuit)
    right = circuit.measure_all(inplace=False)
    assert check_outcomes(right, expected)
    short = right.copy()
    del short.data[3]
    exchanged = QuantumCircuit(5, 5).compose(circuit)
    exchanged.measure(range(5), [0, 1, 2, 4, 3])
    for wrong in (short, exchanged):
        with pytest.raises(canopus.VerificationError, match="differ"):
            check_outcomes(wrong, expected)


def test_the_hidden_shift_has_one_outcome():
    assert expected_outcomes(HELD_OUT["hidden-shift"](8)).max() == pytest.approx(1)


def test_a_study_refuses_an_option_that_it_would_ignore(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["backends", "--isa", "sqisw"])
    assert "backends does not take --isa" in capsys.readouterr().err
