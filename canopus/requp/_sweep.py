"""The trade-off between latency and ancillas."""

import os
import warnings
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

from canopus._base.errors import CanopusError
from canopus.requp._codes import load_code
from canopus.requp._mapping import Mapping, Prepared, check_settings

_CORES = range(1, 11)
_BUDGETS = (1, 2, 3, 4, 6, 8, 10, 12, 16)  # in the ancillas of the program's heaviest gate
_CLOSE_ENOUGH = 1.01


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
    """Map a program on each pair of core count and budget that Eq. 2 allows, the best first.

    The best has the fewest physical ancillas of those within 1% of the least latency; the others
    follow by latency. `plot` names a picture to draw. The rest is as in `map_program`.
    """
    counts, budgets = _listed(_CORES if cores is None else cores), _listed(ancillas)
    settings = check_settings(counts, budgets, interconnect, gamma, step_us)
    if plot is not None:
        from canopus._plots.saving import picture_format, save
        from canopus._plots.trade_off import trade_off_figure

        picture_format(Path(plot))
    prepared = Prepared(load_code(code), program)
    if ancillas is None:
        budgets = [prepared.least(share) for share in sorted({*_BUDGETS, *counts})]
    if not (counts and budgets):
        raise CanopusError("give at least one core count and one budget")
    points = [(k, b) for k, b in sorted(set(product(counts, budgets))) if b >= prepared.least(k)]
    if ancillas is not None and 0 < len(points) < len(asked := set(product(counts, budgets))):
        left = ", ".join(f"{b} on {k}" for k, b in sorted(asked - set(points)))
        warnings.warn(
            f"these budgets are too small for their cores, and are left out: {left}", stacklevel=2
        )
    points = points or [(min(counts), max(budgets))]  # which is refused with the least that works
    found = [prepared.map(k, b, settings) for k, b in tqdm(points, disable=None, leave=False)]
    found.sort(key=lambda each: each.latency_us)
    close = [each for each in found if each.latency_us <= _CLOSE_ENOUGH * found[0].latency_us]
    best = min(close, key=lambda each: each.physical_ancillas)
    ranked = [best, *(each for each in found if each is not best)]
    if plot is not None:
        save(trade_off_figure(ranked), Path(plot))
    return ranked


def _listed(values: Any) -> list[Any]:
    return [] if values is None else list(values) if isinstance(values, Iterable) else [values]
