"""Fit the numbers in a search's score by CMA-ES: `python -m benchmarks.fit swaps`.

On a snapshot of a chip it lowers the loss, and elsewhere count and depth together. It prints the
values to put into that search's `tuning.py`, and what they gain on seeds that the fit did not see.
Keep the old values unless that gain is over about 1%.
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
from cmaes import CMA
from qiskit import QuantumCircuit

import canopus
from benchmarks.workloads import workloads
from canopus._core.device.vendors import is_snapshot
from canopus._core.ir.settings import LEAST_LOSS, one_of, score_of
from canopus._routing.frames import tuning as frame_tuning
from canopus._routing.swaps import tuning as swap_tuning
from canopus.explore._families import FAMILIES

_TUNINGS: dict[str, Any] = {"swaps": swap_tuning, "frames": frame_tuning}
_LOSS_DEPTH = "loss_depth"  # the weight of depth where the loss is sought, which is no rule
_ISAS = ("cx", "sqisw", "zzphase", "het", "stab", "ashn")
_FIRST_STEP = 0.25  # in the logarithm of each value. Chosen, not measured.
_HELD_OUT_SEEDS = (1001, 1002, 1003)


class Case(NamedTuple):
    circuit: QuantumCircuit
    device: Any
    isa: str | None


def cases(search: str, widths: Sequence[int], devices: Sequence[str]) -> list[Case]:
    """Each circuit on each device. A chip has its own gates and measures; elsewhere ISAs rotate."""
    if search == "swaps":
        circuits = [make(width) for make, width in product(FAMILIES.values(), widths)]
    else:
        families = (each for name, each in workloads().items() if name != "dense")
        circuits = [c for each in families for c in each.values() if c.num_qubits <= max(widths)]
    isas = cycle(_ISAS if search == "swaps" else ["cx"])
    return [
        Case(circuit.measure_all(inplace=False), device, None)
        if is_snapshot(device)
        else Case(circuit, device, next(isas))
        for circuit, device in product(circuits, devices)
    ]


def values(search: str) -> dict[str, float]:
    """Return the numbers that can be fitted, as they are now."""
    tuning = _TUNINGS[search]
    found = {name: rule.value for name, rule in tuning.RULES.items()}
    return found | {_LOSS_DEPTH: tuning._DEPTH_WEIGHT[LEAST_LOSS]}


def _put(search: str, numbers: Mapping[str, float]) -> None:
    tuning = _TUNINGS[search]
    for name, value in numbers.items():
        if name == _LOSS_DEPTH:
            tuning._DEPTH_WEIGHT[LEAST_LOSS] = value
        else:
            tuning.RULES[name] = tuning.RULES[name]._replace(value=value)


@contextmanager
def scaled(search: str, logarithms: Mapping[str, float]) -> Iterator[None]:
    """Multiply some of a search's numbers for a while."""
    original = values(search)
    _put(search, {name: original[name] * math.exp(x) for name, x in logarithms.items()})
    try:
        yield
    finally:
        _put(search, original)


def mean_score(chosen: Sequence[Case], search: str, effort: str, seed: int) -> float:
    """Return the mean logarithm of the loss, or of count and depth where there is no loss."""
    scores = []
    for circuit, device, isa in chosen:
        options: dict[str, Any] = {"effort": effort, "seed": seed, "frames": search == "frames"}
        result = canopus.route(circuit, device, isa=isa, objective=LEAST_LOSS, **options)
        if result.loss is None:
            scores.append(score_of(result.cost.count, result.cost.depth, "balanced"))
        else:
            scores.append(math.log(result.loss.total))
    return statistics.fmean(scores)


def fit(
    score: Callable[[int], float], search: str, names: Sequence[str], generations: int, step: float
) -> dict[str, float]:
    """Return the logarithm of the best factor on each named number. `score` takes a seed."""
    strategy = CMA(np.zeros(len(names)), step, seed=0)
    for generation in range(generations):
        scored = []
        for _ in range(strategy.population_size):
            point = strategy.ask()
            with scaled(search, dict(zip(names, point, strict=True))):
                # A generation shares its seed, so that luck does not rank its members.
                scored.append((point, score(generation)))
        strategy.tell(scored)
        print(f"generation {generation + 1}: best {min(s for _, s in scored):.4f}", flush=True)
    return dict(zip(names, strategy.mean.tolist(), strict=True))


def _report(arguments: argparse.Namespace) -> None:
    search = arguments.search
    chosen = cases(search, arguments.qubits, arguments.devices)
    if not chosen:
        raise canopus.CanopusError("no circuit is that narrow; raise --qubits")
    has_loss = any(map(is_snapshot, arguments.devices))
    known = [name for name in values(search) if has_loss or name != _LOSS_DEPTH]
    names = [one_of(name, known, "number") for name in arguments.only or known]
    score = partial(mean_score, chosen, search, arguments.effort)
    logarithms = fit(score, search, names, arguments.generations, arguments.step)
    before = statistics.fmean(map(score, _HELD_OUT_SEEDS))
    with scaled(search, logarithms):
        after = statistics.fmean(map(score, _HELD_OUT_SEEDS))
        for name in names:
            print(f"{name:14}{values(search)[name]:.3g}")
    print(f"score over that of today's values, on new seeds: {math.exp(after - before):.3f}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit", description=__doc__)
    parser.add_argument("search", choices=_TUNINGS)
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--qubits", type=int, nargs="+", default=[12, 40])
    parser.add_argument("--devices", nargs="+", default=["chain", "grid", "heavy-hex"])
    parser.add_argument("--effort", default="fast")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the numbers to fit (all)")
    parser.add_argument("--step", type=float, default=_FIRST_STEP, help="at first, as a logarithm")
    arguments = parser.parse_args(argv)
    if not 0 < arguments.step < math.inf:
        parser.error("--step must be above 0")
    try:
        with warnings.catch_warnings(action="ignore"):
            _report(arguments)
    except canopus.CanopusError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
