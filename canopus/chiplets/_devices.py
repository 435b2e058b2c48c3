"""Building chiplet devices, and handing them to Qiskit."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
from qiskit.circuit import Delay, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.transpiler import InstructionProperties, Target

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_QUBITS, check_whole
from canopus._core.device import lattices
from canopus._core.device.build import TYPICAL_ERROR, edge_errors
from canopus._core.device.device import Device, as_device

_GAP = 2  # between chiplets, in the units of their coordinates


def make_device(
    rows: int,
    columns: int,
    chiplet: Any = "grid:4x4",
    *,
    links: int | None = None,
    error: float = TYPICAL_ERROR,
    link_error: float | tuple[float, float] = 10 * TYPICAL_ERROR,
    defects: int | Iterable[int] = 0,
    seed: int = 0,
) -> Device:
    """Build a grid of equal chiplets, numbered row by row, each linked to its neighbours.

    Args:
        rows: How many rows of chiplets.
        columns: How many chiplets in a row.
        chiplet: A device with its size, or "rotated:N": a square lattice turned by 45 degrees, with
            N qubits on each side, which holds a rotated surface code of distance N - 1.
        links: How many on each side, evenly spread. By default every qubit on a side has one.
        error: The error rate of the edges on a chiplet that gives none of its own.
        link_error: One rate, or the range from which each link draws its own.
        defects: The defective qubits, or how many to draw.
        seed: Of those draws.

    Returns:
        The device, with its error rates, coordinates and chiplets.

    Raises:
        CanopusError: An argument is wrong, or the device would be over the limit of size.

    Example:
        >>> make_device(2, 2, "grid:3x3", links=1)
        <Device 2x2 chiplets of grid:3x3: 36 qubits, 52 edges>
    """
    for name, value, least in (("rows", rows, 1), ("columns", columns, 1), ("seed", seed, 0)):
        check_whole(name, value, least)
    one, places = _chiplet(chiplet)
    total = rows * columns * one.num_qubits
    if total > MAX_QUBITS:
        raise CanopusError(f"the device has {total} qubits, over the limit of {MAX_QUBITS}")
    rng = np.random.default_rng(seed)
    offsets = range(0, total, one.num_qubits)  # each chiplet's first qubit

    edges = [(offset + p, offset + q) for offset in offsets for p, q in one.edges]
    errors = list(one.errors or [error] * len(one.edges)) * len(offsets)
    link_edges = _link_edges(rows, columns, places, links)
    edges += link_edges
    errors += rng.uniform(*_error_range(link_error), len(link_edges)).tolist()

    cells = np.array([(column, row) for row, column in product(range(rows), range(columns))])
    pitch = np.ptp(places, axis=0) + _GAP
    coordinates = cells[:, None] * pitch + places
    defective = list(_defects(defects, total, rng))
    for offset in offsets:
        defective += (offset + qubit for qubit in one.defective)
    return Device(
        edges,
        num_qubits=total,
        errors=errors,
        qubit_errors=one.qubit_errors and one.qubit_errors * len(offsets),
        coordinates=coordinates.reshape(-1, 2).tolist(),
        chiplets=np.repeat(range(len(offsets)), one.num_qubits).tolist(),
        defective=defective,
        name=f"{rows}x{columns} chiplets of {one.name}",
    )


def _link_edges(
    rows: int, columns: int, places: np.ndarray, links: int | None
) -> list[tuple[int, int]]:
    """Return the links from each chiplet to the next in its row and the next in its column."""
    size = len(places)
    edges = []
    for k, (row, column) in enumerate(product(range(rows), range(columns))):
        if column + 1 < columns:
            for p, q in _ports(places, axis=0, links=links):
                edges.append((k * size + p, (k + 1) * size + q))
        if row + 1 < rows:
            for p, q in _ports(places, axis=1, links=links):
                edges.append((k * size + p, (k + columns) * size + q))
    return edges


def _chiplet(source: Any) -> tuple[Device, np.ndarray]:
    """Return one chiplet, and the (qubits, 2) places of its qubits as x and y."""
    if isinstance(source, str) and source.strip().lower().startswith("rotated"):
        return _rotated(source.strip().lower())
    device = as_device(source)
    places: Sequence[Sequence[float]]
    if device.coordinates and all(len(place) >= 2 for place in device.coordinates):
        places = [place[:2] for place in device.coordinates]
    elif device.name.startswith("heavy-hex:"):
        places = [site[::-1] for site in lattices.heavy_hex_sites(device.num_qubits)]
    else:
        width = _row_length(device)
        places = [(qubit % width, qubit // width) for qubit in range(device.num_qubits)]
    return device, np.array(places, float)


def _row_length(device: Device) -> int:
    """Return the qubits in a row of a chain or a grid. Any other device is laid out as a square."""
    if device.name.startswith("chain:"):
        return device.num_qubits
    if grid := re.fullmatch(r"grid:\d+x(\d+)", device.name):
        return int(grid[1])
    return math.ceil(math.sqrt(device.num_qubits))


def _rotated(name: str) -> tuple[Device, np.ndarray]:
    """Return the chiplet "rotated:N": one colour of a chessboard, coupled along the diagonals."""
    found = re.fullmatch(r"rotated:(\d{1,2})", name)
    if not found or int(found[1]) < 2:
        raise CanopusError(f"the chiplet {name!r} needs a size from 2 to 99, as in rotated:5")
    side = int(found[1])
    places = [(x, y) for y, x in product(range(2 * side - 1), repeat=2) if (x + y) % 2 == 0]
    qubit_at = {place: qubit for qubit, place in enumerate(places)}
    edges = []
    for qubit, (x, y) in enumerate(places):
        for below in ((x - 1, y + 1), (x + 1, y + 1)):
            if below in qubit_at:
                edges.append((qubit, qubit_at[below]))
    return Device(edges, name=name), np.array(places, float)


def _ports(places: np.ndarray, axis: int, links: int | None) -> list[tuple[int, int]]:
    """Return the qubits that links join: on a chiplet's far side, and on the next's near side."""
    along_side = np.argsort(places[:, 1 - axis], kind="stable")
    positions = places[along_side, axis]
    far = along_side[positions == positions.max()]
    near = along_side[positions == positions.min()]
    most = min(len(far), len(near))
    count = most if links is None else links
    check_whole("links", count, 0)
    if count > most:
        raise CanopusError(f"a side of the chiplet has room for {most} link(s), not {count}")
    # Each link is in the middle of an equal part of the side.
    middles = (np.arange(count) + 0.5) / max(count, 1)
    far_ports = far[(middles * len(far)).astype(int)].tolist()
    near_ports = near[(middles * len(near)).astype(int)].tolist()
    return list(zip(far_ports, near_ports, strict=True))


def _error_range(rates: Any) -> tuple[float, float]:
    """Return the least and the greatest error of a link, from one rate or a pair."""
    span = list(rates) if isinstance(rates, list | tuple) else [rates, rates]
    is_pair = len(span) == 2 and all(isinstance(rate, Real) for rate in span)
    if not is_pair or not 0 <= span[0] <= span[1] <= 1:
        raise CanopusError(
            f"link_error must be a rate from 0 to 1, or a range of them, not {rates!r}"
        )
    return span[0], span[1]


def _defects(defects: int | Iterable[int], total: int, rng: np.random.Generator) -> Iterable[int]:
    """Return the defective qubits: those that are listed, or so many drawn at random."""
    if isinstance(defects, Iterable):
        return defects
    check_whole("defects", defects, 0)
    if defects > total:
        raise CanopusError(f"{defects} defects are more than the device's {total} qubits")
    return rng.choice(total, defects, replace=False).tolist()


def to_target(device: Any) -> Target:
    """Describe a device to Qiskit, so that `transpile` can compile for it.

    Args:
        device: Any device with its size.

    Returns:
        A target with CZ, RZ, SX and X, and the gates' error rates. Defective qubits have no gates.

    Raises:
        CanopusError: The device cannot be read.

    Example:
        >>> to_target(make_device(1, 2, "grid:2x2"))["cz"][0, 1].error
        0.001
    """
    device = as_device(device)
    target = Target(description=device.name, num_qubits=device.num_qubits)
    working = sorted(set(range(device.num_qubits)) - set(device.defective))
    rates = device.qubit_errors or [0.0] * device.num_qubits
    for gate in (SXGate(), XGate()):
        target.add_instruction(gate, {(q,): InstructionProperties(error=rates[q]) for q in working})
    for free in (RZGate(Parameter("angle")), Measure(), Reset(), Delay(Parameter("time"))):
        target.add_instruction(free, {(qubit,): None for qubit in working})
    coupled = {}
    for (p, q), error in zip(device.edges, edge_errors(device), strict=True):
        if {p, q}.isdisjoint(device.defective):
            coupled[p, q] = InstructionProperties(error=error)
            coupled[q, p] = InstructionProperties(error=error)
    target.add_instruction(CZGate(), coupled)
    return target
