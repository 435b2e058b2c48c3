import io
import json
import os
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator

from canopus._cli.main import main
from canopus._cli.progress import progress_on_terminal
from canopus._core.base.progress import report
from tests.support import ISAS, assert_same_unitary, qft, random_circuit


@pytest.fixture
def source(save):
    return str(save("in.qasm", qasm2.dumps(qft(4))))


def comment(text, key):
    return json.loads(re.search(rf"^// {key}: (.*)$", text, re.MULTILINE)[1])


def run_apart(*arguments, **environment):
    command = [sys.executable, "-m", "canopus", *arguments]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=True)


@pytest.mark.parametrize("isa", ISAS)
def test_the_file_and_its_comments_give_the_inputs_unitary(save, tmp_path, isa):
    path = save("in.qasm", qasm2.dumps(random_circuit(np.random.default_rng(0), 4, 15)))
    out = tmp_path / "out.qasm"
    assert main(["route", str(path), "--isa", isa, "--device", "chain:4", "-o", str(out)]) == 0
    text = out.read_text()
    definitions = re.findall(r"^gate (\w+)", text, re.MULTILINE)
    assert len(definitions) == len(set(definitions))
    for routed in (QuantumCircuit.from_qasm_file(str(out)), qasm2.load(out, strict=True)):
        whole = QuantumCircuit(4, global_phase=comment(text, "global_phase"))
        whole.append(PermutationGate(np.argsort(comment(text, "initial_layout"))), range(4))
        whole.compose(routed, inplace=True)
        whole.append(PermutationGate(comment(text, "final_layout")), range(4))
        assert Operator(whole) == Operator(QuantumCircuit.from_qasm_file(str(path)))


@pytest.mark.quality
def test_same_bytes_on_every_run(source):
    runs = [run_apart("route", source, "--isa", "het", PYTHONHASHSEED=seed) for seed in "12"]
    assert runs[0].stdout == runs[1].stdout
    assert runs[0].stdout.startswith(b"OPENQASM 2.0;")
    assert b"verified" in runs[0].stderr


def test_json_and_qpy(source, tmp_path, capsys):
    out = tmp_path / "out.qpy"
    assert main(["route", source, "--device", "chain", "--json", "-o", str(out)]) == 0
    figures = json.loads(capsys.readouterr().out)
    (routed,) = qpy.load(io.BytesIO(out.read_bytes()))
    assert figures["count"] == routed.count_ops()["cx"]
    assert figures["before"] == {"count": 12, "depth": 10}
    assert figures["initial_layout"] == routed.layout.initial_index_layout()
    assert figures["final_layout"] == routed.layout.final_index_layout()
    assert_same_unitary(qft(4), routed)


def test_the_example_beats_qiskit(capsys):
    assert main(["route", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["count"] < figures["qiskit"]["count"]
    assert main(["route"]) == 0
    assert re.search(r"Qiskit.*\n.*Canopus", capsys.readouterr().out)


def test_isas_are_listed(capsys):
    assert main(["isas"]) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert listed == [*ISAS, "cz", "ecr", "iswap"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--isa", "cnot"], "cx, zzphase"),
        (["--device", "sphere"], "chain:N"),
        (["--device", "chain:3"], "4 qubits, but chain:3 has only 3"),
        (["--effort", "max"], "fast"),
        (["--seed", "-1"], "seed"),
        (["-o", "no/such/folder.qasm"], "no folder"),
        (["-o", "."], "is a folder"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_files_alone(source, save, capsys, arguments, message):
    out = save("out.qasm", "precious")
    assert main(["route", source, "-o", str(out), *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert out.read_text() == "precious"


def test_a_missing_file(capsys):
    assert main(["route", "missing.qasm"]) == 2
    assert "cannot read missing.qasm: No such file" in capsys.readouterr().err


@pytest.mark.quality
def test_works_with_nowhere_to_cache(save):
    code = "import canopus; print(canopus.ISA.load('sqisw').swap_cost)"
    environment = os.environ | {"CANOPUS_CACHE_DIR": str(save("file", "") / "folder")}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"2.25"


def test_progress_shows_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress_on_terminal():
        report("routing", 3, 8)
        for _ in range(300):
            if terminal.getvalue():
                break
            time.sleep(0.1)
    assert "routing, 3 of 8" in terminal.getvalue()
