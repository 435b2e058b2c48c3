import pickle

import numpy as np
import pytest
import rustworkx
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap

import canopus
from canopus import CanopusError
from tests.support import (
    ISAS,
    assert_on_edges,
    assert_same_unitary,
    pairs_used,
    qft,
    random_circuit,
    random_edges,
)

NAMES = {
    "cx": {"cx"},
    "zzphase": {"rzz"},
    "sqisw": {"xx_plus_yy", "iswap"},
    "zzphase-mirror": {"rzz", "iswap", "can"},
    "sqisw-mirror": {"xx_plus_yy", "iswap", "cx", "can"},
    "het": {"rzz", "xx_plus_yy", "iswap"},
    "stab": {"cx", "iswap"},
    "zz": {"rzz"},
    "ashn": {"can"},
}


@pytest.mark.parametrize("seed", range(108))
def test_random_circuits_devices_and_isas(seed):
    rng = np.random.default_rng(seed)
    width, isa = rng.integers(2, 6), ISAS[seed % len(ISAS)]
    circuit = random_circuit(rng, width, 25, blur=[0, 1e-9, 1e-12, 1e-10][seed % 4])
    edges = random_edges(rng, width + rng.integers(2))
    result = canopus.route(
        circuit,
        edges,
        isa=isa,
        effort="fast" if seed % 5 else "default",
        objective=rng.choice(["balanced", "count", "depth"]),
        absorb=rng.random() < 0.8,
        commute=rng.random() < 0.8,
        seed=seed,
    )
    assert_on_edges(result.circuit, edges)
    assert set(result.circuit.count_ops()) <= NAMES[isa] | {"u"}
    assert_same_unitary(circuit, result.circuit)
    assert result.circuit.layout.initial_index_layout(True) == result.initial_layout
    assert result.circuit.layout.final_index_layout() == result.final_layout
    canopus.verify(circuit, result)


def test_cost_in_cx_is_qiskits_count_and_depth():
    result = canopus.route(qft(7), "heavy-hex")
    assert result.cost.count == result.circuit.count_ops()["cx"]
    assert result.cost.depth == result.circuit.depth(lambda item: item.name == "cx")


@pytest.mark.quality
def test_same_seed_same_output_on_any_number_of_cores(monkeypatch):
    circuit, outputs = random_circuit(np.random.default_rng(0), 9, 80), []
    untouched = circuit.copy()
    for threads in "135":
        monkeypatch.setenv("CANOPUS_NUM_THREADS", threads)
        routed = canopus.route(circuit, "grid", isa="het", seed=4).circuit
        outputs.append([(i.name, i.params, i.qubits) for i in routed.data])
    assert outputs[0] == outputs[1] == outputs[2]
    assert circuit == untouched


def test_one_way_edges_are_honoured():
    arrows = [(1, 0), (1, 2), (3, 2)]
    result = canopus.route(qft(4), CouplingMap(arrows))
    assert_on_edges(result.circuit, arrows, directed=True)
    assert_same_unitary(qft(4), result.circuit)


def test_a_rustworkx_graph_is_a_device():
    graph = rustworkx.generators.star_graph(5)
    assert all(0 in pair for pair in pairs_used(canopus.route(qft(5), graph).circuit))


@pytest.mark.parametrize("layout", [[5, 0, 3, 1], {2: 0}, {0: 5, 3: 0}])
def test_initial_layout_is_kept(layout):
    result = canopus.route(qft(4), "chain:6", initial_layout=layout)
    pins = layout if isinstance(layout, dict) else dict(enumerate(layout))
    assert {logical: result.initial_layout[logical] for logical in pins} == pins
    assert_same_unitary(qft(4), result.circuit)


def test_results_survive_pickling():
    result = canopus.route(qft(4), "chain", isa="het")
    copy = pickle.loads(pickle.dumps(result))
    canopus.verify(qft(4), copy)
    assert copy == result


@pytest.mark.parametrize("width", [0, 1, 3])
def test_empty_circuits(width):
    result = canopus.route(QuantumCircuit(width), "chain")
    assert (result.cost, len(result.circuit.data)) == (canopus.Cost(0, 0), 0)
    canopus.verify(QuantumCircuit(width), result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "chain:2"}, "3 qubits, but chain:2 has only 2"),
        ({"effort": "max"}, "fast, default, best"),
        ({"objective": "speed"}, "balanced, count, depth"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"initial_layout": [0, 1]}, "lists 2 qubits"),
        ({"initial_layout": [0, 1, 1]}, "two qubits on physical qubit 1"),
        ({"initial_layout": {0: 9}}, "uses qubit 9"),
        ({"initial_layout": {7: 0}}, "names qubit 7"),
        ({"circuit": "x.qasm"}, "expected a QuantumCircuit"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(CanopusError, match=message):
        canopus.route(**{"circuit": qft(3), "device": "chain:3", **options})
