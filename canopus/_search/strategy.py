"""The whole search: a perfect layout if there is one, else rounds of ever fewer, wider trials."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from canopus._device.machine import Machine
from canopus._search.ground import lay_ground
from canopus._search.program import Plan, Program
from canopus._search.options import Options
from canopus._search.router import Attempt, Course, Router
from canopus._search.starts import Starts
from canopus._search.state import KNOBS
from canopus._search.terrain import survey
from canopus._search.threads import run_all


class Round(NamedTuple):
    trials: int
    passes: int
    width: int


EFFORTS = {
    "fast": [Round(12, 4, 1), Round(2, 2, 4)],
    "default": [Round(18, 4, 4), Round(4, 3, 32)],
    "best": [Round(60, 5, 16), Round(8, 3, 256)],
}
OBJECTIVES = {"balanced": 0.5, "count": 0.01, "depth": 4.0}


def find_perfect_plan(*a):
    return find_plan(*a, perfect_only=True)


def find_plan(
    program: Program,
    machine: Machine,
    pins: Mapping[int, int],
    options: Options,
    *,
    perfect_only: bool = False,
) -> Plan | None:
    router = Router(program, survey(machine), lay_ground(program, machine, pins))
    starts = Starts(router)

    def knobs_for(rng: np.random.Generator) -> np.ndarray:
        knobs = np.zeros(1, KNOBS)
        for name, value in dict(
            progress=0.75,
            lookahead=0.45,
            decay=0.54,
            crowding=0.8,
            nearest=0.15,
            unlock=0.4,
            depth=0.3,
            softness=2,
            stretch=1.2,
            noise=0.02,
        ).items():
            knobs[name] = value * np.exp(rng.normal() * 0.12)
        knobs["crowding"] = min(knobs["crowding"], 1)
        knobs["final_depth"] = OBJECTIVES[options.objective]
        knobs["seed"] = rng.integers(2**63)
        knobs["width"] = knobs["children"] = 1
        knobs["window"] = min(512, max(32, 2 * program.num_qubits))
        knobs["patience"] = 12 + program.num_qubits // 4
        knobs["active"] = max(1, program.num_qubits)
        knobs["commute"] = options.commute and rng.random() < 0.67
        knobs["defer"] = options.commute and options.absorb
        knobs["absorb"] = options.absorb
        return knobs

    rng = np.random.default_rng(options.seed)
    layout = starts.perfect(1_000_000, 20, rng)
    if layout is not None:
        return router.plan(router.attempt(Course(False, 0.0, 0.8), knobs_for(rng), layout))
    if perfect_only:
        return None
    best: list[Attempt] = []
    for number, stage in enumerate(EFFORTS[options.effort]):

        def trial(index: int) -> Attempt:
            rng = np.random.default_rng([options.seed, number, index])
            if best:
                found = best[index]
                knobs, course, layout = found.knobs.copy(), found.course, found.start
            else:
                found = None
                knobs, course = knobs_for(rng), Course(False, rng.choice([0.0, 0.5, 1.0]), 0.8)
                layout = starts.annealed(False, 0.3, 100, 0.5, rng)
            knobs["width"], knobs["children"] = stage.width, 2 * stage.width
            for _ in range(stage.passes):
                attempt = router.attempt(
                    course,
                    knobs,
                    starts.repinned(layout) if pins and not course.backwards else layout,
                )
                if not (pins and course.backwards) and (
                    found is None or attempt.value < found.value
                ):
                    found = attempt
                course, layout = course._replace(backwards=not course.backwards), attempt.end
            return found

        best = sorted(run_all(trial, range(stage.trials), "routing"), key=lambda a: a.value)
    return router.plan(best[0])
