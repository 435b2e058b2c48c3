"""The cost at which a gate stops paying."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from canopus._core.base.errors import CanopusError
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.family import NativeGate
from canopus._core.isa.isa import ISA
from canopus._core.isa.toml_format import parse_gate
from canopus._io.formats.table import write_csv
from canopus._io.jobs.runner import Runner, warn_of_failures
from canopus._io.plots.saving import literal, save
from canopus.explore._cases import Study
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits
from canopus.explore._savings import BASELINE, DEFAULT_SEEDS, Repeats, Saving, columns_of
from canopus.explore._variants import by_cost_alone, gates_of, with_gate, without_gate

# Each cost that is tried routes the whole study again, so these trade precision against time.
# Chosen, not measured.
_COARSE_STEPS = 5  # equal steps from zero to what the baseline pays to build the gate
_FINE_STEPS = 3  # parts into which the coarse step that holds the crossing is divided

_ROUNDING_ERROR = 1e-12  # a saving that exceeds the margin by no more than this does not pay

Curve = dict[float, float]  # by rising cost, a share that is saved
Interval = tuple[float, float]


class _Metric(IntEnum):
    """The position of each saving in a pair."""

    COUNT = 0
    DEPTH = 1


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """The cost below which a gate is worth having. `str` gives the finding in one sentence.

    Example:
        >>> print(BreakEven(gate="iswap", baseline="cx", margin=0.01, cost=1.9, savings={}))
        iswap is worth having below a cost of 1.9: it then saves 1.0% on cx
    """

    gate: str
    """The name of the gate."""
    baseline: str
    """The name of the ISA that savings are measured against."""
    margin: float
    """The least share that is worth saving."""
    cost: float | None
    """The gate pays below this. None if at no cost tried; infinite if at any cost."""
    savings: dict[float, tuple[float, float]]
    """For each cost tried, the shares of count and depth that are saved."""
    intervals: dict[float, tuple[Interval, Interval]] = field(default_factory=dict)
    """For each cost tried, the 95% intervals of those two shares. Empty with one seed."""
    cost_interval: Interval | None = None
    """Where the two ends of those intervals cross the margin: 0 if at no cost tried."""

    def __str__(self) -> str:
        rule = f"{self.margin:.1%} on {self.baseline}"
        if self.cost is None:
            return f"{self.gate} does not save {rule}, even at a cost of {min(self.savings):.3g}"
        if np.isinf(self.cost):
            return f"the ISA saves {rule} whatever {self.gate} costs"
        cost = f"{self.cost:.3g}"
        if self.cost_interval is not None:
            cost += " ({:.3g} to {:.3g})".format(*self.cost_interval)
        return f"{self.gate} is worth having below a cost of {cost}: it then saves {rule}"


def break_even(
    gate: str,
    circuits: Circuits = None,
    *,
    isa: str | os.PathLike[str] | ISA = "cx",
    against: str | os.PathLike[str] | ISA | None = None,
    margin: float = 0.01,
    devices: Any = DEFAULT_DEVICES,
    output: str | os.PathLike[str] | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    seeds: int = DEFAULT_SEEDS,
    frames: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> BreakEven:
    """Sweep the cost of a gate in an ISA, to find where its saving falls to a margin.

    Args:
        gate: Such as "iswap" or "can(1/2,1/4,0)". It is added to the ISA, or repriced if there.
        circuits: As in `sweep`.
        isa: A discrete ISA.
        against: The ISA to measure savings against; by default the same one without the gate.
        margin: The least share of count that is worth saving, or of depth if that is the objective.
        devices: As in `sweep`.
        output: A folder for `break_even.csv` and `break_even.png`. A run into it resumes.
        effort: As in `canopus.route`.
        objective: As in `canopus.route`.
        seed: The first seed of the search.
        seeds: How many seeds to route each case with. Their spread gives the intervals.
        frames: As in `canopus.route`.
        scheduler: As in `sweep`.
        workers: As in `sweep`.

    Returns:
        The cost, and the savings at each cost that was tried.

    Raises:
        CanopusError: An argument is wrong, or no case could be routed.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> found = break_even("iswap", synth_qft_full(4), devices="chain", seeds=1, workers=1)
        >>> 1 < found.cost < 2
        True
    """
    if not isinstance(margin, Real) or not 0 <= float(margin) < 1:
        raise CanopusError(f"the margin must be a share from 0 to below 1, not {margin!r}")
    base = ISA.load(isa)
    varied = next((each for each in gates_of(base) if each.name == gate), None) or parse_gate(gate)
    baseline = _rest_of(base, varied) if against is None else ISA.load(against)
    # At any higher cost, the baseline builds the gate for less.
    highest_cost = baseline.cost(*varied.coordinates)
    if not highest_cost:
        raise CanopusError(f"the gate {gate!r} is a product of one-qubit gates")
    study = Study(circuits, devices, effort, objective, seed, frames=frames)
    metric = _Metric.DEPTH if study.options["objective"] == "depth" else _Metric.COUNT

    repeats = Repeats(study, seeds)

    with Runner(output, scheduler, workers) as runner:
        repeats.run({BASELINE: by_cost_alone(baseline)}, runner)

        def savings_with(costs: np.ndarray) -> dict[float, tuple[Saving, Saving]]:
            """Route the study at these costs too, and return the savings at all so far."""
            gates = (varied._replace(cost=cost) for cost in costs.round(9).tolist())
            repeats.run({repr(each.cost): with_gate(base, each) for each in gates}, runner)
            return dict(sorted((float(cost), saved) for cost, saved in repeats.savings().items()))

        savings = savings_with(np.linspace(0, highest_cost, _COARSE_STEPS + 1)[1:])
        bracket = _bracket({cost: saved[metric].mean for cost, saved in savings.items()}, margin)
        if bracket is not None:
            savings = savings_with(np.linspace(*bracket, _FINE_STEPS + 1)[1:-1])

    found = BreakEven(
        gate=varied.name, baseline=baseline.name, margin=margin, **_figures(savings, metric, margin)
    )
    if runner.output is not None:
        table = table_of(found)
        write_csv(runner.output / "break_even.csv", list(table[0]), map(dict.values, table))
        save(_curve_figure(found), runner.output / "break_even.png")
    warn_of_failures(repeats.errors)
    return found


def _figures(savings: Mapping[float, Any], metric: _Metric, margin: float) -> dict[str, Any]:
    """Return the fields of `BreakEven` that come from the savings at each cost."""
    means, lows, highs = (
        {cost: saved[metric][k] for cost, saved in savings.items()} for k in range(3)
    )
    figures: dict[str, Any] = {
        "cost": _crossing(means, margin),
        "savings": {cost: (count.mean, depth.mean) for cost, (count, depth) in savings.items()},
    }
    if None not in lows.values():
        intervals = {cost: (count[1:], depth[1:]) for cost, (count, depth) in savings.items()}
        figures["intervals"] = intervals
        figures["cost_interval"] = _crossing(lows, margin) or 0.0, _crossing(highs, margin) or 0.0
    return figures


def _rest_of(isa: ISA, gate: NativeGate) -> ISA:
    """Return the ISA without the gate, which is the ISA itself if it does not have it."""
    rest = without_gate(isa, gate)
    if len(rest) == len(gates_of(isa)):
        return isa
    if not rest:
        raise CanopusError(f"{isa.name} has no other gate; name an ISA to compare it against")
    return ISA(f"{isa.name} without it", "", [DiscreteFamily(rest)])


def _bracket(curve: Curve, margin: float) -> tuple[float, float] | None:
    """Return the last cost that pays and the first that does not.

    None if every cost pays, or if the lowest already does not.
    """
    last_paying = None
    for cost, saved in curve.items():
        if saved <= margin + _ROUNDING_ERROR:
            return None if last_paying is None else (last_paying, cost)
        last_paying = cost
    return None


def _crossing(curve: Curve, margin: float) -> float | None:
    """Interpolate the cost at which the saving falls to the margin, as for `BreakEven.cost`."""
    bracket = _bracket(curve, margin)
    if bracket is None:
        always_pays = curve[min(curve)] > margin + _ROUNDING_ERROR
        return np.inf if always_pays else None
    low, high = bracket
    return float(np.interp(margin, [curve[high], curve[low]], [high, low]))


def table_of(found: BreakEven) -> list[dict[str, Any]]:
    """Return the figures for each cost that was tried, by name."""
    table = []
    for cost, means in found.savings.items():
        intervals = found.intervals.get(cost, [(None, None)] * 2)
        savings = [Saving(mean, *ends) for mean, ends in zip(means, intervals, strict=True)]
        table.append({"cost": cost} | columns_of(savings))
    return table


def _curve_figure(found: BreakEven) -> Figure:
    """Draw the savings against the gate's cost, with lines at the margin and the crossing."""
    costs = list(found.savings)
    figure = Figure(figsize=(7, 4))
    axes = figure.add_subplot()
    for metric, style in zip(_Metric, ("o-", "s--"), strict=True):
        means = [100 * saved[metric] for saved in found.savings.values()]
        (line,) = axes.plot(costs, means, style, label=metric.name.lower())
        if found.intervals:
            lows, highs = 100 * np.array([each[metric] for each in found.intervals.values()]).T
            axes.fill_between(costs, lows, highs, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.axhline(100 * found.margin, color="0.5", linewidth=0.8)
    if found.cost is not None and np.isfinite(found.cost):
        axes.axvline(found.cost, color="0.5", linewidth=0.8)
    if found.cost_interval is not None and 0 < found.cost_interval[1] < np.inf:
        ends = np.clip(found.cost_interval, costs[0], costs[-1])
        axes.axvspan(*ends, color="0.5", alpha=0.15, linewidth=0, label="break-even cost")
    axes.set(xlabel=f"cost of {literal(found.gate)}", ylabel="saving, %")
    if found.intervals:
        axes.set_ylabel("saving, %, with 95% intervals")
    axes.set_title(literal(str(found)), fontsize=10)
    axes.legend(loc="upper right")
    return figure
