"""Schedules of check matrices, and bounds on the distance of any circuit."""

import re

import numpy as np
import pytest

from canopus import qec
from canopus.qec._faults.bound import distance_bound


def rotated_surface_code(d):
    checks = [], []
    for row in range(-1, d):
        for column in range(-1, d):
            square = np.zeros((d, d), int)
            square[max(0, row) : row + 2, max(0, column) : column + 2] = 1
            kind = (row + column) % 2
            is_own_boundary = (row, column)[kind] in (-1, d - 1)
            if square.sum() == 4 or (square.sum() == 2 and is_own_boundary):
                checks[kind].append(square.ravel())
    return tuple(map(np.array, checks))


@pytest.mark.parametrize("d", [3, 5, pytest.param(7, marks=pytest.mark.quality)])
def test_the_surface_code_keeps_its_distance_when_given_as_matrices(d):
    for basis in "XZ":
        circuit = qec.memory_circuit(rotated_surface_code(d), basis=basis)
        assert len(qec.add_noise(circuit, 1e-3).shortest_graphlike_error()) == d


def bound(circuit):
    return distance_bound(qec.add_noise(circuit, 1e-3).detector_error_model())


def searched(circuit):
    errors = qec.add_noise(circuit, 1e-3).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=6,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    return len(errors)


def test_the_bound_is_the_distance_that_stim_finds():
    assert bound(qec.memory_circuit("surface:5", rounds=2)) == 5
    bicycle = qec.memory_circuit("bb18", rounds=1)
    assert bound(bicycle) == searched(bicycle)


@pytest.mark.quality
def test_lost_distance_is_named_for_a_code_that_is_not_graph_like():
    circuit = qec.memory_circuit("bb18", rounds=1)
    with pytest.warns(UserWarning, match="both are upper bounds") as caught:
        result = qec.route(circuit, "chain", effort="fast")
    before, after = map(int, re.findall(r"\d+", str(caught[0].message)))
    assert (before, after) == (searched(circuit), searched(result.circuit))
