"""The graph of a device, from any of the forms that users have."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import rustworkx
from qiskit.transpiler import CouplingMap, Target

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.base.libraries import is_from
from canopus._core.base.limits import MAX_EDGES, MAX_QUBITS, is_real
from canopus._core.device import lattices
from canopus._core.device.json_format import read_device_file
from canopus._core.device.last_target import remembered
from canopus._core.device.vendors import (
    GOOGLE_CHIPS,
    completed,
    google_name,
    is_snapshot,
    snapshot,
    target_of,
    with_hidden_resonators,
)

_Item = TypeVar("_Item")
_LONGEST = 1.0  # seconds for one operation; a larger number is surely in another unit
_SHORTEST_LIFE = 1e-9  # seconds; far below any qubit's, and its rate of decay cannot overflow


class Device:
    """A chip: its qubits, the undirected edges between them, and what is known of their errors.

    Each argument is also an attribute, with lists held as tuples. Times are in seconds. For
    `readout_errors` and the times, one number may stand for all qubits or edges.

    Args:
        edges: The pairs of qubits on which two-qubit gates can run.
        num_qubits: By default, one more than the largest qubit in `edges`.
        errors: The average infidelity of a two-qubit gate, for each edge; 1 marks a dead edge.
        qubit_errors: The average infidelity of a one-qubit pulse, for each qubit.
        coordinates: A position for each qubit.
        chiplets: A chiplet number for each qubit.
        defective: The qubits that must not be used.
        name: What messages and tables call the device.
        readout_errors: The error rate of a measurement or a reset, for each qubit.
        t1: The relaxation time of each qubit.
        t2: The dephasing time of each qubit. By default, and at most, twice `t1`.
        durations: The time of a two-qubit gate of cost 1, for each edge.
        qubit_durations: The time of a one-qubit pulse, for each qubit.
        readout_durations: The time of a measurement or a reset, for each qubit.

    Raises:
        CanopusError: A value is out of range, or a list has the wrong length.

    Example:
        >>> Device([(0, 1), (1, 2)], errors=[0.001, 0.004], durations=6.8e-8, t1=2e-4).t1
        (0.0002, 0.0002, 0.0002)
    """

    def __init__(
        self,
        edges: Iterable[Iterable[int]],
        *,
        num_qubits: int | None = None,
        errors: Iterable[float] | None = None,
        qubit_errors: Iterable[float] | None = None,
        coordinates: Iterable[Iterable[float]] | None = None,
        chiplets: Iterable[int] | None = None,
        defective: Iterable[int] = (),
        name: str = "device",
        readout_errors: Iterable[float] | float | None = None,
        t1: Iterable[float] | float | None = None,
        t2: Iterable[float] | float | None = None,
        durations: Iterable[float] | float | None = None,
        qubit_durations: Iterable[float] | float | None = None,
        readout_durations: Iterable[float] | float | None = None,
    ) -> None:
        listed = _each(edges, _edge, "edges")
        if len(listed) > MAX_EDGES:
            raise CanopusError(f"{len(listed)} edges are over the limit of {MAX_EDGES}")
        self.name = name
        self.edges = tuple(dict.fromkeys(listed))
        self.num_qubits = _count_qubits(num_qubits, listed)
        size = self.num_qubits
        self.qubit_errors = _optional(qubit_errors, _rate, "qubit_errors", size, "qubit")
        self.coordinates = _optional(coordinates, _position, "coordinates", size, "qubit")
        self.chiplets = _optional(chiplets, _index, "chiplets", size, "qubit")
        self.defective = tuple(sorted(set(_each(defective, _index, "defective"))))
        if self.defective and self.defective[-1] >= size:
            raise CanopusError(f"defective qubit {self.defective[-1]} is not among {size} qubits")
        self.errors = _worst(listed, _optional(errors, _rate, "errors", len(listed), "edge"))
        listed_durations = _figures(durations, _time, "durations", len(listed), "edge")
        self.durations = _worst(listed, listed_durations)
        self.readout_errors = _figures(readout_errors, _rate, "readout_errors", size, "qubit")
        self.t1 = _figures(t1, _lifetime, "t1", size, "qubit")
        self.t2 = _figures(t2, _lifetime, "t2", size, "qubit")
        self.qubit_durations = _figures(qubit_durations, _time, "qubit_durations", size, "qubit")
        self.readout_durations = _figures(
            readout_durations, _time, "readout_durations", size, "qubit"
        )
        # Set for Qiskit's directed forms only: the allowed directions, and the gates on them.
        self._arrows: frozenset[tuple[int, int]] | None = None
        self._target: Target | None = None

    @classmethod
    def load(cls, source: Any) -> "Device":
        """Make a device from any form that `route` takes.

        Args:
            source: A built-in name with its size, a chip's name, a file, an edge list, a rustworkx
                or networkx graph, a `CouplingMap`, a `Target`, a backend or a `cirq.Device`.

        Returns:
            The device. One that is a `Device` already is returned as it is.

        Raises:
            CanopusError: The name is unknown or has no size, or the file is not valid.

        Example:
            >>> Device.load("grid:2x2").edges
            ((0, 1), (0, 2), (1, 3), (2, 3))
        """
        return as_device(source)

    def _fields(self) -> tuple[Any, ...]:
        """Return all attributes in a form that can be hashed and compared."""
        fields = vars(self) | {"_target": id(self._target)}
        values = (fields[name] for name in sorted(fields))
        return tuple(tuple(each) if isinstance(each, list) else each for each in values)

    def _same_as(self, other: "Device") -> bool:
        return self._fields() == other._fields()

    def __repr__(self) -> str:
        return f"<Device {self.name}: {self.num_qubits} qubits, {len(self.edges)} edges>"


def as_device(source: Any, fit: int | None = None, *, may_widen: bool = True) -> Device:
    """Make a device from any form that `route` takes.

    `fit` is the size given to a built-in name that has none. With `may_widen`, the device has the
    resonators that its target leaves out.
    """
    if isinstance(source, Device):
        return source
    if isinstance(source, str) and lattices.is_lattice(source):
        name, size, edges = lattices.lattice(source, fit)
        return Device(edges, num_qubits=size, name=name)
    if isinstance(source, str) and is_snapshot(source):
        source = snapshot(source)
    if isinstance(source, str) and (google := google_name(source)):
        require("cirq", "cirq", "cirq_google")
        from canopus._core.device.cirq_targets import google_chip

        return from_cirq(*google_chip(google), name=google)
    if is_from("cirq", source) and hasattr(source, "validate_operation"):
        return from_cirq(source)
    if is_from("networkx", source) and hasattr(source, "is_directed"):
        return _from_networkx(source)
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source))
    if isinstance(source, CouplingMap):
        return _from_arrows(source.get_edges(), source.size())
    target = target_of(source)
    if isinstance(target, Target):
        return _from_target(target, getattr(source, "name", "target"), fit, may_widen)
    if isinstance(source, rustworkx.PyGraph | rustworkx.PyDiGraph):
        return Device(source.edge_list(), num_qubits=max(source.node_indices(), default=-1) + 1)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        return Device(source)
    raise CanopusError(
        "a device is a name, a path, an edge list, a graph, a CouplingMap, a Target, a backend "
        f"or a cirq.Device, not {type(source).__name__}"
    )


def from_cirq(source: Any, noise: Any = None, allows: Any = None, name: str = "device") -> Device:
    """Make the device of a `cirq.Device`, whose qubits are numbered in sorted order."""
    require("cirq", "cirq", "cirq_google")
    from canopus._core.device.cirq_targets import cirq_target, qubits_of

    device = _read_target(cirq_target(source, noise, allows), name, fit=None, anywhere=False)
    qubits: list[Any] = qubits_of(source)
    if all(hasattr(qubit, "row") for qubit in qubits):
        device.coordinates = tuple((float(qubit.col), float(qubit.row)) for qubit in qubits)
    return device


def nodes_in_order(graph: Any) -> list[Any]:
    """List a networkx graph's nodes in sorted order or, if they have none, in its own."""
    try:
        return sorted(graph)
    except TypeError:
        return list(graph)


def _from_networkx(graph: Any) -> Device:
    """Whole numbers stand for themselves, and other nodes are numbered in order."""
    nodes = nodes_in_order(graph)
    are_numbers = all(isinstance(node, Integral) and int(node) >= 0 for node in nodes)
    number = {node: int(node) if are_numbers else k for k, node in enumerate(nodes)}
    edges = [(number[p], number[q]) for p, q in graph.edges()]
    size = max(number.values(), default=-1) + 1
    device = _from_arrows(edges, size) if graph.is_directed() else Device(edges, num_qubits=size)
    device.defective = tuple(sorted(set(range(size)) - set(number.values())))
    return device


def _from_file(path: Path) -> Device:
    if not (path.suffix or os.path.isfile(path)):
        raise CanopusError(
            f"unknown device {str(path)!r}; give a file, an IBM chip such as fake_fez, "
            f"one of Google's ({', '.join(GOOGLE_CHIPS)}), or one of: {lattices.KNOWN}"
        )
    fields = read_device_file(path)
    fields.setdefault("name", path.stem)
    try:
        return Device(**fields)
    except CanopusError as error:
        raise CanopusError(f"{path}: {error}") from None


def _from_arrows(arrows: Iterable[tuple[int, int]], size: int, name: str = "device") -> Device:
    arrows = sorted(arrows)
    device = Device(arrows, num_qubits=size, name=name)
    device._arrows = frozenset(arrows)
    return device


def _from_target(target: Target, name: str, fit: int | None, may_widen: bool) -> Device:
    anywhere = any(
        getattr(target.operation_from_name(gate), "num_qubits", 0) == 2 and None in target[gate]
        for gate in target.operation_names
    )
    fit = fit if anywhere or not target.num_qubits else None

    def read() -> Device:
        whole = with_hidden_resonators(target) if may_widen else target
        return _read_target(completed(whole), name, fit, anywhere)

    # A copy, as a user may rename the device or mark its qubits as defective.
    return copy(remembered(target, (name, fit, may_widen), read))


def with_target(device: Device, target: Target) -> Device:
    """Return the device with the edges and gates of another target of the same size."""
    other = _read_target(target, device.name, fit=None, anywhere=False)
    other.defective = device.defective
    return other


def _read_target(target: Target, name: str, fit: int | None, anywhere: bool) -> Device:
    """Make the device of a target. `anywhere` says that a two-qubit gate runs on any pair."""
    size = target.num_qubits or fit or 1
    pairs = [qubits for qubits in target.qargs or () if qubits and len(qubits) == 2]
    if anywhere:
        # Simulators have no graph; only as many qubits as the circuit has are of any use.
        listed = [(min(pair), max(pair)) for pair in pairs]
        edges = [*lattices.full(min(size, fit or size)), *listed]
        device = Device(edges, num_qubits=size, name=name)
    else:
        device = _from_arrows(pairs, size, name)
    device._target = target
    return device


def _count_qubits(stated: object, edges: tuple[tuple[int, int], ...]) -> int:
    """Check the stated number of qubits, or derive it from the edges."""
    needed = max((q + 1 for _, q in edges), default=0)
    try:
        count = needed if stated is None else _index(stated)
    except ValueError as error:
        raise CanopusError(f"num_qubits is {stated!r}, which is not {error}") from None
    if count < needed:
        raise CanopusError(f"an edge uses qubit {needed - 1}, but num_qubits is {count}")
    if count > MAX_QUBITS:
        raise CanopusError(f"the device has {count} qubits, over the limit of {MAX_QUBITS}")
    if count == 0:
        raise CanopusError("the device has no qubits")
    return count


def _each(values: object, check: Callable[[Any], _Item], field: str) -> tuple[_Item, ...]:
    """Check and convert each entry. `check` raises a `ValueError` that says what it wants."""
    if not isinstance(values, Iterable) or isinstance(values, str | Mapping):
        raise CanopusError(f"{field} must be a list, not {values!r:.60}")
    checked = []
    for k, value in enumerate(values):
        try:
            checked.append(check(value))
        except ValueError as error:
            raise CanopusError(f"{field}[{k}] is {value!r:.60}, which is not {error}") from None
    return tuple(checked)


def _optional(
    values: object, check: Callable[[Any], _Item], field: str, count: int, per: str
) -> tuple[_Item, ...] | None:
    """Check a list that may be left out, and otherwise has `count` entries."""
    if values is None:
        return None
    checked = _each(values, check, field)
    if len(checked) != count:
        raise CanopusError(f"{field} needs one entry per {per} ({count}), but has {len(checked)}")
    return checked


def _figures(
    values: object, check: Callable[[Any], float], field: str, count: int, per: str
) -> tuple[float, ...] | None:
    """Check a figure for each qubit or edge, or one number that holds for all."""
    if isinstance(values, Real):
        values = [values] * count
    return _optional(values, check, field, count, per)


def _worst(
    edges: tuple[tuple[int, int], ...], figures: tuple[float, ...] | None
) -> tuple[float, ...] | None:
    """Keep the larger figure of an edge that is listed twice."""
    if figures is None:
        return None
    worst = dict(sorted(zip(edges, figures, strict=True)))
    return tuple(worst[edge] for edge in dict.fromkeys(edges))


def _time(value: Any) -> float:
    if not (is_real(value) and 0 <= value <= _LONGEST):
        raise ValueError(f"a time in seconds from 0 to {_LONGEST:g}, such as 6.8e-8")
    return float(value)


def _lifetime(value: Any) -> float:
    if not (is_real(value) and value >= _SHORTEST_LIFE):
        raise ValueError(f"a time in seconds from {_SHORTEST_LIFE:g} up, such as 1.5e-4")
    return float(min(value, sys.float_info.max))


def _index(value: Any) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < 0:
        raise ValueError("a whole number from 0 up")
    return int(value)


def _edge(value: Any) -> tuple[int, int]:
    try:
        p, q = sorted(map(_index, value))
    except (TypeError, ValueError):
        p = q = 0
    if p == q:
        raise ValueError("a pair of two different qubit numbers")
    return p, q


def _rate(value: Any) -> float:
    if not (is_real(value) and 0 <= value <= 1):
        raise ValueError("an error rate from 0 to 1")
    return float(value)


def _position(value: Any) -> tuple[float, ...]:
    try:
        if not isinstance(value, str) and all(map(math.isfinite, value)):
            return tuple(map(float, value))
    except (TypeError, OverflowError):
        pass
    raise ValueError("a list of finite numbers")
