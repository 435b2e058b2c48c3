"""How much work each effort may do, and how to spend it. Work is estimated, never timed."""

from typing import NamedTuple

from canopus._routing.swaps.router import Attempt, Router

# The model of a pass's work, roughly in nanoseconds of one core, for a beam of width 1.
_WORK_PER_MOVE = 400  # to propose, rank and apply it
_WORK_PER_WINDOW_SLOT = 35  # each move scans the window
_WORK_PER_WIRE = 4  # each move copies and scores every wire
_WORK_PER_NODE = 30  # each node runs once
_WORK_TO_START_A_PASS = 30_000
_WORK_PER_ANNEALING_STEP = 100

# The rest trade time against the quality of the plan. All but `_BRIEF_PASS` are chosen, not
# measured.
_LONG_PASS = 2e7  # beyond this much work each, fewer passes are made
_LONG_PASS_POWER = 0.4  # below 1, so that a longer circuit still gets more work in all
_SHORT_PASS = 5e5  # below this, the Python around a pass is taken to outweigh it
_BRIEF_PASS = 2e5  # below this, trials were measured to be quicker on one thread than on two
_PASSES_FOR_TWO_PHASES = 16
_PASSES_FOR_THREE_PHASES = 80
_PASSES_FOR_LONG_TRIALS = 6  # with fewer afforded, a trial makes two passes and not three
# Trials grow about as the square root of the passes afforded, and the width takes the rest.
_TRIALS_FACTOR = 1.1
_TRIALS_POWER = 0.45
_THINNING = 3  # each phase has this many times fewer trials than the last
_FEWEST_STARTS = 6
_WIDEST = 1024  # bounds the memory of a beam
_FEWEST_SWEEPS = 100
_MOST_SWEEPS = 5000


class Effort(NamedTuple):
    """The budget of one level of effort."""

    fixed_work: float  # roughly in nanoseconds of one core
    passes: float  # and as much again as this many passes of width 1
    partial_layouts: int  # that the search for a layout may look at


BUDGETS = {
    "fast": Effort(2.5e7, 16, 150_000),
    "default": Effort(1.7e8, 220, 600_000),
    "best": Effort(3e9, 2500, 6_000_000),
}


class Phase(NamedTuple):
    """A set of independent trials of the search, and the size of each."""

    trials: int
    passes: int  # in each trial
    width: int  # of the beam
    sweeps: int  # of annealing, for each new layout
    is_brief: bool  # its passes are mostly Python, which threads would only slow


def phases(effort: str, share: float, router: Router, probe: Attempt) -> list[Phase]:
    """Divide a share of the effort's budget into phases of equal work.

    Each phase takes the best trials of the last further, on a wider beam.
    """
    work = _work_of_pass(router, probe)
    afforded = share * _afforded_passes(BUDGETS[effort], work, len(probe.moves))
    num_phases = _count_phases(afforded)
    passes_each = 2 if afforded < _PASSES_FOR_LONG_TRIALS else 3
    total_width = afforded / (num_phases * passes_each)  # trials times width
    work_per_sweep = _WORK_PER_ANNEALING_STEP * int(router.program.busy.sum())

    result = []
    for number in range(num_phases):
        most_trials = total_width * work / _SHORT_PASS
        if number == 0:
            # A small circuit gains more from a few start layouts than from a wide beam.
            most_trials = max(most_trials, _FEWEST_STARTS)
        wanted = min(_TRIALS_FACTOR * afforded**_TRIALS_POWER / _THINNING**number, most_trials)
        trials = 2 * max(1, round(wanted / 2))  # even, to fill the cores
        width = min(_WIDEST, max(1, round(total_width / trials)))
        # Annealing a layout may take as much work as one pass from it.
        sweeps = min(_MOST_SWEEPS, max(_FEWEST_SWEEPS, width * work // work_per_sweep))
        result.append(Phase(trials, passes_each, width, sweeps, width * work < _BRIEF_PASS))
    return result


def rest_of(first_phase: Phase, effort: str, share: float) -> Phase | None:
    """Return the trials that are left of a whole first phase after this share, if any are to run.

    On arithmetic circuits they lower the cost by 1%, for 7% more time.
    """
    trials = 2 * round((1 - share) * first_phase.trials / 2)
    return first_phase._replace(trials=trials) if trials and effort != "fast" else None


def _work_of_pass(router: Router, probe: Attempt) -> int:
    """Estimate the work of a pass of width 1 that makes as many moves as the probe."""
    window = int(probe.tuning["window"][0])
    wires = router.timing.num_wires
    per_move = _WORK_PER_MOVE + _WORK_PER_WINDOW_SLOT * window + _WORK_PER_WIRE * wires
    return len(probe.moves) * per_move + _WORK_PER_NODE * len(router.timing.costs)


def _afforded_passes(budget: Effort, work: int, num_moves: int) -> float:
    """Return how many passes of width 1, each of this much work, the budget pays for."""
    scaled_passes = budget.passes * min(1, _LONG_PASS / work) ** _LONG_PASS_POWER
    fixed_passes = budget.fixed_work / (work + _WORK_TO_START_A_PASS)
    useful_passes = budget.passes * num_moves  # a tiny problem is soon exhausted
    return min(scaled_passes + fixed_passes, useful_passes)


def _count_phases(afforded: float) -> int:
    if afforded < _PASSES_FOR_TWO_PHASES:
        return 1
    return 2 if afforded < _PASSES_FOR_THREE_PHASES else 3
