import csv
import json

import numpy as np
import pytest
import sinter
import stim
from distributed import LocalCluster

import canopus
from canopus._cli.main import main
from canopus._cli.qec import _codes, _tables
from canopus.qec import ErrorRate, experiment, memory_circuit
from canopus.qec._studies.cases import cases_of
from canopus.qec._studies.rows import per_qubit_round
from canopus.qec._studies.surface_rivals import distance_within

pytestmark = pytest.mark.filterwarnings("ignore:routing.* has lowered")

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
FOUR = [[1, 1, 1, 1]]  # each matrix of the [[4,2,2]] code
HAMMING = [[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]]
REPETITION = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=4)


@pytest.fixture(scope="module")
def fast():
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as cluster:
        yield {"scheduler": cluster.scheduler_address, "effort": "fast"}


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.quality
def test_one_command_runs_codes_devices_isas_and_bases(fast, tmp_path, capsys):
    np.savez(tmp_path / "four.npz", hx=FOUR, hz=FOUR)
    out = tmp_path / "out"
    command = ["qec", "--code", "surface:2", "--code", str(tmp_path / "four.npz"), "--p", "5e-3"]
    command += ["--device", "grid:3x3,chain:6", "--isa", "cx", "stab", "--basis", "both"]
    command += ["--noise", "SI1000, measurement=3.0", "--rounds", "2", "--shots", "100"]
    command += ["--effort", "fast", "--scheduler", fast["scheduler"], "-o", str(out)]
    assert main([*command, "--json"]) == 0
    printed = capsys.readouterr()
    rows = json.loads(printed.out)["rows"]
    labels = ("code", "basis", "device", "isa", "compiler")
    assert len(rows) == len({tuple(row[name] for name in labels) for row in rows}) == 48
    assert {(row["noise"], row["rounds"]) for row in rows} == {("si1000,measurement=3", 2)}
    failed = {(row["code"], row["device"]) for row in rows if row["error"]}
    assert failed == {("surface:2", "chain:6")} and "8 of 48 cases failed" in printed.err
    unrouted = [row for row in rows if row["compiler"] == "all-to-all"]
    sizes = {(row["code"], row["logical_qubits"], row["physical_qubits"]) for row in unrouted}
    assert sizes == {("surface:2", 1, 7), ("four.npz", 2, 6)}
    assert {row["distance_bound"] for row in unrouted if row["code"] == "surface:2"} == {2}

    stats = sinter.read_stats_from_csv_files(out / "sinter.csv")
    sampled = [row for row in rows if not row["error"]]
    assert [(each.shots, each.errors, each.json_metadata["isa"]) for each in stats] == [
        (row["shots"], row["failures"], row["isa"]) for row in sampled
    ]
    rivals = [(row["code"], row["basis"]) for row in table(out / "surface_codes.csv")]
    assert rivals == [("surface:2", "Z"), ("surface:2", "X")]
    assert len(list(out.glob("routed-*.stim"))) == 12
    routed = stim.Circuit.from_file(out / "routed-four_npz-chain_6-stab-x.stim")
    assert (routed.num_observables, routed.num_qubits) == (2, 6)
    assert "at most 2" in "".join(_tables([ErrorRate(**row) for row in rows]))


def test_rows_describe_a_stim_circuit(fast):
    *_, row = experiment(REPETITION, "chain", p=0.02, shots=2000, **fast)
    figures = row.rounds, row.basis, row.logical_qubits, row.physical_qubits, row.distance_bound
    assert figures == (4, "", 1, 5, 3)
    per_round = sinter.shot_error_rate_to_piece_error_rate(row.rate, pieces=4)
    assert row.low_per_qubit_round < row.rate_per_qubit_round == pytest.approx(per_round)


def test_the_noise_is_the_users_own_or_the_devices(fast):
    circuit = stim.Circuit("R 0 1\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]")
    options = {"shots": 4000, "failures": 4000, **fast}
    for row in experiment(circuit, noise={"reset": 0, "measurement": 200}, **options):
        assert row.rate == pytest.approx(0.2, abs=0.03)
    device = canopus.Device([(0, 1)], readout_errors=0.3)
    for row in experiment(circuit, device, noise="calibrated,reset=0", **options):
        assert row.rate == pytest.approx(0.3, abs=0.03)
    with pytest.raises(canopus.CanopusError, match="no calibrated noise"):
        experiment(circuit, noise="calibrated")


def test_a_decoder_object_is_pickled_and_the_journal_tells_two_apart(fast, tmp_path):
    class Constant(sinter.Decoder):
        def __init__(self, flip):
            self.flip = flip

        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.full((len(bit_packed_detection_event_data), 1), self.flip, np.uint8)

    options = {"shots": 100, "p": 0.01, "output": tmp_path, **fast}
    never, always = (experiment(REPETITION, decoder=Constant(k), **options)[0] for k in (0, 1))
    assert never.decoder == "Constant"
    assert never.failures < 50 and never.failures + always.failures == 100  # on the same shots


@pytest.mark.parametrize(("rate", "qubits", "rounds"), [(1e-9, 12, 12), (0.3, 4, 6), (0.4, 1, 3)])
def test_the_rate_per_qubit_and_round_is_sinters(rate, qubits, rounds):
    any_qubit = sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=qubits)
    expected = 1 - (1 - any_qubit) ** (1 / qubits)
    assert per_qubit_round(rate, qubits, rounds) == pytest.approx(expected, rel=1e-3)
    assert (per_qubit_round(0, qubits, rounds), per_qubit_round(1, qubits, rounds)) == (0, 0.5)


@pytest.mark.parametrize("distance", [3, 4, 7])
def test_surface_codes_get_no_more_qubits(distance):
    patch = len(memory_circuit(f"surface:{distance}").get_final_qubit_coordinates())
    assert distance_within(4 * patch, 4) == distance
    assert distance_within(4 * patch - 1, 4) == distance - 1


def test_lists_are_told_from_matrices_and_edges(save):
    def names(code, device="grid:3x3"):
        cases = cases_of(code, device, "cx", None, None, "bp-osd")
        in_z = (case for case in cases if case.memory.basis != "X")
        return [(case.memory.code, case.device_name) for case in in_z]

    files = [str(save(name, "1,1,1,1\n")) for name in ("hx.csv", "hz.csv")]
    for pair in ([FOUR, FOUR], (np.array(FOUR * 2), FOUR * 2), files):
        assert names(pair) == [("code", "grid:3x3")]
    assert [code for code, _ in names([(FOUR, FOUR), (FOUR, FOUR)])] == ["code", "code-2"]
    assert [code for code, _ in names({"mine": REPETITION})] == ["mine"]
    edges = [(0, 1), (1, 2)]
    assert [device for _, device in names(REPETITION, edges)] == ["device"]
    assert [device for _, device in names(REPETITION, [edges, edges])] == ["device", "device-2"]
    typed = ["bb18,surface:3", "[[72,12,6]]", "hx.csv,hz.csv", "a.stim,b.stim"]
    assert _codes(typed) == ["bb18", "surface:3", *typed[1:3], "a.stim", "b.stim"]


def test_a_code_that_is_no_graph_is_not_matched_in_silence():
    (tile,) = cases_of("tile:3x3:1+x2y+x2y2:y2+xy2+x2", "grid", "cx", 1, "Z", "auto")
    with pytest.warns(UserWarning, match="bp-osd may fail far less"):
        (steane,) = cases_of((HAMMING, HAMMING), "grid", "cx", 1, "Z", "auto")
    assert (tile.memory.decoder.name, steane.memory.decoder.name) == ("bp-osd", "pymatching")


def test_the_summary_says_where_a_distance_is_a_bound(save, capsys):
    path = save("memory.stim", str(memory_circuit((HAMMING, HAMMING), rounds=1)))
    assert main(["route", str(path), "--device", "full", "--effort", "fast"]) == 0
    assert "distance: at most" in capsys.readouterr().err
