import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
import stim

import canopus
from canopus._cli.main import main
from canopus._core.ir.noise import TYPICAL
from canopus._io.plots.error_rates import COLOURS, Panel, error_rates_figure
from canopus.qec import ErrorRate, add_noise, experiment, memory_circuit
from canopus.qec._faults.risk import Fault, small_sets
from canopus.qec._studies.baselines import sabre
from tests.qec.stim.support import NATIVE, random_circuit

HAMMING = np.array([[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]])


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(
    ("code", "data", "logical"),
    [
        ("bb18", 18, 4),
        ("[[36, 4, 6]]", 36, 4),
        ("BB72", 72, 12),
        ("bb_144_12_12", 144, 12),
        ("gb48", 48, 6),
        ("gb:23:1+x^5+x^8+x^12:1+x+x^5+x^7", 46, 2),
        (SimpleNamespace(matrix_x=np.vstack([HAMMING, [0] * 7])[:3], matrix_z=HAMMING), 7, 1),
    ],
)
def test_codes_have_their_published_sizes(code, data, logical, basis):
    circuit = memory_circuit(code, rounds=2, basis=basis)
    assert circuit.num_measurements - 2 * (circuit.num_qubits - data) == data
    assert circuit.detector_error_model().num_observables == logical  # and all is deterministic


@pytest.mark.parametrize(("code", "distance"), [("bb18", 4), ("bb36", 6), ((HAMMING, HAMMING), 3)])
def test_codes_have_their_published_distances(code, distance):
    circuit = memory_circuit(code, rounds=1)
    circuit.insert(1, stim.Circuit(f"X_ERROR(0.1) {' '.join(map(str, range(circuit.num_qubits)))}"))
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=8,
        dont_explore_edges_with_degree_above=8,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(found) == distance


@pytest.mark.parametrize(
    ("model", "flips"),
    # The reset; a two-qubit gate; waiting while qubit 1 is measured, and for a gate; and so on.
    [
        ("uniform", [1, 8 / 15, 2 * 0.1 * 2 / 3, 0, 1]),
        ("si1000", [2, 8 / 15, 21 * 0.1 * 2 / 3, 0, 5]),
    ],
)
def test_noise_adds_up_on_one_qubit(model, flips):
    circuit = stim.Circuit("R 0 1 2\nCZ 0 1\nM 1\nCZ 1 2\nCZ 0 2\nM 0\nDETECTOR rec[-1]")
    device = canopus.Device([(0, 1), (1, 2), (0, 2)], errors=[1e-6, 1e-6, 0])
    (error,) = add_noise(circuit, 1e-6, model=model, device=device).detector_error_model()
    assert error.args_copy()[0] == pytest.approx(1e-6 * sum(flips), rel=1e-4)


def test_risk_sees_a_bad_hook():
    """In a distance-3 code, two faults suffice if a hook lies along a logical operator."""
    x_checks = {10: [0, 1, 3, 4], 11: [4, 5, 7, 8], 12: [1, 2], 13: [6, 7]}
    z_checks = {14: [1, 2, 4, 5], 15: [3, 4, 6, 7], 16: [0, 3], 17: [5, 8]}
    along_rows, along_columns = (
        small_sets(
            [Fault((10, q), True, 1) for q in order], 10, {"X": x_checks, "Z": z_checks}, TYPICAL
        )
        for order in ([0, 1, 3, 4], [0, 3, 1, 4])
    )
    assert along_columns > 2 * along_rows > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_sabre_baseline_does_what_its_input_does(seed):
    unitary = stim.Circuit(
        "\n".join(f"CX {k % 5} {(k + 1 + k * seed % 4) % 5}\nH {k % 3}" for k in range(12))
    )
    circuit = (
        random_circuit(seed) + stim.Circuit("R 0 1 2 3 4\nM 0\nX 1\nM 1\nCX rec[-1] 2") + unitary
    )
    circuit += unitary.inverse() + stim.Circuit("M 0 1 2 3 4")
    circuit += stim.Circuit("\n".join(f"DETECTOR rec[-{k}]" for k in range(1, 6)))
    device = canopus.Device.load("chain:5")
    routed = sabre(circuit, device, canopus.ISA.load("stab"), seed)
    assert routed.reference_detector_and_observable_signs()[0].tolist() == [0, 0, 1, 1, 0]
    assert not routed.compile_detector_sampler().sample(20).any()
    gates = (g for x in routed if x.name in NATIVE["stab"] for g in x.target_groups())
    assert all(abs(a.value - b.value) == 1 for a, b in gates if a.is_qubit_target)


@pytest.mark.quality
def test_an_experiment_orders_the_compilers_and_resumes(tmp_path, capsys):
    arguments = ["qec", "--code", "bb18", "--isa", "stab", "--p", "1e-3,4e-3", "--effort", "fast"]
    arguments += [
        "--basis",
        "Z",
        "--failures",
        "40",
        "--workers",
        "1",
        "-o",
        str(tmp_path),
        "--json",
    ]
    assert main(arguments) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    unrouted, theirs, ours = rows[:3]
    assert unrouted["rate"] < ours["rate"] < ours["high"] < theirs["low"]
    assert (unrouted["gates"], unrouted["decoder"]) == (4 * 108, "bp-osd")
    with (tmp_path / "error_rates.csv").open() as table:
        assert [float(row["rate"]) for row in csv.DictReader(table)] == [r["rate"] for r in rows]

    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob(".finished/*")}
    assert main(arguments) == 0
    assert json.loads(capsys.readouterr().out)["rows"] == rows
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob(".finished/*")} == written


@pytest.mark.quality
@pytest.mark.parametrize("decoder", ["auto", "bp-lsd"])
def test_a_repetition_code_fails_as_often_as_it_should(decoder):
    circuit = stim.Circuit("R 0 1 2\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]")
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1)], 0)
    flip = 2 * 0.05 * 0.95
    for row in experiment(circuit, p=0.05, decoder=decoder, failures=10_000, workers=1):
        assert row.rate == pytest.approx(3 * flip**2 - 2 * flip**3, rel=0.2)
        assert row.decoder == ("pymatching" if decoder == "auto" else decoder)


@pytest.mark.quality
@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        (([[1, 1, 0]], [[1, 1, 0], [0, 1, 1]]), {}, "X check 0 and Z check 1 do not commute"),
        (([[1, 2]], [[1, 1]]), {}, "zeros and ones"),
        (([[1, 1]], [[1, 1]]), {}, "no logical qubit"),
        ("steane", {}, "unknown code"),
        ("gb:5:1+z:1", {}, "the term 'z'"),
        ("missing.npz", {}, "cannot read"),
        ("bb18", {"decoder": "pymatching"}, "does not apply"),
        ("bb18", {"p": 2}, "p must be"),
        ("bb18", {"noise": "loud"}, "unknown noise"),
        ("bb18", {"rounds": 10**9}, "over the limit"),
        ("bb18", {"device": "chain:3"}, "uses 36 qubits"),
        ("bb18", {"isa": "ashn"}, "not Clifford"),
    ],
)
def test_bad_experiments_are_named(code, options, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        experiment(code, **options)


@pytest.mark.filterwarnings("error")
def test_a_plot_of_one_error_rate_gives_no_warning(tmp_path):
    labels = dict.fromkeys(("code", "device", "isa", "noise", "decoder"), "$x^$")
    figures = {
        "rate_per_qubit_round": 0.1,
        "low_per_qubit_round": 0.05,
        "high_per_qubit_round": 0.2,
    }
    rows = [ErrorRate(compiler=by, p=1e-3, rate=0.3, **labels, **figures) for by in COLOURS]
    figure = error_rates_figure([Panel("$x^$", rows, {"$x^$": rows[:1]})], "$x^$")
    figure.savefig(tmp_path / "plot.png")
    low, high = figure.axes[0].get_xlim()
    assert low < 1e-3 < high


@pytest.mark.quality
@pytest.mark.filterwarnings("ignore:routing has lowered")
def test_adapted_rounds_are_a_fourth_compiler(tmp_path):
    options = {"p": 2e-3, "shots": 20_000, "failures": 10**4, "effort": "fast", "workers": 1}
    rows = experiment(
        "surface:3", "heavy-hex:156", basis="Z", adapt=True, output=tmp_path, **options
    )
    assert [row.compiler for row in rows] == ["all-to-all", "sabre", "canopus", "adapted"]
    assert rows[3].high < rows[1].low
    assert stim.Circuit.from_file(tmp_path / "adapted.stim").num_observables == 1
