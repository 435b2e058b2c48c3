"""Finding the step that a circuit repeats, from how often each pair of wires meets."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from canopus._core.ir.layering import Rows
from canopus._core.ir.tape import NONE, Blocks


class Period(NamedTuple):
    """A guess at the step that is repeated."""

    rows: np.ndarray  # the first few runs of each pair, and the other operations among them
    repeats: float  # all runs over those
    fewest_repeats: float  # likewise, for the pair that is repeated least


def rows_in(blocks: Blocks) -> Rows:
    refs = blocks.refs
    return Rows(blocks.wires, (refs != NONE) & (np.diff(refs, prepend=NONE) == 0))


def periods_of(blocks: Blocks, fewest_repeats: float) -> Iterator[Period]:
    """Yield guesses at the step, the shortest first. Only a replay tells whether one is right."""
    rows = rows_in(blocks)
    gates = np.flatnonzero(rows.is_gate)
    ends_run = rows.ends_of_runs()[gates]
    keys = np.sort(blocks.wires[gates], axis=1) @ [blocks.num_wires, 1]
    pairs = np.unique(keys, return_inverse=True)[1]
    runs = np.bincount(pairs, ends_run).astype(int)
    if runs.sum() < fewest_repeats * max(1, len(runs)):
        return
    by_pair = np.argsort(pairs, kind="stable")
    runs_before = np.empty(len(gates), int)  # on each gate's own pair
    runs_before[by_pair] = np.cumsum(ends_run[by_pair]) - ends_run[by_pair]
    runs_before -= (np.cumsum(runs) - runs)[pairs]
    # A pair that ends one step and opens the next has one run more than a multiple of the steps.
    divisors = (n for n in range(runs.min(), 1, -1) if (np.unique(runs) % n < 2).all())
    guesses = {np.median(runs), runs.min(), np.gcd.reduce(runs), *islice(divisors, 2)}
    positions = np.arange(len(rows.wires))
    first_rows = np.maximum.accumulate(np.where(rows.continues, 0, positions))  # of each operation
    lengths = set()
    for steps in sorted(guesses, reverse=True):
        quotas = np.maximum(1, np.rint(runs / steps))
        repeats = runs.sum() / quotas.sum()
        if repeats >= fewest_repeats and quotas.sum() not in lengths:
            lengths.add(quotas.sum())
            own = gates[runs_before < quotas[pairs]]
            is_own = ~rows.is_gate & (positions < own[-1])
            is_own[own] = True
            yield Period(np.flatnonzero(is_own[first_rows]), repeats, (runs / quotas).min())
