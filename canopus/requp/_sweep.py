"""The trade-off between latency and ancillas."""

import os
import warnings
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

from canopus._core.base.errors import CanopusError
from canopus.requp._codes import load_code
from canopus.requp._mapping import Mapping, Prepared, check_settings

# The default grid. Each point maps the whole program again.
_CORES = range(1, 11)

# Chosen, not measured.
_BUDGETS = (1, 2, 3, 4, 6, 8, 10, 12, 16)  # in the ancillas of the program's heaviest gate
_CLOSE_ENOUGH = 1.01  # times the least latency; within this, fewer ancillas matter more


def sweep(
    program: Any = None,
    *,
    cores: Iterable[int] | None = None,
    ancillas: Iterable[int] | None = None,
    code: str | os.PathLike[str] = "steane",
    interconnect: int = 3,
    gamma: float = 0.2,
    step_us: float = 10,
    plot: str | os.PathLike[str] | None = None,
) -> list[Mapping]:
    """Map a program with each number of cores and each budget of ancillas that is enough for them.

    Args:
        program: As in `map_program`.
        cores: The numbers of cores to try. By default, 1 to 10.
        ancillas: The budgets to try. By default, 1 to 16 times the heaviest gate's ancillas.
        code: As in `map_program`.
        interconnect: As in `map_program`.
        gamma: As in `map_program`.
        step_us: As in `map_program`.
        plot: A picture of the trade-off to write. It needs the `plot` extra.

    Returns:
        The mappings. The first has the fewest physical ancillas of those within 1% of the least
        latency, and the others follow by latency.

    Raises:
        CanopusError: The program or the code cannot be read, or every budget is too small.

    Example:
        >>> best, other = sweep("module main() { qbit a; H(a); }", cores=[1], ancillas=[100, 200])
        >>> best.ancillas
        100
    """
    counts = _listed(_CORES if cores is None else cores)
    budgets = _listed(ancillas)
    settings = check_settings(counts, budgets, interconnect, gamma, step_us)
    if plot is not None:
        from canopus._io.plots.saving import picture_format, save
        from canopus._io.plots.trade_off import trade_off_figure

        picture_format(Path(plot))
    prepared = Prepared(load_code(code), program)
    if ancillas is None:
        budgets = [prepared.least_ancillas(share) for share in sorted({*_BUDGETS, *counts})]
    if not (counts and budgets):
        raise CanopusError("give at least one core count and one budget")
    points = []
    too_small = []
    for count, budget in sorted(set(product(counts, budgets))):
        if budget >= prepared.least_ancillas(count):
            points.append((count, budget))
        else:
            too_small.append(f"{budget} on {count}")
    if not points:
        points = [(min(counts), max(budgets))]  # which is refused with the least that works
    elif too_small and ancillas is not None:
        left = ", ".join(too_small)
        warnings.warn(
            f"these budgets are too small for their cores, and are left out: {left}", stacklevel=2
        )
    progress = tqdm(points, disable=None, leave=False)
    ranked = _best_first([prepared.map(count, budget, settings) for count, budget in progress])
    if plot is not None:
        save(trade_off_figure(ranked), Path(plot))
    return ranked


def _best_first(mappings: list[Mapping]) -> list[Mapping]:
    """Return the one with the fewest ancillas among the quickest, then the others by latency."""
    by_latency = sorted(mappings, key=lambda each: each.latency_us)
    limit = _CLOSE_ENOUGH * by_latency[0].latency_us
    quickest = [each for each in by_latency if each.latency_us <= limit]
    best = min(quickest, key=lambda each: each.physical_ancillas)
    return [best, *(each for each in by_latency if each is not best)]


def _listed(values: Any) -> list[Any]:
    """Return None, one value or several as a list."""
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) else [values]
