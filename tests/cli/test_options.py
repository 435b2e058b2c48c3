"""The names, options and mishaps that people bring to `canopus route`."""

import io
import json
import os
import subprocess
import sys

import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import canopus
from canopus._cli.main import main
from canopus._core.isa.isa import DISCRETE
from canopus._core.isa.toml_format import read_isa_file
from canopus.qec import memory_circuit
from tests.support import qft


@pytest.fixture
def source(save):
    return str(save("in.qasm", qasm2.dumps(qft(4))))


@pytest.fixture
def memory(save):
    return str(save("in.stim", str(memory_circuit("surface:3"))))


@pytest.fixture
def figures(capsys):
    def run(*arguments):
        assert main(["route", *map(str, arguments), "--json", "--effort", "fast"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_an_ibm_chip_gets_its_own_gates_and_qiskits_figures(source, figures, tmp_path):
    found = figures(source, "--device", "Fake_Manila", "--compare", "-o", tmp_path / "out.qasm")
    gates = QuantumCircuit.from_qasm_file(str(tmp_path / "out.qasm")).count_ops()
    assert set(gates) <= set(FakeManilaV2().operation_names)
    assert gates["cx"] == found["count"] <= found["qiskit"]["count"]


@pytest.mark.parametrize("isa", ["cz", "ecr", "iswap"])
def test_one_gate_is_an_isa(source, figures, tmp_path, isa):
    found = figures(source, "--isa", isa, "-o", tmp_path / "out.qasm")
    assert qasm2.load(tmp_path / "out.qasm").count_ops()[isa] == found["count"]


def test_layout_and_tolerance_are_passed_on(save, figures):
    circuit = QuantumCircuit(3)
    circuit.rzz(1e-3, 0, 2)
    path = save("in.qasm", qasm2.dumps(circuit))
    found = figures(path, "--device", "chain", "--initial-layout", "2,0,1", "--tolerance", 0)
    assert (found["initial_layout"], found["count"]) == ([2, 0, 1], 2)
    assert figures(path, "--tolerance", 1e-4)["count"] == 0


@pytest.mark.parametrize("name", DISCRETE)
def test_a_gate_that_is_listed_can_be_named_in_a_file(save, name):
    gates = canopus.ISA.load(name)._families[0].gates
    text = "".join(f'[[gates]]\ngate = "{gate.name}"\ncost = {gate.cost!r}\n' for gate in gates)
    for ours, listed in zip(read_isa_file(save("own.toml", text))[2], gates, strict=True):
        assert ours.coordinates == pytest.approx(listed.coordinates)


def test_a_stim_file_gets_noise_and_its_distances(memory, figures, tmp_path):
    out = tmp_path / "out.stim"
    found = figures(memory, "--device", "heavy-hex:156", "--noise", 1e-3, "--compare", "-o", out)
    after = len(stim.Circuit.from_file(out).shortest_graphlike_error())
    assert found["distance"] == {"before": 3, "after": after}
    assert found["count"] < found["qiskit"]["count"]


def test_large_costs_keep_to_their_columns(save, capsys):
    path = save("in.stim", "REPEAT 100000000000 {\nCX 0 1\nM 1\n}")
    assert main(["route", str(path), "-o", str(path.with_name("out.stim"))]) == 0
    assert capsys.readouterr().out.splitlines()[3].split()[2:] == ["100000000000.00"] * 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--plot", "missing/a.png"], "there is no folder missing"),
        (["--initial-layout", "a,b"], "as in 2,0,1"),
        (["--noise", "0.1"], "is for Stim"),
        (["--device", "fake_nowhere"], "fake_fez"),
    ],
)
def test_bad_options_are_refused_before_any_output(source, capsys, options, cause):
    assert main(["route", source, *options]) == 2
    out, error = capsys.readouterr()
    assert not out and cause in error


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "canopus", "isas"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "standard output" in done.stderr


def test_a_truncated_qpy_file_is_one_line(save, capfd):
    qpy.dump(qft(4), stream := io.BytesIO())
    for length in range(10, len(stream.getvalue()) - 1, 13):
        assert main(["route", str(save("in.qpy", stream.getvalue()[:length]))]) == 2
        said = capfd.readouterr().err
        assert said.count("\n") == 1 and "Backtrace" not in said


def test_the_picture_may_not_overwrite_the_circuit(source, tmp_path):
    assert (
        main(["route", str(source), "-o", (both := str(tmp_path / "a.png")), "--plot", both]) == 2
    )


def test_the_picture_numbers_the_qubits_and_has_no_patches(source, figures, tmp_path):
    figures(source, "--device", "grid:4x5", "--plot", tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    assert text.count("<!-- 19 -->") == 2
    assert "for each patch" not in text


@pytest.mark.parametrize(("error", "dotted"), [(0.01, 0), (1, 2)])
def test_the_picture_dots_a_dead_edge_in_both_panels(
    source, figures, save, tmp_path, error, dotted
):
    ring = "".join(f"{q} {(q + 1) % 20} {0.01 if q else error}\n" for q in range(20))
    figures(source, "--device", save("ring.txt", ring), "--plot", tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count("stroke-dasharray") == dotted


def test_an_earlier_runs_programs_go_and_labels_are_patches(source, memory, figures, save, capsys):
    machine = save("machine.json", "")
    assert main(["chiplets", "1x2", "--chiplet", "grid:2x2", "-o", str(machine)]) == 0
    capsys.readouterr()
    stale, notes = save("chiplet-7.qasm", "old"), save("chiplet-notes.qasm", "mine")
    options = ["--device", str(machine), "--programs", str(machine.parent), "--links", "2,0.1"]
    first = figures(source, *options, "--patches", save("p.json", "[0, 1, 0, 1]"))["initial_layout"]
    a, b, c, d = (canopus.Device.load(machine).chiplets[site] for site in first)
    assert a == c and b == d
    assert notes.exists() and not stale.exists()
    assert main(["route", memory, *options]) == 2
    assert "--programs is not for Stim" in capsys.readouterr().err


@pytest.mark.quality
def test_adapted_rounds_are_written(memory, tmp_path, capsys):
    output = tmp_path / "out.stim"
    options = ["--device", "heavy-hex:156", "--effort", "fast", "--noise", "1e-3", "--json"]
    assert main(["route", memory, "--adapt", *options, "-o", str(output)]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["adapted"] and figures["distance"] == {"before": 3, "after": 3}
    assert len(stim.Circuit.from_file(output).shortest_graphlike_error()) == 3


@pytest.mark.parametrize("other", [["--initial-layout", "0,1"], ["--objective", "depth"]])
def test_adapting_refuses_what_it_would_ignore(memory, other, capsys):
    assert main(["route", memory, "--adapt", *other]) == 2
    assert f"{other[0]} does not go with --adapt" in capsys.readouterr().err


def test_only_stim_circuits_are_adapted(source, capsys):
    assert main(["route", source, "--adapt"]) == 2
    assert "--adapt is for Stim circuits" in capsys.readouterr().err


def test_ranges_on_the_command_line(save, capsys):
    path = save("kick.qasm", "input float J; qubit[2] q; rzz(J) q[0], q[1];")
    command = ["route", str(path), "--device", "fake_fractional", "--json"]
    for flags, count in (([], 2), (["--range", "J=0:pi/4"], 1)):
        assert main([*command, *flags]) == 0
        assert json.loads(capsys.readouterr().out)["count"] == count
    assert main([*command, "--range", "K=0:1"]) == 2
