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

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_QUBITS, check_whole
from canopus._device import lattices
from canopus._device.build import TYPICAL_ERROR, edge_errors
from canopus._device.device import Device, as_device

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
    """A grid of equal chiplets, numbered row by row, each linked to its neighbours.

    Args:
        chiplet: A device with its size, or "rotated:N": a square lattice turned by 45 degrees, with
            N qubits on each side, which holds a rotated surface code of distance N - 1.
        links: Per side, evenly spread. By default every qubit on a side has one.
        error: Of the edges on a chiplet that gives none of its own.
        link_error: One rate, or the range from which each link draws its own.
        defects: The defective qubits, or how many to draw.

    >>> make_device(2, 2, "grid:3x3", links=1)
    <Device 2x2 chiplets of grid:3x3: 36 qubits, 52 edges>
    """
    for name, value, least in (("rows", rows, 1), ("columns", columns, 1), ("seed", seed, 0)):
        check_whole(name, value, least)
    one, places = _chiplet(chiplet)
    size, rng = one.num_qubits, np.random.default_rng(seed)
    if (total := rows * columns * size) > MAX_QUBITS:
        raise CanopusError(f"the device has {total} qubits, over the limit of {MAX_QUBITS}")
    firsts = range(0, total, size)
    edges = [(first + p, first + q) for first in firsts for p, q in one.edges]
    errors = list(one.errors or [error] * len(one.edges)) * len(firsts)
    for k, (row, column) in enumerate(product(range(rows), range(columns))):
        for axis, step, has_next in ((0, 1, column + 1 < columns), (1, columns, row + 1 < rows)):
            pairs = _ports(places, axis, links) if has_next else []
            edges += ((k * size + p, (k + step) * size + q) for p, q in pairs)
    errors += rng.uniform(*_span(link_error), len(edges) - len(errors)).tolist()
    corners = np.array(list(product(range(rows), range(columns))))[:, ::-1]
    coordinates = corners[:, None] * (np.ptp(places, axis=0) + _GAP) + places
    return Device(
        edges,
        num_qubits=total,
        errors=errors,
        qubit_errors=one.qubit_errors and one.qubit_errors * len(firsts),
        coordinates=coordinates.reshape(-1, 2).tolist(),
        chiplets=np.repeat(range(len(firsts)), size).tolist(),
        defective=[*_defects(defects, total, rng), *(k + q for k in firsts for q in one.defective)],
        name=f"{rows}x{columns} chiplets of {one.name}",
    )


def _chiplet(source: Any) -> tuple[Device, np.ndarray]:
    """With the (qubits, 2) places of its qubits."""
    if isinstance(source, str) and source.strip().lower().startswith("rotated"):
        return _rotated(source.strip().lower())
    device = as_device(source)
    places: Sequence[Sequence[float]]
    if device.coordinates and all(len(place) >= 2 for place in device.coordinates):
        places = [place[:2] for place in device.coordinates]
    elif device.name.startswith("heavy-hex:"):
        places = [site[::-1] for site in lattices.heavy_hex_sites(device.num_qubits)]
    else:
        is_grid = re.fullmatch(r"grid:\d+x(\d+)", device.name)
        width = int(is_grid[1]) if is_grid else math.ceil(math.sqrt(device.num_qubits))
        width = device.num_qubits if device.name.startswith("chain:") else width
        places = [divmod(qubit, width)[::-1] for qubit in range(device.num_qubits)]
    return device, np.array(places, float)


def _rotated(name: str) -> tuple[Device, np.ndarray]:
    if not (found := re.fullmatch(r"rotated:(\d{1,2})", name)) or (side := int(found[1])) < 2:
        raise CanopusError(f"the chiplet {name!r} needs a size from 2 to 99, as in rotated:5")
    places = [(x, y) for y, x in product(range(2 * side - 1), repeat=2) if (x + y) % 2 == 0]
    number = {place: qubit for qubit, place in enumerate(places)}
    below = ((qubit, (x + dx, y + 1)) for (x, y), qubit in number.items() for dx in (-1, 1))
    edges = [(qubit, number[place]) for qubit, place in below if place in number]
    return Device(edges, name=name), np.array(places, float)


def _ports(places: np.ndarray, axis: int, links: int | None) -> list[tuple[int, int]]:
    """What links join: qubits on a chiplet's far side along an axis, and the next's near one."""
    along = np.argsort(places[:, 1 - axis], kind="stable")
    far, near = (along[places[along, axis] == end(places[:, axis])] for end in (max, min))
    most = min(len(far), len(near))
    check_whole("links", count := most if links is None else links, 0)
    if count > most:
        raise CanopusError(f"a side of the chiplet has room for {most} link(s), not {count}")
    shares = (np.arange(count) + 0.5) / max(count, 1)
    ends = (side[(shares * len(side)).astype(int)].tolist() for side in (far, near))
    return list(zip(*ends, strict=True))


def _span(rates: Any) -> tuple[float, float]:
    span = list(rates) if isinstance(rates, list | tuple) else [rates] * 2
    if (
        len(span) != 2
        or not all(isinstance(x, Real) for x in span)
        or not 0 <= span[0] <= span[1] <= 1
    ):
        raise CanopusError(
            f"link_error must be a rate from 0 to 1, or a range of them, not {rates!r}"
        )
    return span[0], span[1]


def _defects(defects: int | Iterable[int], total: int, rng: np.random.Generator) -> Iterable[int]:
    if isinstance(defects, Iterable):
        return defects
    check_whole("defects", defects, 0)
    if defects > total:
        raise CanopusError(f"{defects} defects are more than the device's {total} qubits")
    return rng.choice(total, defects, replace=False).tolist()


def to_target(device: Any) -> Target:
    """The device with CZ, RZ, SX and X gates and its error rates. Defective qubits have none."""
    device = as_device(device)
    target = Target(description=device.name, num_qubits=device.num_qubits)
    working = sorted(set(range(device.num_qubits)) - set(device.defective))
    rates = device.qubit_errors or [0.0] * device.num_qubits
    for gate in (SXGate(), XGate()):
        target.add_instruction(gate, {(q,): InstructionProperties(error=rates[q]) for q in working})
    for free in (RZGate(Parameter("angle")), Measure(), Reset(), Delay(Parameter("time"))):
        target.add_instruction(free, {(qubit,): None for qubit in working})
    coupled = {
        arrow: InstructionProperties(error=error)
        for edge, error in zip(device.edges, edge_errors(device), strict=True)
        for arrow in (edge, edge[::-1])
        if not set(edge) & set(device.defective)
    }
    target.add_instruction(CZGate(), coupled)
    return target
