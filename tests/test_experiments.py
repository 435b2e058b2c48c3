"""The benchmarks of large experiments, of the loss's ranking, and of tile codes."""

import networkx as nx
import pytest
from qiskit.quantum_info import Statevector

from benchmarks import experts, ranking, tiles
from benchmarks.chips import good_line, target_of
from benchmarks.tile_rates import ROUNDS, Case, Count, Curve, largest_distance
from tests.support import assert_on_edges, qft

CHIP = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(2, 2))
nx.set_edge_attributes(CHIP, {edge: 0.01 + k / 1000 for k, edge in enumerate(CHIP.edges)}, "loss")


def distribution(circuit):
    reads = (item for item in circuit.data if item.name == "measure")
    qubits = [circuit.find_bit(item.qubits[0]).index for item in reads]
    bits = [circuit.find_bit(x.clbits[0]).index for x in circuit.data if x.name == "measure"]
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([qubit for _, qubit in sorted(zip(bits, qubits, strict=True))])


@pytest.mark.parametrize(
    "make",
    [
        lambda: experts.kicked_ising(CHIP, 8, steps=2),
        lambda: experts.qaoa(CHIP, nx.random_regular_graph(3, 8, seed=0), layers=3),
        lambda: experts.two_paths(5),
    ],
    ids=["ising", "qaoa", "two paths"],
)
def test_the_experts_circuit_gives_the_same_results_and_fits(make):
    written, by_hand, layout = make()
    assert distribution(by_hand) == pytest.approx(distribution(written), abs=1e-9)
    if layout is not None:
        edges = CHIP.subgraph(layout).edges
        assert_on_edges(by_hand, [(layout.index(p), layout.index(q)) for p, q in edges])


def test_the_line_is_the_best_of_a_small_chip():
    paths = (
        p for a in CHIP for p in nx.all_simple_paths(CHIP, a, set(CHIP) - {a}, 5) if len(p) == 6
    )
    least = min(nx.path_weight(CHIP, path, "loss") for path in paths)
    assert nx.path_weight(CHIP, good_line(CHIP, 6), "loss") == pytest.approx(least)


@pytest.mark.quality
def test_the_loss_ranks_plans_as_a_noisy_simulation_does():
    estimates, simulated = ranking.compare(qft(5), target_of("fake_sherbrooke"))
    assert ranking.correlations(estimates, simulated)[0] > 0.7
    # The loss counts errors. A state feels all of them at most, and a lone qubit two in three.
    for estimate, felt in zip(estimates, simulated, strict=True):
        assert 2 / 3 < felt / (estimate.gates + estimate.waiting) < 1


def test_surface_codes_get_no_more_qubits_than_the_routed_code():
    assert [largest_distance(qubits, 8) for qubits in (8 * 49 - 1, 8 * 49, 8 * 71)] == [4, 5, 6]


@pytest.mark.parametrize(
    ("crossing", "said"),
    [
        (1.5e-3, "wins below p = 1.5e-03, within the sampled range"),
        (5e-4, "wins below p = 5.0e-04, extrapolated"),
        (5e-5, "loses at every p"),
        (5e-3, "wins at every p"),
    ],
)
def test_the_crossing_of_two_power_laws(crossing, said):
    noises, shots = (2e-3, 1e-3), 10**12

    def curve(power, logicals):
        rates = (1e-8 * (p / crossing) ** power for p in noises)
        shares = (1 - (1 - rate) ** (logicals * ROUNDS) for rate in rates)
        return Curve(100, [Count(round(share * shots), shots, logicals) for share in shares])

    assert tiles.verdict(noises, curve(3, 8), curve(2, 1)).startswith(said)


def test_a_noise_with_no_failure_is_shown_as_a_bound(tmp_path):
    case = Case("small", "", "grid", (2e-3, 1e-3))
    routed = Curve(68, [Count(20, 100, 2), Count(0, 100, 2)])
    surface = Curve(62, [Count(20, 1000, 1), Count(5, 1000, 1)])
    comparison = tiles.Comparison(case, routed, {4: surface, 5: surface})
    table = tiles.table(comparison)
    assert "0.0e+00 (0.0e+00 to 3.1e-03)" in table  # about 3.7 in 100 shots, 2 qubits and 6 rounds
    assert "too few failures to say" in table
    tiles.draw([comparison], tmp_path / "tiles.png")
    assert (tmp_path / "tiles.png").read_bytes().startswith(b"\x89PNG")
