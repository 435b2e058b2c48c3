"""The cost at which a gate stops paying."""

import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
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

_COARSE_STEPS = 5
_FINE_STEPS = 3

Curve = dict[float, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """`str` of it is the finding in one sentence."""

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
    # Any dearer, and the baseline builds the gate for less.
    if not (dearest := baseline.cost(*varied.coordinates)):
        raise CanopusError(f"the gate {gate!r} is a product of one-qubit gates")
    study = Study(circuits, devices, effort, objective, seed, frames=frames)
    figure = int(study.options["objective"] == "depth")

    with Runner(output, scheduler, workers) as runner:
        rows, tried = study.run({BASELINE: baseline}, runner), list[float]()

        def curve_with(costs: np.ndarray) -> Curve:
            new = costs.round(9).tolist()
            isas = {repr(cost): with_gate(base, varied._replace(cost=cost)) for cost in new}
            rows.extend(study.run(isas, runner))
            tried.extend(new)
            saved = savings(rows)
            return {cost: saved[repr(cost)] for cost in sorted(tried)}

        curve = curve_with(np.linspace(0, dearest, _COARSE_STEPS + 1)[1:])
        if (bracket := _bracket(curve, figure, margin)) is not None:
            curve = curve_with(np.linspace(*bracket, _FINE_STEPS + 1)[1:-1])

    cost = _crossing(curve, figure, margin)
    found = BreakEven(
        gate=varied.name, baseline=baseline.name, margin=margin, cost=cost, savings=curve
    )
    if runner.output is not None:
        _write(found, runner.output)
    warn_of_failures([row.error for row in rows])
    return found


def _rest_of(isa: ISA, gate: NativeGate) -> ISA:
    if len(rest := without_gate(isa, gate)) == len(gates_of(isa)):
        return isa
    if not rest:
        raise CanopusError(f"{isa.name} has no other gate; name an ISA to compare it against")
    return ISA(f"{isa.name} without it", "", [DiscreteFamily(rest)])


def _bracket(curve: Curve, figure: int, margin: float) -> tuple[float, float] | None:
    """The last cost that pays and the first that does not."""
    costs = list(curve)
    first = next((k for k, cost in enumerate(costs) if curve[cost][figure] <= margin + 1e-12), 0)
    return (costs[first - 1], costs[first]) if first else None


def _crossing(curve: Curve, figure: int, margin: float) -> float | None:
    if (bracket := _bracket(curve, figure, margin)) is None:
        return np.inf if curve[min(curve)][figure] > margin else None
    low, high = bracket
    return float(np.interp(margin, [curve[high][figure], curve[low][figure]], [high, low]))


def _write(found: BreakEven, folder: Path) -> None:
    columns = ("cost", "count_saving", "depth_saving")
    table = [(cost, *saved) for cost, saved in found.savings.items()]
    write_csv(folder / "break_even.csv", columns, table)

    figure = Figure(figsize=(7, 4))
    axes, (costs, counts, depths) = figure.add_subplot(), np.transpose(table)
    axes.plot(costs, 100 * counts, "o-", label="count")
    axes.plot(costs, 100 * depths, "s--", label="depth")
    axes.axhline(100 * found.margin, color="0.5", linewidth=0.8)
    if found.cost is not None and np.isfinite(found.cost):
        axes.axvline(found.cost, color="0.5", linewidth=0.8)
    axes.set(xlabel=f"cost of {literal(found.gate)}", ylabel="saving, %")
    axes.set_title(literal(str(found)), fontsize=10)
    axes.legend()
    save(figure, folder / "break_even.png")
