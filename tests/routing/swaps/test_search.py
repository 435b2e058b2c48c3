from itertools import product

import numpy as np
import pytest
import rustworkx
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks

import canopus
from canopus import CanopusError, Device
from canopus._routing.swaps import tuning
from canopus.explore._families import adder, grover, qaoa, quantum_volume
from tests.support import assert_on_edges, assert_same_unitary, pairs_used, qft


def on_pairs(width, pairs):
    """CZ gates that neither commute nor merge."""
    circuit = QuantumCircuit(width)
    for pair in pairs:
        circuit.cz(*pair)
        circuit.rx(0.4, list(pair))
    return circuit


def blocks_and_depth(circuit):
    merged = PassManager([ConsolidateBlocks(force_consolidate=True)]).run(circuit)
    return len(pairs_used(merged)), merged.depth(lambda item: len(item.qubits) == 2)


@pytest.mark.quality
@pytest.mark.parametrize("width", [6, 12, 15])
def test_the_proven_optimum_for_qft_on_a_chain(width):
    shuffled = QuantumCircuit(width).compose(
        qft(width), np.random.default_rng(0).permutation(width).tolist()
    )
    for circuit in (qft(width), qft(width).inverse(), shuffled):
        routed = canopus.route(circuit, "chain", frames=False).circuit
        assert blocks_and_depth(routed) == (width * (width - 1) // 2, 2 * width - 3)


@pytest.mark.quality
@pytest.mark.parametrize(
    ("width", "grid", "published"), [(6, "2x3", (15, 9)), (12, "3x4", (75, 33))]
)
def test_qft_on_grids_matches_the_paper(width, grid, published):
    found = blocks_and_depth(canopus.route(qft(width), f"grid:{grid}", frames=False).circuit)
    assert np.less_equal(found, published).all()


@pytest.mark.quality
@pytest.mark.parametrize(
    ("name", "share"), [*product(["grid:7x8", "heavy-hex:156"], [0.4, 0.6, 0.8, 0.9, 1.0])]
)
def test_a_hidden_perfect_layout_is_found(name, share):
    device, rng = Device.load(name), np.random.default_rng(0)
    edges = rng.permutation(device.edges)[: int(share * len(device.edges))]
    circuit = on_pairs(device.num_qubits, rng.permutation(device.num_qubits)[edges].tolist())
    result = canopus.route(circuit, device)
    assert (result.cost.count, result.final_layout) == (len(edges), result.initial_layout)


@pytest.mark.parametrize(("width", "device"), [(100, "grid:10x10"), (110, "heavy-hex:156")])
def test_a_long_path_needs_no_swap(width, device):
    circuit = on_pairs(width, [(q, q + 1) for q in range(width - 1)])
    assert canopus.route(circuit, device, effort="fast").cost.count == width - 1


def test_an_odd_ring_has_no_perfect_layout_in_a_grid():
    circuit = on_pairs(41, [(q, (q + 1) % 41) for q in range(41)])
    result = canopus.route(circuit, "grid:12x12", effort="fast")
    canopus.verify(circuit, result)
    assert result.cost.count > 41


def test_an_odd_ring_costs_little_more_in_a_grid():
    circuit = on_pairs(41, [(q, (q + 1) % 41) for q in range(41)])
    assert canopus.route(circuit, "grid:12x12", effort="fast").cost.count <= 45


def test_absorption_by_isa():
    triangle = on_pairs(3, [(0, 1), (1, 2), (0, 2)])
    costs = [
        canopus.route(triangle, "chain", isa=isa).cost.count for isa in ("cx", "stab", "sqisw")
    ]
    assert costs == [4, 3, 4.5]
    assert canopus.route(triangle, "chain", absorb=False).cost.count == 6


def test_commutation_lowers_the_count():
    on, off = (canopus.route(qaoa(16, 5), "grid", commute=flag).cost for flag in (True, False))
    assert on.count < 0.95 * off.count


@pytest.mark.quality
@pytest.mark.parametrize("circuit", [qaoa(20), quantum_volume(14, 8)], ids=["qaoa", "volume"])
def test_each_objective_wins_on_its_own_figure(circuit):
    count, depth = (
        [canopus.route(circuit, "grid", objective=objective, seed=seed).cost for seed in range(2)]
        for objective in ("count", "depth")
    )
    assert sum(each.count for each in count) < sum(each.count for each in depth)
    assert sum(each.depth for each in depth) < sum(each.depth for each in count)


def test_a_toffoli_is_built_around_whichever_qubit_is_in_the_middle():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    for layout in ([0, 1, 2], [0, 2, 1], [1, 0, 2]):
        for isa, cost in (("cx", 7), ("zzphase", 4.5)):
            result = canopus.route(circuit, "chain:3", isa=isa, initial_layout=layout)
            assert result.cost.count == cost
            assert_same_unitary(circuit, result.circuit)


@pytest.mark.parametrize("circuit", [adder(6), grover(5), grover(5).inverse().decompose("ccx")])
def test_rebuilt_toffolis_keep_the_unitary(circuit):
    result = canopus.route(circuit, "chain", isa="het", effort="fast")
    canopus.verify(circuit, result)
    assert_same_unitary(circuit, result.circuit)


def test_it_ends_even_when_the_score_pushes_gates_apart(monkeypatch):
    for name in ("lookahead", "unlock", "progress"):
        monkeypatch.setitem(tuning.RULES, name, tuning.RULES[name]._replace(value=-3))
    canopus.verify(qft(9), canopus.route(qft(9), "ring:14", effort="fast"))


def test_parts_of_a_circuit_go_where_they_fit():
    rings = [(0, 1, 2), (3, 4, 5), (6, 7, 8, 9)]
    circuit = on_pairs(10, [(ring[k - 1], q) for ring in rings for k, q in enumerate(ring)])
    edges = [(q, q + 1) for q in (0, 1, 2, 3, 4, 10, 11, 12)]  # chains of six and of four
    result = canopus.route(circuit, edges)
    canopus.verify(circuit, result)
    assert_on_edges(result.circuit, edges)
    assert sorted(result.initial_layout[6:]) == [10, 11, 12, 13]
    with pytest.raises(CanopusError, match=r"\(7\) do not fit .* \(6, 4, 1"):
        canopus.route(qft(7), edges)
    with pytest.raises(CanopusError, match="on 0 and 10, but device has no working path"):
        canopus.route(qft(2), edges, initial_layout=[0, 10])


def test_defective_qubits_are_left_alone():
    device = Device(Device.load("grid:3x3").edges, defective=[4])
    routed = canopus.route(qft(8), device).circuit
    assert all(routed.qubits[4] not in item.qubits for item in routed.data)
    with pytest.raises(CanopusError, match="do not fit"):
        canopus.route(qft(9), device)


def test_a_device_far_larger_than_the_circuit():
    result = canopus.route(qft(6), rustworkx.generators.grid_graph(100, 100), effort="fast")
    canopus.verify(qft(6), result)
    assert result.cost.count <= 43  # the optimum on a chain: 15 blocks, 13 with a SWAP


@pytest.mark.quality
def test_a_far_larger_device_is_used_in_two_dimensions():
    circuit = QuantumCircuit(16)
    for edge in rustworkx.generators.grid_graph(4, 4).edge_list():
        circuit.cz(*edge)
    result = canopus.route(circuit, rustworkx.generators.grid_graph(100, 100), effort="fast")
    assert result.cost.count == 24  # every gate is on an edge
