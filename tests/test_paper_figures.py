import re
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

from benchmarks.programs import grover
from canopus.explore._families import qft
from canopus.explore._inputs import read_circuits
from canopus.qec._studies.compilers import COMPILERS
from canopus.requp import map_program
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


@pytest.mark.quality
def test_figures_stand_beside_the_published_values(save, tmp_path):
    circuit, out = save("qft_n18.qasm", qasm2.dumps(qft(18))), tmp_path / "out"
    parts = ["chamber", "qft", "overheads"]
    assert main([*parts, "--quick", "--circuits", str(circuit), "-o", str(out)]) == 0
    page = (out / "index.md").read_text("utf-8")
    assert "| chain:12 | 66 / 21 |" in page
    assert re.search(r"\| qft_n18 \| \S+ \(1\.49\)", page)
    assert 0.3 < float(re.search(r"\| Canopus with SWAPs alone \| (\S+)", page)[1]) < 1.1
    assert all((out / name).exists() for name in re.findall(r"\]\((.*)\)", page))


def test_the_generated_search_finds_its_value():
    names = {"CNOT": "cx", "Tdag": "tdg"}
    wires = {f"x[{k}]": k for k in range(4)} | {"@[0]": 4, "@[1]": 5}
    circuit = QuantumCircuit(6)
    for step in map_program(grover(4, marked=0b0110)).expand():
        if step.name not in ("PrepZ", "MeasZ"):
            getattr(circuit, names.get(step.name, step.name.lower()))(*map(wires.get, step.qubits))
    assert Statevector(circuit).probabilities()[0b0110] == pytest.approx(0.9613, abs=1e-4)


def test_each_case_of_the_qldpc_figure_has_one_row_for_each_compiler(tmp_path, monkeypatch):
    def rows_of(*_, basis="both", **__):
        row = SimpleNamespace(error="", rate=0.1, low=0.05, high=0.2, shots=100)
        return [row] * len(COMPILERS) * (2 if basis == "both" else 1)

    monkeypatch.setattr("paper_figures.qldpc.experiment", rows_of)
    assert main(["qldpc", "--quick", "-o", str(tmp_path)]) == 0
    assert "over SABRE's is 1.00" in (tmp_path / "index.md").read_text("utf-8")


@pytest.mark.quality
def test_the_other_papers_studies_have_their_pictures(tmp_path):
    assert main(["chipmunq", "squash", "--quick", "-o", str(tmp_path)]) == 0
    page = (tmp_path / "index.md").read_text("utf-8")
    assert sum((tmp_path / name).exists() for name in re.findall(r"\]\((.*)\)", page)) == 4
    assert float(re.search(r"SABRE's over ours, with every link \| (\S+)", page)[1]) > 1
