"""Small circuits on devices so large that only a part is searched."""

import pytest
from qiskit import QuantumCircuit

from canopus import Device
from tests.support import assert_on_edges, checked, qft


def test_a_ring_fits_a_large_grid_with_no_swap():
    circuit = QuantumCircuit(8)
    circuit.cx(range(8), [*range(1, 8), 0])
    result = checked(circuit, "grid:30x30", frames=False)
    assert result.cost.count == 8 and result.circuit.num_qubits == 900
    assert_on_edges(result.circuit, Device.load("grid:30x30").edges)


@pytest.mark.parametrize("pins", [{0: 899}, {0: 0, 3: 899}, {0: 29, 1: 870, 2: 465}])
def test_pinned_qubits_start_on_their_sites_however_far_apart(pins):
    result = checked(qft(4), "grid:30x30", initial_layout=pins)
    assert {qubit: result.initial_layout[qubit] for qubit in pins} == pins
    assert_on_edges(result.circuit, Device.load("grid:30x30").edges)


def test_a_pin_chooses_the_smaller_part_of_a_device():
    edges = [(site, site + 1) for site in range(399) if site != 389]
    result = checked(qft(4), edges, initial_layout={0: 395})
    assert min(result.initial_layout + result.final_layout) >= 390
    assert_on_edges(result.circuit, edges)
