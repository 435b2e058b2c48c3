"""The names of tile codes, directional codes, tori and hexagonal lattices."""

import networkx as nx
import numpy as np
import pytest
from ldpc.mod2 import rank

from canopus import CanopusError, Device, qec
from canopus.qec._codes.css import as_code


@pytest.mark.parametrize(
    ("name", "weight", "distance"), [("tile288-12", 6, 12), ("[[288,8,14]]", 8, 14)]
)
def test_the_published_tile_codes(name, weight, distance):
    code = as_code(name)
    x_checks, z_checks = code.checks["X"], code.checks["Z"]
    assert not (x_checks @ z_checks.T % 2).any()
    assert x_checks.shape[1] == 288
    assert 288 - rank(x_checks) - rank(z_checks) == 8
    assert x_checks.sum(axis=1).max() == z_checks.sum(axis=1).max() == weight
    assert code.rounds == distance


def test_the_smallest_tile_gives_the_unrotated_surface_code():
    assert as_code("tile:3x3:1+x:1+y").checks["X"].shape == (12, 25)
    noisy = qec.add_noise(qec.memory_circuit("tile:3x3:1+x:1+y", rounds=2), 1e-3)
    assert (noisy.num_observables, len(noisy.shortest_graphlike_error())) == (1, 4)


def test_a_word_names_the_tile_of_its_walk():
    walked, short, tile = (
        as_code(name).checks
        for name in (
            "directional:3x3:NNESENN",
            "directional:3x3:n^2esen2",
            "tile:3x3:y2+xy:1+y+xy+x2y+x2y2",
        )
    )
    for basis in "XZ":
        np.testing.assert_array_equal(walked[basis], tile[basis])
        np.testing.assert_array_equal(short[basis], tile[basis])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tile:0x3:1+x:1+y", "must have from 4 to"),
        ("tile:3x3:1+x999999:y", "must have from 4 to"),
        ("tile:3x3:1+z:y", "cannot read the term 'z'"),
        ("tile:3x3:1+1:y", "none of them twice"),
        ("directional:3x3:nn", "qubits of both kinds"),
        ("directional:3x3:nex", "unknown code"),
        ("directional:3x3:ne", "no logical qubit"),
    ],
)
def test_a_bad_code_is_named(name, cause):
    with pytest.raises(CanopusError, match=cause):
        qec.memory_circuit(name)


@pytest.mark.parametrize(("rows", "columns"), [(4, 6), (3, 3), (2, 5), (1, 4)])
def test_a_torus_is_a_periodic_grid(rows, columns):
    expected = nx.grid_2d_graph(rows, columns, periodic=True)
    edges = {tuple(sorted(r * columns + c for r, c in edge)) for edge in expected.edges}
    assert set(Device.load(f"torus:{rows}x{columns}").edges) == edges


def test_a_hexagonal_lattice_has_only_faces_of_six():
    graph = nx.Graph(Device.load("hex:4x7").edges)
    assert len(graph) == 28 and nx.is_connected(graph)
    assert max(degree for _, degree in graph.degree) == 3
    assert [len(cycle) for cycle in nx.minimum_cycle_basis(graph)] == [6] * (3 + 2 + 3)


@pytest.mark.parametrize("name", ["torus:5", "hex:0x4", "torus:4x"])
def test_a_bad_size_is_named(name):
    with pytest.raises(CanopusError, match="needs a positive whole size"):
        Device.load(name)
