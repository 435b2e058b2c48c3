"""The choices that a caller has in the search."""

import math
from collections.abc import Collection, Sequence
from numbers import Real
from typing import Any, NamedTuple

from canopus._core.algebra.canonical import ROUNDING, radius_of
from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import check_whole
from canopus._core.ir.observables import Terms

EFFORTS = ("fast", "default", "best")
LEAST_LOSS = "loss"  # also what the searches seek for "balanced", where error rates are known
OBJECTIVES = ("balanced", "count", "depth", LEAST_LOSS)
FEWEST_LAYERS = "layers"  # and then "balanced"; only for a Qiskit circuit that is routed whole
# What a gain of 1% in depth is worth, in percent of count. Chosen, not measured.
DEPTH_SHARE = {"balanced": 0.6, "count": 0.01, "depth": 8.0, LEAST_LOSS: 0.03}
PLACEMENTS = ("center", "size-aware")
# Process infidelities. By default a block may move as far as in Qiskit's own synthesis, and all
# blocks together by far less than the error of one gate on any chip.
DEFAULT_TOLERANCE = 1e-9
AUTO = "auto"  # in place of a tolerance
_CIRCUIT_TOLERANCE = 1e-6
_LOOSEST_TOLERANCE = 0.01
LOG_OFFSET = 1e-6  # keeps the logarithm in a score finite where nothing has a cost


class Options(NamedTuple):
    """The settings that the searches read."""

    effort: str = "default"
    objective: str = "balanced"
    seed: int = 0
    absorb: bool = True
    commute: bool = True
    frames: bool = True


class Tolerance(NamedTuple):
    """How far blocks may move to become cheaper, as distances in the Weyl chamber."""

    radius: float = ROUNDING  # for each block
    # For all together. Their errors may all go the same way, so distances add, not infidelities.
    drift: float = math.inf
    is_counted: bool = False  # what the moves cost is stated, and is part of the loss

    def after(self, drift: float) -> "Tolerance":
        """Return what is left once blocks have moved so far."""
        return self._replace(drift=max(0.0, self.drift - drift))

    def per_trip(self, trips: float) -> "Tolerance":
        """Return the share of each run of a loop's body. Moves there would not be counted."""
        if self.is_counted:
            return Tolerance()
        return self if math.isinf(self.drift) else self._replace(drift=self.drift / max(1, trips))


class Settings(NamedTuple):
    """A caller's settings, once they have been checked."""

    options: Options
    tolerance: Tolerance
    ranges: tuple[tuple[str, tuple[float, float]], ...] = ()  # of unbound parameters, by name
    observables: Sequence[Terms] = ()  # whose expectation values are all that must be kept
    is_layered: bool = False  # the objective is the fewest distinct layers


def score_of(cost: float, depth: float, objective: str) -> float:
    """Weigh cost against depth; lower is better. A relative gain is always worth the same."""
    return math.log(cost + LOG_OFFSET) + DEPTH_SHARE[objective] * math.log(depth + LOG_OFFSET)


def check_settings(
    effort: str,
    objective: str,
    seed: int,
    absorb: bool = True,
    commute: bool = True,
    tolerance: object = DEFAULT_TOLERANCE,
    frames: bool = True,
    *,
    takes_layers: bool = False,
) -> Settings:
    check_whole("the seed", seed, 0)
    effort = one_of(effort, EFFORTS, "effort")
    known = (*OBJECTIVES, FEWEST_LAYERS) if takes_layers else OBJECTIVES
    objective = one_of(objective, known, "objective")
    is_layered = objective == FEWEST_LAYERS
    objective = "balanced" if is_layered else objective
    options = Options(effort, objective, int(seed), bool(absorb), bool(commute), bool(frames))
    return Settings(options, check_tolerance(tolerance), is_layered=is_layered)


def one_of(value: object, known: Collection[str], what: str) -> str:
    """Return the value in lower case, or raise `CanopusError` if it is not a known choice."""
    if not isinstance(value, str) or value.lower() not in known:
        raise CanopusError(f"unknown {what} {value!r}; choose one of: {', '.join(known)}")
    return value.lower()


def is_auto(tolerance: object) -> bool:
    return isinstance(tolerance, str) and tolerance.lower() == AUTO


def check_tolerance(tolerance: Any) -> Tolerance:
    """Read the infidelity that a caller allows each block.

    Unless that is more than the default, the whole circuit is bounded too.
    """
    if is_auto(tolerance):
        raise CanopusError('tolerance="auto" is for canopus.route; give a number here')
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= _LOOSEST_TOLERANCE:
        raise CanopusError(
            f"the tolerance must be an infidelity from 0 to {_LOOSEST_TOLERANCE}, not {tolerance!r}"
        )
    drift = radius_of(_CIRCUIT_TOLERANCE) if float(tolerance) <= DEFAULT_TOLERANCE else math.inf
    return Tolerance(radius_of(float(tolerance)), drift)
