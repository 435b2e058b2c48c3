"""How much work each effort may do, and how to spend it. Work is estimated, never timed."""

from typing import NamedTuple

from canopus._swaps.router import Attempt, Router

_LONG_PASS = 2e7  # beyond this much work each, fewer passes are made
_SHORT_PASS = 5e5  # below this, the Python around a pass would outweigh it
_FEWEST_STARTS = 6
_ANNEALING_STEP = 100
_WIDEST = 1024


class Effort(NamedTuple):
    fixed_work: float  # roughly in nanoseconds of one core
    passes: float  # and as much again as this many passes of width 1
    partial_layouts: int  # that the search for a layout may look at


BUDGETS = {
    "fast": Effort(2.5e7, 16, 150_000),
    "default": Effort(1.7e8, 220, 600_000),
    "best": Effort(3e9, 2500, 6_000_000),
}


class Round(NamedTuple):
    trials: int
    passes: int
    width: int
    sweeps: int  # of annealing, for each new layout


def rounds(effort: str, share: float, router: Router, probe: Attempt) -> list[Round]:
    """Rounds of equal work. Each takes the best trials of the last further, on a wider beam."""
    window, wires = int(probe.tuning["window"][0]), router.timing.num_wires
    work = len(probe.moves) * (400 + 35 * window + 4 * wires) + 30 * len(router.timing.costs)
    fixed_work, passes = BUDGETS[effort][:2]
    afforded = passes * min(1, _LONG_PASS / work) ** 0.4 + fixed_work / (work + 30_000)
    afforded = share * min(afforded, passes * len(probe.moves))  # a tiny problem is soon exhausted

    count = 1 if afforded < 16 else 2 if afforded < 80 else 3
    passes_each, qubits = 2 if afforded < 6 else 3, int(router.program.busy.sum())
    plan = []
    for number in range(count):
        beams = afforded / (count * passes_each)  # trials times width
        # A small circuit gains more from a few start layouts than from a wide beam.
        most = max(beams * work / _SHORT_PASS, 0 if number else _FEWEST_STARTS)
        wanted = min(1.1 * afforded**0.45 / 3**number, most)
        trials = 2 * max(1, round(wanted / 2))  # even, to fill the cores
        width = min(_WIDEST, max(1, round(beams / trials)))
        sweeps = min(5000, max(100, width * work // (_ANNEALING_STEP * qubits)))
        plan.append(Round(trials, passes_each, width, sweeps))
    return plan
