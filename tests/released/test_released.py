"""What was released keeps working.

Each folder here is named for a released commit. That commit wrote its JSON files and its `files/`.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import canopus
from canopus._cli.main import main
from canopus._io.jobs.runner import Journal
from tests.released import interface
from tests.released.commands import COMMANDS, STUDY, keys_of

HERE = Path(__file__).parent
RELEASES = ["11e09af", "9408c81"]


def pinned(release, name):
    return json.loads((HERE / release / name).read_text())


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
