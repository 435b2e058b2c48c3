"""Stretches rewritten by the search in a Pauli frame, so that they fit a part of the device."""

from collections.abc import Iterator
from itertools import cycle, repeat

import numpy as np

from canopus._frames.emission import emit
from canopus._frames.search import Baseline, FrameSearch, Start
from canopus._frames.sequence import RotationSequence, rotation_sequence
from canopus._ir.trade_off import TradeOff
from canopus._layout.regions import annealed_on, is_connected, regions
from canopus._lowering.lower import Lowered
from canopus._lowering.splicing import Framer
from canopus._lowering.stretches import Stretch, heaviest_load
from canopus._planning.problem import Leader, Problem, SwapCandidate
from canopus._planning.score import usage_of
from canopus._swaps.schedule import critical_path

# CX in the input, past which a frame nearly always wins.
_SURE_PER_ROTATION, _SURE_PER_QUBIT = 2.0, 8.0
_DEEP = 4.0
_TYPICAL_OVERHEAD = 2.0


def where_ladders_dominate(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """These go first, as the SWAP search may then be cut short."""
    if problem.allows_frames and _is_nearly_sure(problem):
        yield from _framed(problem, None)


def from_the_leaders_layout(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    if leader is None or leader.entry.lowered.is_framed or not problem.allows_frames:
        return
    # With no SWAP to save, only a deep circuit has enough CX that a frame could drop.
    if not _is_nearly_sure(problem) and (leader.entry.plan.swapped.any() or _is_deep(problem)):
        yield from _framed(problem, leader)


def _is_deep(problem: Problem) -> bool:
    return heaviest_load(problem.lowered.blocks) >= _DEEP and any(
        each.weight >= _DEEP * len(each.wires) for each in problem.stretches.promising
    )


def _is_nearly_sure(problem: Problem) -> bool:
    if heaviest_load(problem.lowered.blocks) < _SURE_PER_QUBIT:
        return False
    _, _, promising, share = problem.stretches
    return (
        share > 0.9
        and bool(promising)
        and all(
            each.weight
            >= max(_SURE_PER_ROTATION * each.rotations, _SURE_PER_QUBIT * len(each.wires))
            for each in promising
        )
    )


def _framed(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    tape, reordering, promising, share = problem.stretches
    framer, sites = Framer(tape), dict(problem.pins)
    rng, total = np.random.default_rng(problem.options.seed), sum(s.weight for s in promising)
    for stretch in promising:
        form, wires = (
            rotation_sequence(stretch.gates, len(stretch.wires)),
            framer.labels[stretch.wires].tolist(),
        )
        rival = _rival(problem, leader, stretch, share * stretch.weight / total)
        keeps_places = stretch.is_fenced or not problem.policy.relabel
        options = problem.options
        trade_off = TradeOff.of(options.objective, problem.coupling.waiting_loss, len(wires))
        search = FrameSearch(form, _prices(form, problem), rival, keeps_places, options, trade_off)
        starts = _starts(
            problem, stretch, [sites.get(w) for w in wires], None if framer else leader, rng
        )
        if starts is not None and (best := search.best(starts, stretch.weight / total)) is not None:
            gates, ends, phase = emit(form, best.steps)
            framer.replace(
                stretch.rows, stretch.wires, form.gates, gates, ends, stretch.phase + phase
            )
            if set(sites.values()).isdisjoint(best.start.sites.tolist()):
                sites = dict(zip(wires, best.start.sites.tolist(), strict=True)) | sites
    if framer:
        rewrite, policy = framer.finish(), problem.policy._replace(relabel=False)
        lowered = Lowered.from_tape(rewrite.after, policy).after(
            [*reordering, rewrite], framer.labels
        )
        yield SwapCandidate(problem, lowered.merged(policy, commute=True), known=sites)


def _rival(problem: Problem, leader: Leader, stretch: Stretch, share: float) -> Baseline:
    if leader is None:
        cost = _TYPICAL_OVERHEAD * stretch.weight
        return Baseline(cost * float(np.median(problem.coupling.weights)), cost, is_known=False)
    usage = usage_of(leader.entry, problem.coupling, counts_time=False)
    scale = share / problem.policy.isa.cost(0.5, 0, 0)
    cost = usage.prices @ problem.coupling.weights[usage.edges]
    return Baseline(scale * cost, scale * critical_path(usage.pairs, usage.prices))


def _prices(form: RotationSequence, problem: Problem) -> np.ndarray:
    isa, is_bound = problem.policy.isa, ~np.isnan(form.angles)
    prices = isa.cost(np.where(is_bound, form.angles / np.pi, 0), 0, 0) / isa.cost(0.5, 0, 0)
    # At two CX or more, a pair of moves does the same, and may do better.
    return np.where(is_bound & (prices < 1.99), prices, np.inf)


def _starts(
    problem: Problem,
    stretch: Stretch,
    sites: list[int | None],
    leader: Leader,
    rng: np.random.Generator,
) -> Iterator[Start] | None:
    """Qubits that have connected sites already keep them. None if the device has no room."""
    coupling = problem.coupling
    prices = np.array([isa.cost(0.5, [0, 0.5], 0) for isa in coupling.isas])
    if None not in sites and is_connected(coupling, np.array(sites)):
        return repeat(Start.on(coupling, np.array(sites), prices))
    couples = stretch.gates[stretch.gates["on_b"] > 0]
    pairs = np.c_[couples["a"], couples["b"]].astype(np.int64)
    sources = [
        annealed_on(coupling, each, pairs, rng) for each in regions(coupling, len(sites), rng)
    ]
    sources[1:1] = sources[:1]  # the compact region is the better one more often than not
    if leader is not None and is_connected(coupling, own := leader.entry.plan.start[stretch.wires]):
        sources.insert(0, repeat(own))
    return (Start.on(coupling, next(each), prices) for each in cycle(sources)) if sources else None
