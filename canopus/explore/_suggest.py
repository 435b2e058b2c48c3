"""Ranking candidate gates by what adding each one saves."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import geometric_mean
from typing import Any

import numpy as np

from canopus._algebra.canonical import mirror, reduce_to_chamber
from canopus._algebra.gate import CanGate
from canopus._base.errors import CanopusError
from canopus._formats.table import write_records
from canopus._isa.family import NativeGate
from canopus._isa.isa import ISA
from canopus._isa.named_gates import parse_gate
from canopus._isa.toml_format import NAMED
from canopus._jobs.runner import Runner, warn_of_failures
from canopus.explore._cases import BASELINE, Study, savings
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits
from canopus.explore._usage import block_points, gate_shares
from canopus.explore._variants import gates_of, same_class, with_gate

_FROM_THE_CIRCUITS = 3
_RAREST = 0.01
_WEAKEST = 1 / 32  # a weaker gate combines in too many ways, and is hard to calibrate


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    """A gate at an assumed cost, and the shares of count and depth that adding it saves."""

    gate: str
    cost: float
    count_saving: float
    depth_saving: float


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
    frames: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> list[Suggestion]:
    """Add each candidate to `isa` in turn and route the circuits; the best saving comes first.

    `candidates` lists gates such as "iswap", "rzz(pi/8)" or "can(1/2,1/4,0)", or maps them to their
    costs. By default they are well-known gates, the circuits' commonest gates, and the mirrors of
    those. A cost that is not given is 2a + b + |c|, scaled to fit the ISA's own gates. The other
    arguments are those of `sweep`; `output` receives `suggestions.csv`.
    """
    base = ISA.load(isa)
    scale = geometric_mean(g.cost / _modelled(g) for g in gates_of(base) if _modelled(g) > 1e-9)
    gates = None if candidates is None else _given(candidates, scale)
    study = Study(circuits, devices, effort, objective, seed, frames=frames)
    if gates is None:
        gates = _promising([_priced(gate, scale) for gate in _usual(study)], base)
    isas = {BASELINE: base} | {gate.name: with_gate(base, gate) for gate in gates}
    with Runner(output, scheduler, workers) as runner:
        rows = study.run(isas, runner)
    costs = {gate.name: gate.cost for gate in gates}
    ranked = [
        Suggestion(gate=name, cost=costs[name], count_saving=count, depth_saving=depth)
        for name, (count, depth) in savings(rows).items()
    ]
    if study.options["objective"] == "depth":
        ranked.sort(key=lambda each: -each.depth_saving)
    if runner.output is not None:
        write_records(runner.output / "suggestions.csv", Suggestion, ranked)
    warn_of_failures([row.error for row in rows])
    return ranked


def _modelled(gate: NativeGate) -> float:
    """The paper's cost of each of its gates but ECP."""
    a, b, c = gate.coordinates
    return 2 * a + b + abs(c)


def _priced(gate: NativeGate, scale: float) -> NativeGate:
    if _modelled(gate) < 1e-9:
        raise CanopusError(f"the gate {gate.name!r} is a product of one-qubit gates")
    return gate._replace(cost=round(scale * _modelled(gate), 9))


def _given(candidates: Iterable[str] | Mapping[str, Any], scale: float) -> list[NativeGate]:
    if not isinstance(candidates, Mapping):
        candidates = dict.fromkeys([candidates] if isinstance(candidates, str) else candidates)
    if not candidates:
        raise CanopusError("give at least one candidate")
    return [
        _priced(parse_gate(text), scale) if cost is None else parse_gate(text, cost)
        for text, cost in candidates.items()
    ]


def _usual(study: Study) -> Iterator[NativeGate]:
    yield from map(parse_gate, NAMED)
    circuits = [each.circuit for each in study.subjects.values() if each.circuit is not None]
    points, shares = gate_shares(list(map(block_points, circuits)))
    common = points[(shares >= _RAREST) & (points[:, 0] >= _WEAKEST)][:_FROM_THE_CIRCUITS]
    for point in np.concatenate([common, reduce_to_chamber(mirror(common))]).tolist():
        if point[0] >= _WEAKEST:
            name = f"can({','.join(map(_fraction, point))})"
            yield NativeGate.from_operation(CanGate(*point), 1, name)


def _fraction(value: float) -> str:
    simple = Fraction(value).limit_denominator(256)
    return str(simple) if math.isclose(simple, value, abs_tol=1e-10) else f"{value:.12g}"


def _promising(gates: Sequence[NativeGate], base: ISA) -> list[NativeGate]:
    """Without repeats, and without those that the ISA already builds as cheaply."""
    kept: list[NativeGate] = []
    for gate in gates:
        is_new = not any(same_class(gate, other) for other in (*kept, *gates_of(base)))
        if is_new and gate.cost < base.cost(*gate.coordinates) - 1e-6:
            kept.append(gate)
    return kept
