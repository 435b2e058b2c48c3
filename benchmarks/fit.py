"""Fit the numbers in a search's score by CMA-ES: `python -m benchmarks.fit swaps`.

It prints the values to put into that search's `tuning.py`, and what they gain on seeds that the
fit did not see. Keep the old values unless that gain is over about 1%.
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
from cmaes import CMA
from qiskit import QuantumCircuit

import canopus
from benchmarks.workloads import workloads
from canopus._core.ir.settings import score_of
from canopus._routing.frames import tuning as frame_tuning
from canopus._routing.swaps import tuning as swap_tuning
from canopus.explore._families import FAMILIES

_RULES: dict[str, dict[str, Any]] = {"swaps": swap_tuning.RULES, "frames": frame_tuning.RULES}
_ISAS = ("cx", "sqisw", "zzphase", "het", "stab", "ashn")
_FIRST_STEP = 0.25  # in the logarithm of each value
_HELD_OUT_SEEDS = (1001, 1002, 1003)


class Case(NamedTuple):
    circuit: QuantumCircuit
    device: Any
    isa: str | None


def cases(search: str, widths: Sequence[int], devices: Sequence[str]) -> list[Case]:
    """Each circuit on each device. An IBM chip keeps its own gates, and the rest take turns."""
    if search == "swaps":
        circuits = [make(width) for make, width in product(FAMILIES.values(), widths)]
    else:
        families = (each for name, each in workloads().items() if name != "dense")
        circuits = [c for each in families for c in each.values() if c.num_qubits <= max(widths)]
    isas = cycle(_ISAS if search == "swaps" else ["cx"])
    return [
        Case(circuit, device, None if device.startswith("fake") else next(isas))
        for circuit, device in product(circuits, devices)
    ]


@contextmanager
def scaled(rules: dict[str, Any], logarithms: Mapping[str, float]) -> Iterator[None]:
    """Multiply the value of each rule for a while."""
    original = dict(rules)
    for name, logarithm in logarithms.items():
        rules[name] = rules[name]._replace(value=rules[name].value * math.exp(logarithm))
    try:
        yield
    finally:
        rules.update(original)


def mean_score(chosen: Sequence[Case], search: str, effort: str, seed: int) -> float:
    """The mean of the planner's own score, which is a logarithm."""
    scores = []
    for circuit, device, isa in chosen:
        options: dict[str, Any] = {"effort": effort, "seed": seed, "frames": search == "frames"}
        result = canopus.route(circuit, device, isa=isa, **options)
        scores.append(score_of(result.cost.count, result.cost.depth, "balanced"))
    return statistics.fmean(scores)


def fit(chosen: Sequence[Case], search: str, effort: str, generations: int) -> dict[str, float]:
    """Return the logarithm of the best factor on each rule's value."""
    rules = _RULES[search]
    strategy = CMA(np.zeros(len(rules)), _FIRST_STEP, seed=0)
    for generation in range(generations):
        scored = []
        for _ in range(strategy.population_size):
            point = strategy.ask()
            with scaled(rules, dict(zip(rules, point, strict=True))):
                # A generation shares its seed, so that luck does not rank its members.
                scored.append((point, mean_score(chosen, search, effort, generation)))
        strategy.tell(scored)
        print(f"generation {generation + 1}: best {min(s for _, s in scored):.4f}", flush=True)
    return dict(zip(rules, strategy.mean.tolist(), strict=True))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit", description=__doc__)
    parser.add_argument("search", choices=_RULES)
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--qubits", type=int, nargs="+", default=[12, 40])
    parser.add_argument("--devices", nargs="+", default=["chain", "grid", "heavy-hex"])
    parser.add_argument("--effort", default="fast")
    arguments = parser.parse_args(argv)
    search = arguments.search
    chosen = cases(search, arguments.qubits, arguments.devices)

    def held_out() -> float:
        scores = (mean_score(chosen, search, arguments.effort, s) for s in _HELD_OUT_SEEDS)
        return statistics.fmean(scores)

    with warnings.catch_warnings(action="ignore"):
        logarithms = fit(chosen, search, arguments.effort, arguments.generations)
        before = held_out()
        with scaled(_RULES[search], logarithms):
            after = held_out()
            for name, rule in _RULES[search].items():
                print(f"{name:14}{rule.value:.3g}")
    print(f"score over that of today's values, on new seeds: {math.exp(after - before):.3f}")


if __name__ == "__main__":
    main()
