"""What was released keeps working. The JSON files and `files/` were written by release 0.1.0."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import pytest

import canopus
from canopus._cli.main import main
from canopus._jobs.journal import Journal
from tests.released import interface
from tests.released.commands import COMMANDS, STUDY, keys_of

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "interface.json").read_text())


@pytest.fixture
def files(tmp_path, monkeypatch):
    folder = shutil.copytree(HERE / "files", tmp_path / "files")
    monkeypatch.chdir(folder)
    return folder


def test_names_and_signatures():
    names = interface.names()
    for name in (name for name in PINNED if " " not in name):
        old, new = PINNED[name], names[name]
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


def test_flags():
    flags = interface.flags()
    for name in (name for name in PINNED if " " in name):
        (old_default, old_choices), (default, choices) = PINNED[name], flags[name]
        assert default == old_default or name in CHOSEN_AT_RUN_TIME, name
        assert not choices or (old_choices and set(old_choices) <= set(choices)), name


@pytest.mark.parametrize("command", COMMANDS)
def test_json_keys(command, files, capsys):
    assert main([*command.split(), "--json"]) == 0
    pinned = json.loads((HERE / "json_keys.json").read_text())[command]
    assert set(pinned) <= keys_of(json.loads(capsys.readouterr().out))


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


def test_a_result_table_and_its_journal(files):
    def columns():
        return next(csv.reader(Path("study/results.csv").read_text().splitlines()))

    (entry,), old_columns = Path("study/.finished").iterdir(), columns()
    assert Journal(Path("study")).read(entry.stem)["count"] == 7
    assert main(f"explore {STUDY} --isas cx -o study".split()) == 0
    assert columns()[: len(old_columns)] == old_columns


def test_a_pickled_cost():
    old = b"ccanopus._qiskit.result\nCost\n)\x81(dVcount\nF3.0\nsVdepth\nF2.0\nsb."
    assert pickle.loads(old) == canopus.Cost(3, 2)
