"""Ranking candidate gates by what adding each one saves."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import geometric_mean
from typing import Any

import numpy as np

from canopus._core.algebra.canonical import mirror, reduce_to_chamber
from canopus._core.algebra.gate import CanGate
from canopus._core.base.errors import CanopusError
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA
from canopus._core.isa.toml_format import NAMED, parse_gate
from canopus._io.formats.table import write_records
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus.explore._cases import Study
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits
from canopus.explore._savings import BASELINE, DEFAULT_SEEDS, Repeats, columns_of
from canopus.explore._usage import block_points, gate_shares
from canopus.explore._variants import by_cost_alone, gates_of, same_class, with_gate

# Each candidate routes the whole study again, so only a few come from the circuits.
# Chosen, not measured.
_COMMONEST_GATES = 3
_LEAST_SHARE = 0.01  # of the circuits' blocks, for a gate to be among those
_WEAKEST = 1 / 32  # coordinate a; a weaker gate combines in too many ways, and is hard to calibrate

_LOCAL_COST = 1e-9  # a modelled cost below this is zero but for rounding
_LEAST_GAIN = 1e-6  # in cost; a candidate that is cheaper by less ties with the ISA
_LARGEST_DENOMINATOR = 256  # in a gate's name; other coordinates are written as decimals


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    """A gate at an assumed cost, and the shares of count and depth that adding it saves.

    Example:
        >>> Suggestion(gate="iswap", cost=1.5, count_saving=0.2, depth_saving=0.25).count_saving
        0.2
    """

    gate: str
    """The name of the gate."""
    cost: float
    """The cost that it was given."""
    count_saving: float
    """The share of count that it saves, over all circuits, devices and seeds."""
    depth_saving: float
    """The same for depth."""
    count_low: float | None = None
    """The lower end of the 95% interval of `count_saving`; None with one seed."""
    count_high: float | None = None
    """The upper end of that interval."""
    depth_low: float | None = None
    """The lower end of the 95% interval of `depth_saving`."""
    depth_high: float | None = None
    """The upper end of that interval."""


def suggest(
    circuits: Circuits = None,
    *,
    isa: str | os.PathLike[str] | ISA = "cx",
    candidates: Iterable[str] | Mapping[str, float | str | None] | None = None,
    devices: Any = DEFAULT_DEVICES,
    output: str | os.PathLike[str] | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    seeds: int = DEFAULT_SEEDS,
    frames: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> list[Suggestion]:
    """Add each candidate to an ISA in turn, route the circuits, and rank the savings.

    Args:
        circuits: As in `sweep`.
        isa: The discrete ISA to add to.
        candidates: Gates such as "iswap", "rzz(pi/8)" or "can(1/2,1/4,0)", or a dict of costs.
            By default they are well-known gates, the circuits' commonest gates, and the mirrors of
            those. A cost that is not given is 2a + b + |c|, scaled to fit the ISA's own gates.
        devices: As in `sweep`.
        output: A folder for `suggestions.csv`. A run into the same folder resumes.
        effort: As in `canopus.route`.
        objective: As in `canopus.route`. With "depth", the ranking is by depth.
        seed: The first seed of the search.
        seeds: How many seeds to route each case with. Their spread gives the intervals.
        frames: As in `canopus.route`.
        scheduler: As in `sweep`.
        workers: As in `sweep`.

    Returns:
        A suggestion for each candidate, the best first.

    Raises:
        CanopusError: An argument is wrong, or no case could be routed.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> fourier = synth_qft_full(5)
        >>> (best,) = suggest(fourier, candidates={"iswap": 1}, devices="chain", workers=1)
        >>> best.count_low > 0
        True
    """
    base = ISA.load(isa)
    scale = _cost_scale(base)
    gates = None if candidates is None else _given_candidates(candidates, scale)
    study = Study(circuits, devices, effort, objective, seed, frames=frames)
    repeats = Repeats(study, seeds)
    if gates is None:
        defaults = [_priced(gate, scale) for gate in _default_candidates(study)]
        gates = _promising(defaults, base)
    isas = {BASELINE: by_cost_alone(base)} | {gate.name: with_gate(base, gate) for gate in gates}
    with Runner(output, scheduler, workers) as runner:
        repeats.run(isas, runner)
    costs = {gate.name: gate.cost for gate in gates}
    ranked = [
        Suggestion(gate=name, cost=costs[name], **columns_of(saved))
        for name, saved in repeats.savings().items()
    ]
    if study.options["objective"] == "depth":
        ranked.sort(key=lambda each: -each.depth_saving)
    if runner.output is not None:
        write_records(runner.output / "suggestions.csv", Suggestion, ranked)
    warn_of_failures(repeats.errors)
    return ranked


def _modelled_cost(gate: NativeGate) -> float:
    """Return 2a + b + |c|, which is the paper's cost for each of its gates but ECP."""
    a, b, c = gate.coordinates
    return 2 * a + b + abs(c)


def _cost_scale(isa: ISA) -> float:
    """Return the geometric mean of the stated over the modelled cost of the ISA's gates."""
    entangling = [gate for gate in gates_of(isa) if _modelled_cost(gate) > _LOCAL_COST]
    return geometric_mean(gate.cost / _modelled_cost(gate) for gate in entangling)


def _priced(gate: NativeGate, scale: float) -> NativeGate:
    """Return the gate at its modelled cost times `scale`."""
    cost = _modelled_cost(gate)
    if cost < _LOCAL_COST:
        raise CanopusError(f"the gate {gate.name!r} is a product of one-qubit gates")
    return gate._replace(cost=round(scale * cost, 9))


def _given_candidates(
    candidates: Iterable[str] | Mapping[str, Any], scale: float
) -> list[NativeGate]:
    """Parse the user's candidates, and price those that have no cost."""
    if not isinstance(candidates, Mapping):
        candidates = dict.fromkeys([candidates] if isinstance(candidates, str) else candidates)
    if not candidates:
        raise CanopusError("give at least one candidate")
    return [
        _priced(parse_gate(text), scale) if cost is None else parse_gate(text, cost)
        for text, cost in candidates.items()
    ]


def _default_candidates(study: Study) -> Iterator[NativeGate]:
    """Yield the well-known gates, the circuits' commonest gates, and the mirrors of the latter."""
    yield from map(parse_gate, NAMED)
    circuits = [each.circuit for each in study.subjects.values() if each.circuit is not None]
    points, shares = gate_shares(list(map(block_points, circuits)))
    is_eligible = (shares >= _LEAST_SHARE) & (points[:, 0] >= _WEAKEST)
    common = points[is_eligible][:_COMMONEST_GATES]
    mirrors = reduce_to_chamber(mirror(common))
    for point in np.concatenate([common, mirrors]).tolist():
        if point[0] >= _WEAKEST:
            name = f"can({','.join(map(_format_coordinate, point))})"
            yield NativeGate.from_operation(CanGate(*point), 1, name)


def _format_coordinate(value: float) -> str:
    """Return the value as a simple fraction if it is one, and else as a decimal."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return str(simple) if math.isclose(simple, value, abs_tol=1e-10) else f"{value:.12g}"


def _promising(gates: Sequence[NativeGate], base: ISA) -> list[NativeGate]:
    """Return the gates without repeats, and without those that the ISA builds as cheaply."""
    kept: list[NativeGate] = []
    for gate in gates:
        is_new = not any(same_class(gate, other) for other in (*kept, *gates_of(base)))
        if is_new and gate.cost < base.cost(*gate.coordinates) - _LEAST_GAIN:
            kept.append(gate)
    return kept
