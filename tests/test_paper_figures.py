import re

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from canopus.explore._families import qft
from canopus.explore._inputs import read_circuits
from paper_figures import published
from paper_figures.__main__ import main
from paper_figures.fidelity import experiment


def test_the_fidelity_experiment_has_one_outcome():
    circuit, answer = experiment(6)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    assert state.probabilities_dict()[answer] == pytest.approx(1)


def test_published_values_need_the_same_name_and_size():
    subjects = read_circuits({"qft": qft(12), "qft_n18": qft(18), "other": qft(18)})
    assert [published.paper_name(*each) for each in subjects.items()] == [None, "qft", None]


def test_figures_stand_beside_the_published_values(save, tmp_path):
    circuit, out = save("qft_n18.qasm", qasm2.dumps(qft(18))), tmp_path / "out"
    parts = ["chamber", "qft", "overheads"]
    assert main([*parts, "--quick", "--circuits", str(circuit), "-o", str(out)]) == 0
    page = (out / "index.md").read_text("utf-8")
    assert "| chain:12 | 66 / 21 |" in page
    assert re.search(r"\| qft_n18 \| \S+ \(1\.49\)", page)
    assert all((out / name).exists() for name in re.findall(r"\]\((.*)\)", page))
