"""What an ISA saves against another, with the spread that the seed of the search leaves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import check_whole
from canopus._core.isa.isa import ISA
from canopus._io.jobs.runner import Runner
from canopus.explore._cases import Row, Study, comparable

BASELINE = ""  # the name of the ISA that the others are compared with
DEFAULT_SEEDS = 3  # the fewest that give each case's spread more than one degree of freedom
_MOST_SEEDS = 1000
_CONFIDENCE = 0.95


class Saving(NamedTuple):
    """A share that is saved. Its 95% interval is None if only one seed was used."""

    mean: float
    low: float | None
    high: float | None


class Repeats:
    """The rows of a study for each of several seeds."""

    def __init__(self, study: Study, seeds: int) -> None:
        check_whole("seeds", seeds, 1, _MOST_SEEDS)
        self._study = study
        self._rows: list[list[Row]] = [[] for _ in range(seeds)]

    @property
    def errors(self) -> list[str]:
        """Why each case failed, with any seed; empty for those that did not."""
        by_case = zip(*self._rows, strict=True)
        return [max(row.error for row in rows) for rows in by_case]

    def run(self, isas: Mapping[str, ISA], runner: Runner) -> None:
        for offset, rows in enumerate(self._rows):
            rows += self._study.run(isas, runner, offset)

    def savings(self) -> dict[str, tuple[Saving, Saving]]:
        """Return the count and the depth that each ISA saves against `BASELINE`, the best first."""
        overheads: dict[str, list[tuple]] = {}
        for row in comparable([row for rows in self._rows for row in rows]):
            overheads.setdefault(row.isa, []).append((row.count_overhead, row.depth_overhead))
        if not overheads:
            reason = next(filter(None, self.errors), "no two-qubit gate is left")
            raise CanopusError(f"no case can be compared: {reason}")
        shape = len(self._rows), -1, 2
        logarithms = {name: np.log(each).reshape(shape) for name, each in overheads.items()}
        base = logarithms.pop(BASELINE)
        found = {
            name: (_saving((each - base)[..., 0]), _saving((each - base)[..., 1]))
            for name, each in logarithms.items()
        }
        return dict(sorted(found.items(), key=lambda item: [-each.mean for each in item[1]]))


def _saving(ratios: np.ndarray) -> Saving:
    """Summarise the logarithms of ratios, as (seeds, cases). Each case has a spread of its own."""
    seeds, cases = ratios.shape
    mean = ratios.mean()
    if seeds == 1:
        return Saving(_share(mean), None, None)
    variances = ratios.var(axis=0, ddof=1) / (seeds * cases**2)
    radius = 0.0
    if (variances**2).any():
        freedom = (seeds - 1) * variances.sum() ** 2 / (variances**2).sum()  # Welch's
        radius = stats.t.ppf((1 + _CONFIDENCE) / 2, freedom) * np.sqrt(variances.sum())
    return Saving(_share(mean), _share(mean + radius), _share(mean - radius))


def _share(log_ratio: float) -> float:
    return float(1 - np.exp(log_ratio))


def with_interval(mean: float, low: float | None, high: float | None) -> str:
    """Write a saving in percent, as in "12.0% (10.5% to 13.4%)"."""
    return f"{mean:.1%}" if low is None else f"{mean:.1%} ({low:.1%} to {high:.1%})"


def columns_of(savings: Sequence[Saving]) -> dict[str, Any]:
    """Name the figures of a saving of count and one of depth, as tables and records do."""
    count, depth = savings
    return {
        "count_saving": count.mean,
        "depth_saving": depth.mean,
        "count_low": count.low,
        "count_high": count.high,
        "depth_low": depth.low,
        "depth_high": depth.high,
    }
