import warnings

import numpy as np
import pytest
import stim
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from benchmarks.surgery import surgery
from canopus import qec
from canopus.chiplets import make_device
from canopus.qec._faults.distance import graph_like_distance
from canopus.qec._stim import route as front_end
from tests.qec.stim.support import two_qubit_gates


def distance(circuit):
    return len(qec.add_noise(circuit, 1e-3).shortest_graphlike_error())


def test_lost_distance_is_named():
    with pytest.warns(UserWarning, match="distance from 3 to") as caught:
        result = qec.route(qec.memory_circuit("surface:3"), "chain", effort="fast")
    assert str(caught[0].message).endswith(f"to {distance(result.circuit)}")


@pytest.mark.quality
@pytest.mark.parametrize("code", ["surface:3", "bb18"])
def test_nothing_is_said_of_a_code_that_fits_or_is_not_graph_like(code):
    with warnings.catch_warnings(action="error"):
        qec.route(qec.memory_circuit(code), "grid:7x7", effort="fast")


def test_bridges_keep_the_distance_so_no_search_is_made(monkeypatch):
    monkeypatch.delattr(front_end, "warn_of_lost_distance")
    circuit = surgery(2, 3)
    result = qec.route(circuit, make_device(1, 2, "rotated:5"), effort="fast")
    assert result.cost.count > two_qubit_gates(circuit)
    assert distance(result.circuit) == distance(circuit) == 3


def test_a_product_can_lose_distance_though_no_qubit_moves():
    readout = "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]"
    circuit = stim.Circuit(f"R 0 1 2\nMPP Z0*Z1*Z2\n{readout}\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.warns(UserWarning, match="distance from 3 to 2"):
        result = qec.route(circuit, "ring:3", effort="fast")
    assert result.initial_layout == result.final_layout and distance(result.circuit) == 2


def test_noise_takes_a_backends_error_rates():
    backend = FakeManilaV2()
    noisy = qec.add_noise(stim.Circuit("CX 1 2"), 1e-5, device=backend)
    assert noisy[1].gate_args_copy() == [pytest.approx(backend.target["cx"][1, 2].error)]


@pytest.mark.quality
@pytest.mark.filterwarnings("ignore:routing has lowered")
@pytest.mark.parametrize(("code", "device"), [("surface:5", "heavy-hex"), ("bb18", "grid")])
def test_a_round_has_at_most_three_layers_of_measurements(code, device):
    routed = qec.route(qec.memory_circuit(code, rounds=4), device, effort="fast").circuit
    layers = map(stim.Circuit, str(routed.flattened()).split("TICK"))
    measuring = sum(any(x.num_measurements for x in layer) for layer in layers)
    assert measuring <= 3 * 4 + 1


@pytest.mark.parametrize("seed", range(40))
def test_the_graph_like_distance_is_stims(seed):
    rng = np.random.default_rng(seed)
    lines = []
    for _ in range(rng.integers(4, 25)):
        detectors = rng.choice(14, rng.choice([1, 2, 2, 2, 3]), replace=False)
        # With an even seed only faults at the boundary flip an observable, as on a planar code.
        flips = rng.random() < 0.3 and (seed % 2 or len(detectors) == 1)
        targets = [f"D{each}" for each in detectors] + [f"L{rng.integers(2)}"] * bool(flips)
        lines.append(f"error(0.1) {' '.join(targets)}")
    model = stim.DetectorErrorModel("\n".join(lines))
    try:
        expected = len(model.shortest_graphlike_error())
    except ValueError:
        expected = None
    assert graph_like_distance(model) == expected
