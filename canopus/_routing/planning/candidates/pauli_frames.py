"""Stretches rewritten by the search in a Pauli frame, so that they fit a part of the device."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from canopus._core.ir.trade_off import TradeOff
from canopus._routing.frames.emission import emit
from canopus._routing.frames.search import Baseline, FrameSearch
from canopus._routing.frames.sequence import RotationSequence, rotation_sequence
from canopus._routing.frames.starts import starts_for
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.splicing import Framer
from canopus._routing.lowering.stretches import Stretch
from canopus._routing.planning.problem import Leader, Problem, SwapCandidate
from canopus._routing.planning.request import Planned
from canopus._routing.swaps.schedule import critical_path

# A frame nearly always wins where the input has this many CX for each rotation and for each qubit,
# and stretches hold more than this share of its two-qubit gates.
_SURE_PER_ROTATION = 2.0
_SURE_PER_QUBIT = 8.0
_SURE_SHARE = 0.9
_DEEP = 4.0  # CX for each qubit, from which a frame is tried even if there is no SWAP to save
_TYPICAL_OVERHEAD = 2.0  # routed cost over cost as written, assumed until the SWAP search has run
_CX_PER_SWAP = 3
_TWO_CX = 1.99  # in CX, with room for rounding


class _Pass(NamedTuple):
    """The steps that a search found for a stretch, and all of that stretch that they rest on."""

    shape: tuple[object, ...]
    steps: np.ndarray


def where_ladders_dominate(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit in Pauli frames, if that is nearly sure to win.

    This goes before the SWAP search, which may then be cut short. A leader is only a score to beat.
    """
    if problem.allows_frames and _is_nearly_sure(problem):
        yield from _framed(problem, leader, is_last_tier=False)


def from_the_leaders_layout(problem: Problem, leader: Leader) -> Iterator[SwapCandidate]:
    """Propose the circuit in Pauli frames, with the best plan so far as a start and a baseline."""
    if leader is None or leader.entry.lowered.is_framed or not problem.allows_frames:
        return
    # With no SWAP to save, only a deep circuit has enough CX that a frame could drop.
    may_gain = leader.entry.plan.swapped.any() or _is_deep(problem)
    if may_gain and not _is_nearly_sure(problem) and not _is_lattice_model(problem, leader.entry):
        yield from _framed(problem, leader, is_last_tier=True)


def _is_lattice_model(problem: Problem, planned: Planned) -> bool:
    """Return whether a long replay needs no SWAP, and has no more CX than its rotations do."""
    if not planned.is_long_replay or planned.plan.swapped.any():
        return False
    return all(each.weight <= 2 * each.rotations for each in problem.stretches.promising)


def _is_deep(problem: Problem) -> bool:
    """Return whether some stretch has enough CX for each qubit that a frame could drop some."""
    if problem.heaviest_load < _DEEP:
        return False
    return any(each.weight >= _DEEP * len(each.wires) for each in problem.stretches.promising)


def _is_nearly_sure(problem: Problem) -> bool:
    if problem.heaviest_load < _SURE_PER_QUBIT:
        return False
    stretches = problem.stretches
    if stretches.share <= _SURE_SHARE or not stretches.promising:
        return False
    return all(_is_mostly_ladders(stretch) for stretch in stretches.promising)


def _is_mostly_ladders(stretch: Stretch) -> bool:
    for_rotations = _SURE_PER_ROTATION * stretch.rotations
    for_qubits = _SURE_PER_QUBIT * len(stretch.wires)
    return stretch.weight >= max(for_rotations, for_qubits)


def _framed(problem: Problem, leader: Leader, *, is_last_tier: bool) -> Iterator[SwapCandidate]:
    """Search each promising stretch, and propose the new tape if any beat its baseline."""
    tape, _, promising, share = problem.stretches
    framer = Framer(tape)
    sites = dict(problem.pins)
    rng = np.random.default_rng(problem.options.seed)
    total_weight = sum(stretch.weight for stretch in promising)
    passes: dict[int, _Pass] = {}
    for number, stretch in enumerate(promising):
        wires = framer.labels[stretch.wires].tolist()
        own_share = stretch.weight / total_weight
        cost, depth = _expected(problem, leader, stretch, share * own_share)
        baseline = Baseline(cost, depth, is_known=is_last_tier)
        if not is_last_tier and baseline.is_slow_on(len(wires)):
            routed = _CX_PER_SWAP * problem.as_written.search.probed_count
            baseline = baseline._replace(at_stake=share * own_share * routed)
        search = _frame_search(problem, stretch, baseline, own_share)
        known_sites = [sites.get(wire) for wire in wires]
        # The leader's layout is of use only until a stretch has been rewritten.
        guide = leader if is_last_tier and not framer else None
        suggested = None if guide is None else guide.entry.plan.start[stretch.wires]
        starts = starts_for(problem.coupling, stretch.pairs, known_sites, rng, suggested)
        if starts is None:
            continue
        best = search.best(starts)
        if best is None:
            continue
        passes[number] = _Pass(_shape(stretch, search.sequence), best.steps)
        _replace(framer, stretch, search.sequence, best.steps)
        taken = best.start.sites.tolist()
        if set(sites.values()).isdisjoint(taken):
            sites = dict(zip(wires, taken, strict=True)) | sites
    if framer:
        recipe = partial(_replayed, passes)
        yield SwapCandidate(problem, recipe, lowered=_lowered(problem, framer), known=sites)


def _shape(stretch: Stretch, sequence: RotationSequence) -> tuple[object, ...]:
    """Return the Pauli strings of a stretch without their last words, which are their signs."""
    strings = sequence.strings[:, :-1].tobytes()
    return strings, np.isnan(sequence.angles).tobytes(), stretch.wires.tobytes(), stretch.is_fenced


def _replace(
    framer: Framer, stretch: Stretch, sequence: RotationSequence, steps: np.ndarray
) -> None:
    gates, ends, phase = emit(sequence, steps)
    framer.replace(stretch.rows, stretch.wires, sequence.gates, gates, ends, stretch.phase + phase)


def _lowered(problem: Problem, framer: Framer) -> Lowered:
    rewrite = framer.finish()
    policy = problem.policy._replace(relabel=False)
    lowered = Lowered.from_tape(rewrite.after, policy)
    lowered = lowered.after([*problem.stretches.rewrites, rewrite], framer.labels)
    return lowered.merged(policy, commute=True)


def _replayed(passes: Mapping[int, _Pass], problem: Problem) -> Lowered | None:
    """Rewrite a problem's stretches by the steps that were found for another's, if they suit."""
    tape, _, promising, _ = problem.stretches
    if max(passes) >= len(promising):
        return None
    framer = Framer(tape)
    for number, (shape, steps) in passes.items():
        stretch = promising[number]
        sequence = rotation_sequence(stretch.gates, len(stretch.wires))
        if _shape(stretch, sequence) != shape:
            return None
        _replace(framer, stretch, sequence, steps)
    return _lowered(problem, framer)


def _frame_search(
    problem: Problem, stretch: Stretch, baseline: Baseline, share: float
) -> FrameSearch:
    width = len(stretch.wires)
    sequence = rotation_sequence(stretch.gates, width)
    prices = _prices(sequence, problem)
    keeps_places = stretch.is_fenced or not problem.policy.relabel
    trade_off = TradeOff.of(problem.options.objective, problem.coupling.waiting_loss, width)
    search = FrameSearch(
        sequence, prices, baseline, keeps_places, problem.options, trade_off, share
    )
    return search._replace(spread_share=problem.aim.spread_share)


def _expected(
    problem: Problem, leader: Leader, stretch: Stretch, share: float
) -> tuple[float, float]:
    """Estimate a stretch's cost and depth with SWAPs, as this share of the leader's, if any."""
    if leader is None:
        cost = _TYPICAL_OVERHEAD * stretch.weight
        return cost * float(np.median(problem.coupling.weights)), cost
    usage = problem.judge.usage(leader.entry)
    prices = usage.prices[usage.is_gate]
    scale = share / problem.policy.isa.cost(0.5, 0, 0)
    cost = prices @ problem.coupling.weights[problem.coupling.find_edges(usage.pairs)]
    return scale * cost, scale * critical_path(usage.pairs, prices)


def _prices(sequence: RotationSequence, problem: Problem) -> np.ndarray:
    """Return each rotation's price in CX as one two-qubit gate, or infinity if that is no use."""
    isa = problem.policy.isa
    is_bound = ~np.isnan(sequence.angles)
    coordinates = np.where(is_bound, sequence.angles / np.pi, 0)
    prices = isa.cost(coordinates, 0, 0) / isa.cost(0.5, 0, 0)
    # At two CX or more, a pair of moves does the same, and may do better.
    return np.where(is_bound & (prices < _TWO_CX), prices, np.inf)
