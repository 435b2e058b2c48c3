"""Where the candidates compete."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from canopus._algebra.canonical import radius_of
from canopus._base.errors import NoRoomError
from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Plan
from canopus._ir.settings import LEAST_LOSS, Settings
from canopus._ir.tape import Tape
from canopus._layout.subgraph import Subgraph
from canopus._lowering.normalise import Policy
from canopus._lowering.program import program_rows
from canopus._planning.candidates import as_written, parity_chains, pauli_frames, toffolis
from canopus._planning.problem import (
    CONTESTED_SHARE,
    Candidate,
    Planned,
    Problem,
    Proposer,
    value_to_beat,
)
from canopus._planning.relocation import relocated

_HEATS: Sequence[Sequence[Proposer]] = (
    (pauli_frames.where_ladders_dominate, parity_chains.for_dense_layers),
    (as_written.cheapest_mirrors, as_written.commuting_mirrors, toffolis.rebuilt_toffolis),
    (as_written.own_swaps, pauli_frames.from_the_leaders_layout),
)


def plan_tape(
    tape: Tape,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    *,
    relabel: bool,
) -> Planned:
    """With `relabel`, SWAPs in the input may become changes of layout."""
    policy = Policy(coupling.isas[0], radius_of(settings.tolerance), relabel=relabel)
    options = settings.options
    if coupling.is_calibrated and options.objective == "balanced":
        options = options._replace(objective=LEAST_LOSS)
    subgraph = Subgraph(coupling, tape.num_qubits, pins)
    problem = Problem(tape, subgraph.coupling, subgraph.pins, options, policy)
    if not coupling.num_qubits:  # the body of a branch that is all classical
        nothing = np.zeros(0, np.int64)
        plan = Plan(nothing, nothing, nothing, nothing > 0, nothing.reshape(0, 2), 0.0)
        return Planned(
            problem.lowered, program_rows(problem.lowered.blocks, coupling.isas, False), plan
        )
    try:
        winner = _compete(problem)
    except NoRoomError:
        if not relabel:
            raise
        # Relabelling can join wires that were apart.
        winner = _compete(replace(problem, policy=policy._replace(relabel=False)))
    winner = relocated(winner, problem)
    return winner._replace(plan=subgraph.on_whole_graph(winner.plan))


def _compete(problem: Problem) -> Planned:
    """In each heat every candidate gets a first round, and the best of them the rest."""
    leader, refusals = None, list[NoRoomError]()
    for heat in _HEATS:
        candidates = _gather(heat, problem, leader, refusals)
        share = 1.0 if len(candidates) == 1 else CONTESTED_SHARE
        if candidates:
            to_beat = value_to_beat(leader)
            best = min(
                candidates, key=lambda each: each.explore(share, to_beat).plan.value
            ).refine()
            leader = best if best.plan.value <= to_beat + 1e-6 else leader
    if leader is None:
        raise refusals[-1]
    return leader


def _gather(
    heat: Sequence[Proposer], problem: Problem, leader: Planned | None, refusals: list[NoRoomError]
) -> list[Candidate]:
    """One that does not fit the device is left out."""
    candidates: list[Candidate] = []
    for propose in heat:
        try:
            for candidate in propose(problem, leader):
                candidates.append(candidate)
        except NoRoomError as error:
            refusals.append(error)
    return candidates
