"""From a request to the best plan: its variants, the candidates of each, and the last steps."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from canopus._core.base.errors import NoRoomError
from canopus._core.ir.program import Plan
from canopus._routing.layout.subgraph import Subgraph
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.program import program_rows
from canopus._routing.planning.candidates import (
    as_written,
    coloured_layers,
    lines,
    parity_chains,
    pauli_frames,
    repeats,
    swap_networks,
    toffolis,
)
from canopus._routing.planning.contest import Proposer, Scored, compete
from canopus._routing.planning.finishing.detours import with_detours
from canopus._routing.planning.finishing.readout import with_better_readout
from canopus._routing.planning.finishing.relocation import relocated
from canopus._routing.planning.judge import Judge, only_ties_go_by_errors
from canopus._routing.planning.precedents import Precedents
from canopus._routing.planning.problem import CHEAPEST, Problem, on_the_leaders_sites
from canopus._routing.planning.request import Answer, Planned, Request, Source
from canopus._routing.planning.variants import Variant, variants_of
from canopus._routing.swaps.restore import with_return

_TIERS: Sequence[Sequence[Proposer[Problem, Planned]]] = (
    (
        parity_chains.for_dense_layers,
        swap_networks.on_parities,
        swap_networks.by_swaps,
        coloured_layers.where_they_fit,
    ),
    (pauli_frames.where_ladders_dominate,),
    (repeats.one_step_replayed,),
    (lines.on_a_line,),
    (
        on_the_leaders_sites(as_written.cheapest_mirrors),
        on_the_leaders_sites(as_written.commuting_mirrors),
        on_the_leaders_sites(coloured_layers.with_swaps),
        on_the_leaders_sites(toffolis.rebuilt_toffolis),
    ),
    (as_written.own_swaps, pauli_frames.from_the_leaders_layout),
)
# Each returns a changed plan, or None. The change is kept if it scores better.
_IMPROVEMENTS: Sequence[Callable[[Planned, Problem], Planned | None]] = (
    relocated,
    with_better_readout,
)


def plan(request: Request, precedents: Precedents | None = None) -> Answer:
    """Plan each variant of a request, and return the one that scores best once it is finished.

    If one of the `precedents` suits the request there is no search, and otherwise it becomes one.

    Raises:
        NoRoomError: The circuit does not fit the device.
    """
    answer = None if precedents is None else precedents.replayed(request)
    if answer is not None:
        return answer
    try:
        answer = _best_variant(request, variants_of(request, with_fallbacks=False))
    except NoRoomError:
        answer = _best_variant(request, variants_of(request, with_fallbacks=True))
    if precedents is not None:
        precedents.add(request, answer)
    return answer


def score_of_answer(answer: Answer, request: Request) -> float:
    return Judge(answer.source.tape, request.coupling, request.aim)(answer.planned)


def _best_variant(request: Request, variants: Sequence[Variant]) -> Answer:
    """Plan each variant that fits the device, and return the one with the lowest score."""
    answers = []
    for variant in variants:
        try:
            planned = _completed(_searched(variant.request), request)
        except NoRoomError as error:
            refusal = error
        else:
            answers.append(Answer(planned, variant.request.source, variant.patches))
    if not answers:
        raise refusal
    if len(answers) == 1:
        return answers[0]
    return min(answers, key=lambda each: score_of_answer(each, request))


def _completed(planned: Planned, request: Request) -> Planned:
    """Add the SWAPs that the plan must have, whatever they cost."""
    planned = with_detours(planned, request.coupling)
    if request.returns_home:
        return planned._replace(plan=with_return(planned.plan, request.coupling))
    return planned


def _searched(request: Request) -> Planned:
    """Find the best plan on the request's own sites. The search cannot see into bodies."""
    source = request.source
    width = source.tape.num_qubits
    if source.outline is not None and len(request.pins) < width:
        outlined = _best_plan(replace(request, source=Source(source.outline)), relabel=False)
        layout = outlined.plan.start[:width].tolist()
        request = replace(request, pins=dict(enumerate(layout)))
    keeps_labels = source.outline is not None or request.returns_home
    return _best_plan(request, relabel=request.options.absorb and not keeps_labels)


def _best_plan(request: Request, *, relabel: bool) -> Planned:
    """Hold the contest on the part of the device that is searched, and improve its winner.

    With `relabel`, SWAPs in the input may become changes of layout.
    """
    tape = request.source.tape
    policy = Policy(request.coupling.isas[0], request.settings.tolerance, relabel=relabel)
    subgraph = Subgraph(request.coupling, tape.num_qubits, request.pins)
    problem = Problem(
        tape,
        subgraph.coupling,
        subgraph.pins,
        request.options,
        policy,
        request.returns_home,
        request.aim,
    )
    needs_no_edge = not tape.is_paired.any()
    if not request.coupling.num_qubits or (request.returns_home and needs_no_edge):
        return _plan_in_place(problem, request.coupling.num_qubits)
    searched = problem
    if only_ties_go_by_errors(problem.options.objective, problem.coupling):
        searched = replace(problem, coupling=problem.coupling.without_errors())
    try:
        best = compete(searched, _TIERS, searched.judge)
    except NoRoomError:
        if not relabel:
            raise
        # Relabelling can join wires that were apart.
        return _best_plan(request, relabel=False)
    if searched is not problem:
        best = Scored(best.entry, problem.judge)
    for improve in _IMPROVEMENTS:
        changed = improve(best.entry, problem)
        if changed is not None:
            best = min(best, Scored(changed, problem.judge), key=lambda each: each.score)
    return best.entry._replace(plan=subgraph.on_whole_graph(best.entry.plan))


def _plan_in_place(problem: Problem, sites: int) -> Planned:
    """Return the plan with no search, for a body that needs no edge, such as a correction."""
    rows = program_rows(problem.lowered.blocks, problem.coupling, commute=False)
    nodes = np.arange(len(rows.program.kinds))
    plan = Plan.with_no_swaps(np.arange(sites), nodes)
    return Planned(problem.lowered, rows, plan, CHEAPEST, problem.policy)
