"""What was released keeps working.

Each folder here is named for a released commit. That commit wrote its JSON files, and wrote or read
its `files/`.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from qiskit import QuantumCircuit

import canopus
from canopus._cli.main import main
from canopus._io.jobs.runner import Journal
from tests.released import interface
from tests.released.commands import COMMANDS, SEVERAL_CODES, STUDY, TIMED_STUDY, keys_of

HERE = Path(__file__).parent
RELEASES = ["11e09af", "9408c81", "cf50fd3"]


def pinned(release, name):
    return json.loads((HERE / release / name).read_text())


def rows_of(table):
    return list(csv.DictReader(Path(table).read_text().splitlines()))


@pytest.fixture
def files(tmp_path, monkeypatch):
    for release in RELEASES:
        folder = shutil.copytree(HERE / release / "files", tmp_path / "files", dirs_exist_ok=True)
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_signatures(release):
    released = pinned(release, "interface.json")
    names = interface.names()
    for name in (name for name in released if " " not in name):
        old, new = released[name], names[name]
        positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        assert all(each in old or each[2] is not None for each in new), name


CHOSEN_AT_RUN_TIME = {"route --isa"}  # each has a test of its own below


@pytest.mark.parametrize("device", ["grid", "device.json"])
def test_route_defaults_to_cx(device, files, capsys):
    Path("bell.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; cx q[0], q[1];')
    assert main(["route", "bell.qasm", "--device", device, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["isa"] == "cx"


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    released = pinned(release, "interface.json")
    flags = interface.flags()
    for name in (name for name in released if " " in name):
        (old_default, old_choices), (default, choices) = released[name], flags[name]
        assert default == old_default or name in CHOSEN_AT_RUN_TIME, name
        assert not choices or (old_choices and set(old_choices) <= set(choices)), name


@pytest.mark.quality
@pytest.mark.parametrize("command", COMMANDS)
def test_json_keys(command, files, capsys):
    assert main([*command.split(), "--json"]) == 0
    keys = keys_of(json.loads(capsys.readouterr().out))
    for release in RELEASES:
        assert set(pinned(release, "json_keys.json").get(command, ())) <= keys


def test_an_isa_file(files):
    isa = canopus.ISA.load("isa.toml")
    assert (isa.name, isa.cost(0.5, 0, 0), isa.cost(0.5, 0.25, 0)) == ("cz-and-b", 1, 1.25)


def test_a_device_file(files):
    device, stored = canopus.Device.load("device.json"), json.loads(Path("device.json").read_text())
    assert stored.pop("version") == 1
    assert {key: json.loads(json.dumps(getattr(device, key))) for key in stored} == stored


def test_a_code_file_and_its_schedule(files):
    command = "requp program.hfq --code code.toml --cores 2 --schedule again.json"
    assert main(command.split()) == 0
    old, new = (json.loads(Path(name).read_text()) for name in ("schedule.json", "again.json"))
    assert old == new


@pytest.mark.quality
def test_a_result_table_and_its_journal(files):
    def columns():
        return next(csv.reader(Path("study/results.csv").read_text().splitlines()))

    (entry,), old_columns = Path("study/.finished").iterdir(), columns()
    assert Journal(Path("study")).read(entry.stem)["count"] == 7
    assert main(f"explore {STUDY} --isas cx -o study".split()) == 0
    assert columns()[: len(old_columns)] == old_columns


def test_an_edge_table(files):
    device = canopus.Device.load("edges.csv")
    assert (device.edges, device.errors) == (((0, 1), (1, 2)), (0.001, 0.004))


def test_files_of_check_matrices(files):
    assert canopus.qec.memory_circuit("hx.csv,hz.csv").num_observables == 2


@pytest.mark.quality
def test_a_result_table_keeps_its_frames_column(files):
    old_columns = Path("framed/results.csv").read_text().splitlines()[0]
    assert main(f"explore {STUDY} --isas cx -o framed".split()) == 0
    assert Path("framed/results.csv").read_text().startswith(old_columns)
    assert "frames" in old_columns


@pytest.mark.quality
def test_a_table_of_error_rates_and_its_journal(files):
    old_columns = Path("rates/error_rates.csv").read_text().splitlines()[0]
    journal = Journal(Path("rates"))
    assert all(journal.read(x.stem) is not None for x in Path("rates/.finished").iterdir())
    assert main([*COMMANDS[6].split(), "-o", "rates"]) == 0
    assert Path("rates/error_rates.csv").read_text().startswith(old_columns)


def test_a_device_file_with_times_and_lifetimes(files):
    device = canopus.Device.load("timed_device.json")
    stored = json.loads(Path("timed_device.json").read_text())
    assert stored.pop("version") == 1
    for key, value in stored.items():
        np.testing.assert_array_equal(getattr(device, key), value, err_msg=key)


@pytest.mark.parametrize(("angle", "error", "duration"), [(2, 0.004, 6e-8), (4, 0.003, 4e-8)])
def test_an_isa_file_with_errors_and_times(angle, error, duration, files):
    circuit = QuantumCircuit(2)
    circuit.rzz(np.pi / angle, 0, 1)
    loss = canopus.route(circuit, "chain:2", isa="timed_isa.toml").loss
    assert loss.duration == pytest.approx(duration)
    assert loss.success == pytest.approx(1 - 5 / 4 * error)  # as it is an average infidelity


@pytest.mark.parametrize("folder", ["timed", "codes"])
def test_every_entry_of_a_journal_is_read_whole(folder, files):
    entries = list(Path(folder, ".finished").iterdir())
    read = [Journal(Path(folder)).read(entry.stem) for entry in entries]
    assert entries and read == [json.loads(entry.read_text())["result"] for entry in entries]


def assert_same_cases(old, new, labels):
    """The new table has the old one's columns first, and its rows with every cell filled."""
    assert old and len(new) == len(old)
    for before, after in zip(old, new, strict=True):
        assert list(after)[: len(before)] == list(before)
        assert [after[label] for label in labels] == [before[label] for label in labels]
        assert all(bool(after[column]) == bool(before[column]) for column in before)


@pytest.mark.quality
def test_a_result_table_with_losses(files):
    old = rows_of("timed/results.csv")
    assert all(row["loss"] and row["duration"] for row in old)
    assert main([*TIMED_STUDY.split(), "-o", "timed"]) == 0
    assert_same_cases(old, rows_of("timed/results.csv"), ["circuit", "isa", "device", "qubits"])


@pytest.mark.quality
def test_the_files_of_a_study_of_several_codes(files):
    def sinter_labels():
        return [each.json_metadata for each in sinter.read_stats_from_csv_files("codes/sinter.csv")]

    tables = {name: rows_of(f"codes/{name}.csv") for name in ("error_rates", "surface_codes")}
    old_labels = sinter_labels()
    circuits = {path: stim.Circuit.from_file(path) for path in Path("codes").glob("*.stim")}
    assert len(circuits) == 4
    for path in circuits:
        path.unlink()

    assert main([*SEVERAL_CODES.split(), "-o", "codes"]) == 0
    labels = ["code", "device", "isa", "noise", "compiler", "p", "basis", "rounds"]
    for name, old in tables.items():
        assert_same_cases(old, rows_of(f"codes/{name}.csv"), labels)
    for before, after in zip(old_labels, sinter_labels(), strict=True):
        assert before.keys() <= after.keys()
        assert all(before[label] == after[label] for label in labels)
    for path, circuit in circuits.items():
        again = stim.Circuit.from_file(path)
        assert again.num_measurements == circuit.num_measurements
        assert again.num_detectors >= circuit.num_detectors  # with those of the other basis
