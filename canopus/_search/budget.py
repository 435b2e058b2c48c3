"""How much work each effort may do, and how to spend it. Work is estimated, never timed."""

from typing import NamedTuple

from canopus._search.router import Attempt, Router

P = dict(hint=0.5, h0=0.05, h1=2.0, keep=0.5, te=0.45, tc=0.7, p1=3, p2=2, shrink=2.5, nr=3, sweep=1.0, jit=0.15, mut=0.1, heat=0.5, f1=1.0, nocom=4, ch=1.5)


class Effort(NamedTuple):
    fixed_work: float  # about nanoseconds of one core
    passes: float  # and as much as this many passes of width 1
    embedding_steps: int
    embeddings: int  # compared, where edges differ


EFFORTS = {
    "fast": Effort(5e7, 24, 300_000, 20),
    "default": Effort(2.0e8, 240, 2_000_000, 100),
    "best": Effort(3e9, 3000, 20_000_000, 1000),
}


class Round(NamedTuple):
    trials: int
    passes: int
    width: int
    sweeps: int  # of annealing, for each new layout


def rounds(effort: str, share: float, router: Router, probe: Attempt) -> list[Round]:
    """Each round takes the best trials of the one before further, on a wider beam."""
    window, wires = int(probe.knobs["window"][0]), router.timing.num_wires
    work = len(probe.moves) * (400 + 35 * window + 4 * wires) + 30 * len(router.timing.costs)
    qubits = int(router.program.busy.sum())
    fixed, passes = EFFORTS[effort][:2]
    afforded = share * (passes * min(1, 2e7 / work) ** 0.4 + fixed / (work + 30_000))
    count = 1 if afforded < 12 else 2 if afforded < 60 else int(P["nr"])
    trials, plan = P["tc"] * afforded ** P["te"], []
    for number in range(count):
        even = 2 * max(1, round(trials / 2))  # keeps two cores, at least, busy
        passes = int(P["p2"] if number or afforded < 6 else P["p1"])
        part = (1 if number else P["f1"]) / (count - 1 + P["f1"])
        width = min(1024, max(1, round(afforded * part / (even * passes))))
        sweeps = int(min(2000, max(50, P["sweep"] * width * work / (100 * qubits))))
        plan.append(Round(even, passes, width, sweeps))
        trials /= P["shrink"]
    return plan
