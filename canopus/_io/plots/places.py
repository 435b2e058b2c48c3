"""Where to draw each qubit of a device."""

import numpy as np
import rustworkx

from canopus._core.device.device import Device

_SPRING_ITERATIONS = 200  # of the spring layout. Chosen, not measured.


def places_of(device: Device) -> np.ndarray:
    """Return the (qubits, 2) places: the device's own, or rows, a circle or a spring layout."""
    if device.coordinates:
        return np.array([(*place, 0, 0)[:2] for place in device.coordinates])
    size = device.num_qubits
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(device.edges))
    if (places := _in_rows(graph)) is not None:
        return places
    is_ring = all(q - p in (1, size - 1) for p, q in device.edges)
    is_complete = len(device.edges) == size * (size - 1) // 2
    if is_ring or is_complete:
        angles = np.arange(size) * 2 * np.pi / size
        return np.c_[np.sin(angles), -np.cos(angles)]
    springs = rustworkx.spring_layout(graph, seed=0, num_iter=_SPRING_ITERATIONS)
    return np.array(list(springs.values()))


def _in_rows(graph: rustworkx.PyGraph) -> np.ndarray | None:
    """Return the places of qubits that are numbered row by row, or None if they are not.

    Grids and heavy-hex lattices are: an edge goes to the next number, or down.
    """
    cells = {0: (0, 0)}
    queue = [0]
    for qubit in queue:
        x, y = cells[qubit]
        for other in graph.neighbors(qubit):
            sign = 1 if other > qubit else -1
            cell = (x + sign, y) if abs(other - qubit) == 1 else (x, y + sign)
            if other not in cells:
                queue.append(other)
            if cells.setdefault(other, cell) != cell:
                return None
    if len(set(cells.values())) < graph.num_nodes():
        return None
    return np.array([cells[qubit] for qubit in sorted(cells)], float)
