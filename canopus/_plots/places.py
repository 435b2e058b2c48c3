"""Where to draw each qubit of a device."""

import numpy as np
import rustworkx

from canopus._device.device import Device


def places_of(device: Device) -> np.ndarray:
    if device.coordinates:
        return np.array([(*place, 0, 0)[:2] for place in device.coordinates])
    graph, size = rustworkx.PyGraph(), device.num_qubits
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(device.edges))
    if (places := _in_rows(graph)) is not None:
        return places
    is_ring = all(q - p in (1, size - 1) for p, q in device.edges)
    if is_ring or len(device.edges) == size * (size - 1) // 2:
        angles = np.arange(size) * 2 * np.pi / size
        return np.c_[np.sin(angles), -np.cos(angles)]
    return np.array(list(rustworkx.spring_layout(graph, seed=0, num_iter=200).values()))


def _in_rows(graph: rustworkx.PyGraph) -> np.ndarray | None:
    """Grids and heavy-hex are numbered row by row: an edge goes to the next number, or down."""
    cells = {0: (0, 0)}
    for qubit in (queue := [0]):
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
