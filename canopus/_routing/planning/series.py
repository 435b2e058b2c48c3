"""Having the shorter circuits of a series follow the plan of the longest."""

from functools import partial

import numpy as np

from canopus._core.ir.layering import Rows
from canopus._core.ir.program import Node
from canopus._routing.planning.finishing.detours import with_detours
from canopus._routing.planning.precedents import Precedents
from canopus._routing.planning.problem import Problem
from canopus._routing.planning.replay import events_in, replayed
from canopus._routing.planning.request import Answer, Planned, Request
from canopus._routing.swaps.scripts import Script

# A circuit that would take so many more SWAPs for each gate than the one that it follows is no part
# of that one's series. Chosen, not measured.
_MOST_WASTE = 1.3
_MOST_LEADS = 16  # bounds the memory. Chosen, not measured.


class Series(Precedents):
    """Precedents that a circuit may also follow as far as it goes, if it starts where they do."""

    def __init__(self) -> None:
        super().__init__()
        self._leads: list[Planned] = []

    def add(self, request: Request, answer: Answer) -> None:
        super().add(request, answer)
        if len(self._leads) < _MOST_LEADS and not answer.planned.lowered.is_framed:
            self._leads.append(answer.planned)

    def replayed(self, request: Request) -> Answer | None:
        plans = (_following(lead, request) for lead in self._leads if _may_follow(lead, request))
        planned = next(filter(None, plans), None)
        return super().replayed(request) if planned is None else Answer(planned, request.source, ())


def _may_follow(lead: Planned, request: Request) -> bool:
    source = request.source
    starts = lead.plan.start[: source.tape.num_qubits].tolist()
    return request.pins == dict(enumerate(starts)) and not (source.outline and lead.policy.relabel)


def _following(lead: Planned, request: Request) -> Planned | None:
    ticks_of = partial(Rows.ticks, in_order=lead.repeats > 0)
    script = Script(lead.plan.start, events_in(lead.lowered.blocks, lead.rows, lead.plan, ticks_of))
    tape = request.source.tape
    problem = Problem(tape, request.coupling, {}, request.options, lead.policy, False, request.aim)
    planned = replayed(script, problem, lead.recipe)
    if planned is None or _swaps_per_gate(planned) > _MOST_WASTE * _swaps_per_gate(lead):
        return None
    return with_detours(planned._replace(repeats=1), request.coupling)


def _swaps_per_gate(planned: Planned) -> float:
    gates = int(np.count_nonzero(planned.rows.program.kinds <= Node.RIGID))
    return np.count_nonzero(planned.plan.swapped) / max(1, gates)
