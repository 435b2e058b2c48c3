import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import efficient_su2
from qiskit_ibm_runtime.fake_provider import FakeKingston

from canopus._core.device.build import build_coupling
from canopus._core.device.device import as_device
from canopus._core.isa.isa import ISA
from canopus._routing.layout.arrays import as_arrays
from canopus._routing.layout.long_paths import PathAnnealer
from tests.support import checked, random_edges


def annealed(graph, length, is_closed, seed, price=lambda p, q: 0.0):
    arrays = as_arrays(build_coupling(as_device(list(graph.edges)), ISA.load("cx")))
    prices = np.array([price(p, q) for p, q in arrays.edges[["p", "q"]].tolist()])
    annealer = PathAnnealer(arrays, prices, np.random.default_rng(seed))
    return annealer.anneal(length, is_closed, list(graph))


def heavy_hexagons(rows, columns):
    graph = nx.Graph()
    for edge in nx.hexagonal_lattice_graph(rows, columns).edges:
        graph.add_edges_from((end, edge) for end in edge)
    return nx.convert_node_labels_to_integers(graph)


@pytest.mark.parametrize("is_closed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_result_is_a_simple_path_or_cycle_on_any_graph(seed, is_closed):
    rng = np.random.default_rng(seed)
    graph = nx.Graph(random_edges(rng, 25))
    path = annealed(graph, 20, is_closed, seed, lambda p, q: rng.normal())
    if not path:
        assert is_closed
        assert nx.is_forest(graph)
        return
    assert nx.is_simple_path(graph, path)
    assert not is_closed or (len(path) > 2 and graph.has_edge(path[0], path[-1]))


def test_a_tree_has_no_cycle():
    assert annealed(nx.balanced_tree(2, 4), 24, True, 0) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_comes_near_the_longest(seed):
    graph = heavy_hexagons(3, 4)
    longest = max(map(len, nx.simple_cycles(graph)))
    assert len(annealed(graph, len(graph), True, seed)) >= 0.85 * longest


def test_a_cycle_avoids_a_poor_site():
    graph = heavy_hexagons(3, 4)
    for poor in range(0, len(graph), 9):
        cycle = annealed(graph, 56, True, 0, lambda *edge, poor=poor: 20.0 * (poor in edge))
        assert poor not in cycle
        assert len(cycle) >= 48


@pytest.mark.parametrize(("size", "most"), [(85, 1.35), (100, 1.7)])
def test_a_ring_that_fits_no_cycle_of_the_chip_takes_few_swaps(size, most):
    """The chip's working cycles have multiples of 4 sites, up to 96."""
    circuit = efficient_su2(size, reps=4, entanglement="circular")
    result = checked(circuit, FakeKingston().target, effort="fast")
    assert result.cost.count <= most * 4 * size


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("device", ["ring:130", "chain:130"])
def test_a_ring_is_folded_where_no_cycle_is_short_enough(device, seed):
    """Folded flat, a step takes two CX for each link and a SWAP for every other one."""
    size = 60
    steps = 3
    circuit = QuantumCircuit(size)
    for _ in range(steps):
        for qubit in [*range(0, size, 2), *range(1, size, 2)]:
            circuit.rzz(Parameter(f"J{len(circuit)}"), qubit, (qubit + 1) % size)
        circuit.rx(0.4, circuit.qubits)
    result = checked(circuit, device, seed=seed)
    assert result.cost.count <= steps * (2 * size + 3 * size / 2)


def test_pins_hold_in_a_long_ring():
    circuit = QuantumCircuit(31)
    circuit.cx(range(31), [*range(1, 31), 0])
    result = checked(circuit, "heavy-hex:156", effort="fast", initial_layout={3: 40})
    assert result.initial_layout[3] == 40
