import re

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import canopus
from benchmarks import fit
from benchmarks.__main__ import main
from benchmarks.compilers import mean_ratios, with_pytket
from benchmarks.lattices import row
from benchmarks.workloads import uccsd
from canopus.explore._families import adder, qft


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
        ("compare", r"ratio to Qiskit: count (\S+),"),
        ("families", r"circuits, Canopus over Qiskit: count (\S+) "),
        ("options", r"absorb=False, ratio to the defaults: count (\S+),"),
        ("backends", r"fake_fez over Qiskit: gates (\S+),"),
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
    ratios = re.findall(r"errors x (\S+), distance 3", row("grid", 3, edges, "fast"))
    assert [float(each) for each in ratios] == pytest.approx([1, 1], abs=0.25)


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
    with fit.scaled(fit._RULES[search], ruin):
        assert fit.mean_score(chosen, search, "fast", 0) > usual + 0.02
    assert fit.mean_score(chosen, search, "fast", 0) == usual


@pytest.mark.quality
def test_the_fitter_reports_on_new_seeds(capsys):
    fit.main(["swaps", "--generations", "1", "--qubits", "5", "--devices", "chain"])
    assert 0.9 < float(capsys.readouterr().out.split()[-1]) < 1.1
