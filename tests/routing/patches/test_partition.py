from itertools import combinations

import pytest

from canopus._core.base.graphs import graph_of
from canopus._routing.patches import partition


@pytest.mark.parametrize("has_metis", [True, False])
def test_cliques_in_a_ring_stay_whole(monkeypatch, has_metis):
    if not has_metis:
        monkeypatch.setattr(partition, "find_spec", lambda _: None)
    cliques = [list(range(k, 15, 3)) for k in range(3)]
    gates = [(a, b, 1) for clique in cliques for a, b in combinations(clique, 2)]
    graph = graph_of(range(15), [(0, 4, 1), (1, 5, 1), (2, 3, 1), *gates])
    assert sorted(map(sorted, partition.partition(graph, [5, 5, 5]))) == cliques
