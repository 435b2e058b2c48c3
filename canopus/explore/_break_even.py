"""The cost at which a gate stops paying."""

import os
from dataclasses import dataclass
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from canopus._base.errors import CanopusError
from canopus._formats.table import write_csv
from canopus._isa.discrete import DiscreteFamily
from canopus._isa.family import NativeGate
from canopus._isa.isa import ISA
from canopus._isa.named_gates import parse_gate
from canopus._jobs.runner import Runner, warn_of_failures
from canopus._plots.saving import literal, save
from canopus.explore._cases import BASELINE, Study, savings
from canopus.explore._inputs import DEFAULT_DEVICES, Circuits
from canopus.explore._variants import gates_of, with_gate, without_gate

# Each cost that is tried routes the whole study again, so these trade precision against time.
_COARSE_STEPS = 5  # equal steps from zero to what the baseline pays to build the gate
_FINE_STEPS = 3  # parts into which the coarse step that holds the crossing is divided
_ROUNDING_ERROR = 1e-12  # a saving that exceeds the margin by no more than this does not pay
_COLUMNS = ("cost", "count_saving", "depth_saving")

Curve = dict[float, tuple[float, float]]  # by rising cost, the shares of count and depth saved


class _Metric(IntEnum):
    """The position of each saving in the pairs of a `Curve`."""

    COUNT = 0
    DEPTH = 1


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """The cost below which a gate is worth having. `str` gives the finding in one sentence."""

    gate: str
    baseline: str
    margin: float
    cost: float | None
    """The gate pays below this. None if at no cost tried; infinite if at any cost."""
    savings: dict[float, tuple[float, float]]
    """For each cost tried, the shares of count and depth that are saved."""

    def __str__(self) -> str:
        rule = f"{self.margin:.1%} on {self.baseline}"
        if self.cost is None:
            return f"{self.gate} does not save {rule}, even at a cost of {min(self.savings):.3g}"
        if np.isinf(self.cost):
            return f"the ISA saves {rule} whatever {self.gate} costs"
        return f"{self.gate} is worth having below a cost of {self.cost:.3g}: it then saves {rule}"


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
    frames: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> BreakEven:
    """Sweep the cost of `gate` in `isa`, to find where the saving falls to `margin`.

    The gate is added to the ISA, or repriced if it is there. Savings are in count, or in depth if
    that is the objective, and are measured `against` another ISA: by default the same one without
    the gate. The other arguments are those of `sweep`; `output` receives `break_even.csv` and
    `break_even.png`.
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

    with Runner(output, scheduler, workers) as runner:
        rows = study.run({BASELINE: baseline}, runner)
        tried: list[float] = []

        def extend_curve(costs: np.ndarray) -> Curve:
            """Route the study at these costs too, and return the curve through all so far."""
            new_costs = costs.round(9).tolist()
            isas = {repr(cost): with_gate(base, varied._replace(cost=cost)) for cost in new_costs}
            rows.extend(study.run(isas, runner))
            tried.extend(new_costs)
            saved = savings(rows)
            return {cost: saved[repr(cost)] for cost in sorted(tried)}

        curve = extend_curve(np.linspace(0, highest_cost, _COARSE_STEPS + 1)[1:])
        bracket = _bracket(curve, metric, margin)
        if bracket is not None:
            curve = extend_curve(np.linspace(*bracket, _FINE_STEPS + 1)[1:-1])

    cost = _crossing(curve, metric, margin)
    found = BreakEven(
        gate=varied.name, baseline=baseline.name, margin=margin, cost=cost, savings=curve
    )
    if runner.output is not None:
        write_csv(runner.output / "break_even.csv", _COLUMNS, _table(found))
        save(_curve_figure(found), runner.output / "break_even.png")
    warn_of_failures([row.error for row in rows])
    return found


def _rest_of(isa: ISA, gate: NativeGate) -> ISA:
    """Return the ISA without the gate, which is the ISA itself if it does not have it."""
    rest = without_gate(isa, gate)
    if len(rest) == len(gates_of(isa)):
        return isa
    if not rest:
        raise CanopusError(f"{isa.name} has no other gate; name an ISA to compare it against")
    return ISA(f"{isa.name} without it", "", [DiscreteFamily(rest)])


def _bracket(curve: Curve, metric: _Metric, margin: float) -> tuple[float, float] | None:
    """Return the last cost that pays and the first that does not.

    None if every cost pays, or if the lowest already does not.
    """
    last_paying = None
    for cost, saved in curve.items():
        if saved[metric] <= margin + _ROUNDING_ERROR:
            return None if last_paying is None else (last_paying, cost)
        last_paying = cost
    return None


def _crossing(curve: Curve, metric: _Metric, margin: float) -> float | None:
    """Interpolate the cost at which the saving falls to the margin, as for `BreakEven.cost`."""
    bracket = _bracket(curve, metric, margin)
    if bracket is None:
        always_pays = curve[min(curve)][metric] > margin
        return np.inf if always_pays else None
    low, high = bracket
    return float(np.interp(margin, [curve[high][metric], curve[low][metric]], [high, low]))


def _table(found: BreakEven) -> list[tuple[float, float, float]]:
    """Return a row of `_COLUMNS` for each cost that was tried."""
    return [(cost, *saved) for cost, saved in found.savings.items()]


def _curve_figure(found: BreakEven) -> Figure:
    """Draw the savings against the gate's cost, with lines at the margin and the crossing."""
    costs, counts, depths = np.transpose(_table(found))
    figure = Figure(figsize=(7, 4))
    axes = figure.add_subplot()
    axes.plot(costs, 100 * counts, "o-", label="count")
    axes.plot(costs, 100 * depths, "s--", label="depth")
    axes.axhline(100 * found.margin, color="0.5", linewidth=0.8)
    if found.cost is not None and np.isfinite(found.cost):
        axes.axvline(found.cost, color="0.5", linewidth=0.8)
    axes.set(xlabel=f"cost of {literal(found.gate)}", ylabel="saving, %")
    axes.set_title(literal(str(found)), fontsize=10)
    axes.legend()
    return figure
