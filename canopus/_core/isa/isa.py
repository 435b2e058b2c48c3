"""The cost oracle."""

import math
import os
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Gate, ParameterExpression

from canopus._core.algebra.canonical import ROUNDING, reduce_to_chamber
from canopus._core.algebra.ranges import Interval
from canopus._core.base.errors import CanopusError
from canopus._core.base.package import PACKAGE
from canopus._core.isa.continuous import AshNFamily, RotationFamily
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.family import Family, NativeGate, Template
from canopus._core.isa.polytopes import stored_beside
from canopus._core.isa.toml_format import gate_from_table, read_isa_file

# A wheel has the folder inside the package; a checkout, however it is imported, beside it.
BUILT_IN_FOLDER = PACKAGE / "isas" if (PACKAGE / "isas").is_dir() else PACKAGE.parent / "isas"
DISCRETE = ("cx", "zzphase", "sqisw", "zzphase-mirror", "sqisw-mirror", "het", "stab")
_CONTINUOUS = {
    "zz": ("Any ZZ rotation, as on trapped ions", RotationFamily("rzz", 0.0, 2 / math.pi)),
    "ashn": ("Any canonical gate in one pulse", AshNFamily()),
}
_SINGLE_GATES = {"cz": "CZ", "ecr": "ECR", "iswap": "iSWAP"}
BUILT_IN = (*DISCRETE, *_CONTINUOUS, *_SINGLE_GATES)
_LOOK_UP_SLACK = 1e-9  # so that coordinates typed to ten places still find their face
_GRID = 2.0**44  # points that round alike on this grid share a template
_TEMPLATES_KEPT = 4096  # past this many, all are forgotten, which bounds the memory held


class ISA:
    """A set of native two-qubit gates with their costs. Make one with `ISA.load`.

    Args:
        name: What messages and tables call the ISA.
        description: One line about it.
        families: Its gates, in a private form.

    Example:
        >>> isa = ISA.load("sqisw")
        >>> isa.name, isa.swap_cost
        ('sqisw', 2.25)
    """

    def __init__(self, name: str, description: str, families: Sequence[Family]) -> None:
        self.name = name
        self.description = description
        self._families = families
        self._templates: dict[tuple[float, ...], Template] = {}

    @classmethod
    def load(cls, source: "str | os.PathLike[str] | ISA") -> "ISA":
        """Load an ISA by its name or from its file.

        Args:
            source: A built-in name such as "cx" or "sqisw", or the path of a TOML file.

        Returns:
            The ISA. One that is an `ISA` already is returned as it is.

        Raises:
            CanopusError: The name is unknown, the file is not valid, or its gates cannot build
                every two-qubit gate.

        Example:
            >>> ISA.load("stab").swap_cost
            2.0
        """
        if isinstance(source, ISA):
            return source
        if not isinstance(source, str | os.PathLike):
            raise CanopusError(f"an ISA is a name or a path, not {type(source).__name__}")
        if isinstance(source, str) and source.strip().lower() in BUILT_IN:
            return _built_in(source.strip().lower())
        path = Path(source)
        if not (path.suffix or os.path.isfile(path)):
            raise CanopusError(
                f"unknown ISA {str(source)!r}; give a TOML file or one of: {', '.join(BUILT_IN)}"
            )
        return _from_file(path)

    def cost(self, a: ArrayLike, b: ArrayLike, c: ArrayLike) -> Any:
        """Find the least cost of Can(a, b, c). The coordinates need not lie in the Weyl chamber.

        Args:
            a: The coefficient of XX, or an array of them. CX is Can(1/2, 0, 0).
            b: That of YY.
            c: That of ZZ.

        Returns:
            A float, or an array if the coordinates are arrays.

        Raises:
            CanopusError: The coordinates are not finite numbers of one shape.

        Example:
            >>> ISA.load("sqisw").cost(0.5, 0.25, 0.1)
            1.5
        """
        try:
            points = np.stack(np.broadcast_arrays(a, b, c), axis=-1).astype(float)
        except (TypeError, ValueError) as error:
            raise CanopusError(f"coordinates must be numbers of one shape: {error}") from None
        if not np.isfinite(points).all():
            raise CanopusError("coordinates must be finite, not NaN or infinite")
        costs = self._cheapest(reduce_to_chamber(points).reshape(-1, 3), _LOOK_UP_SLACK)[0]
        return costs.reshape(points.shape[:-1]) if points.ndim > 1 else float(costs[0])

    @cached_property
    def swap_cost(self) -> float:
        """The cost of a SWAP that merges with nothing."""
        return self.cost(0.5, 0.5, 0.5)

    def __repr__(self) -> str:
        return f"<ISA {self.name}: {'; '.join(self._describe())}>"

    def _describe(self) -> list[str]:
        return [line for family in self._families for line in family.describe()]

    def _cheapest(
        self, points: np.ndarray, radius: float = ROUNDING
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the least cost within `radius` of each (n, 3) chamber point, and where it is."""
        costs, moved = self._families[0].cheapest(points, radius)
        for family in self._families[1:]:
            other_costs, other_moved = family.cheapest(points, radius)
            moved = np.where((other_costs < costs)[:, None], other_moved, moved)
            costs = np.minimum(costs, other_costs)
        return costs, moved

    def _synthesise(self, points: np.ndarray) -> list[Template]:
        """Return a template for each (n, 3) chamber point, at exactly the cost quoted for it."""
        if len(self._templates) > _TEMPLATES_KEPT:
            self._templates = {}
        known = self._templates
        rounded = np.rint(points * _GRID) / _GRID + 0.0  # adding zero turns -0.0 into 0.0
        keys = [tuple(point) for point in rounded.tolist()]
        for key in keys:
            if key not in known:
                # Built from the key alone, so that no output depends on earlier calls.
                point = np.array(key)
                known[key] = self._family_for(point).template(point)
        return [known[key] for key in keys]

    def _family_for(self, point: np.ndarray) -> Family:
        """Return the first of the families that build a point most cheaply."""
        if len(self._families) == 1:
            return self._families[0]
        return min(self._families, key=lambda f: f.cheapest(point[None], ROUNDING)[0][0])

    def _price(self, operation: Gate) -> float | None:
        """Return the cost of one native gate, or None if it is not one."""
        prices = (family.price(operation) for family in self._families)
        return min((price for price in prices if price is not None), default=None)

    def _native(self, operation: Gate) -> NativeGate | None:
        return next(filter(None, (family.native(operation) for family in self._families)), None)

    def _gates(self) -> list[NativeGate]:
        """List the gates that have no free angle."""
        discrete = (each for each in self._families if isinstance(each, DiscreteFamily))
        return [gate for family in discrete for gate in family.gates]

    def _weighted(self, weights: Sequence[float]) -> "ISA":
        """Return an ISA of the same gates and costs, but chosen and routed by these weights."""
        gates = [g._replace(weight=w) for g, w in zip(self._gates(), weights, strict=True)]
        return ISA(self.name, self.description, [DiscreteFamily(gates)])

    def _rotation(self, angle: ParameterExpression | float, reach: Interval) -> Template | None:
        """Build an unbound XX rotation from one gate, if one serves for all angles in `reach`."""
        templates = (family.rotation(angle, reach) for family in self._families)
        return next(filter(None, templates), None)


@cache
def _built_in(name: str) -> ISA:
    if name in _CONTINUOUS:
        description, family = _CONTINUOUS[name]
        return ISA(name, description, [family])
    if name in _SINGLE_GATES:
        gate = gate_from_table({"gate": name, "cost": 1}, name)
        return ISA(name, f"{_SINGLE_GATES[name]} alone", [DiscreteFamily([gate])])
    return _from_file(BUILT_IN_FOLDER / f"{name}.toml")


def _from_file(path: Path) -> ISA:
    name, description, gates = read_isa_file(path)
    shipped = stored_beside(path) if path.parent == BUILT_IN_FOLDER else None
    try:
        return ISA(name, description, [DiscreteFamily(gates, shipped)])
    except CanopusError as error:
        raise CanopusError(f"{path}: {error}") from None
