"""Sweeps that the search in a Pauli frame writes: of a whole molecule, or of each bond alone."""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import chain, pairwise
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit.library import GlobalPhaseGate, SwapGate, UnitaryGate

from canopus._core.device.build import build_coupling
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import as_device
from canopus._core.ir.rotations import QUARTER, ROTATION
from canopus._core.ir.settings import Options
from canopus._core.ir.trade_off import TradeOff
from canopus._routing.evolution.orders import gatherings
from canopus._routing.evolution.product import ROTATIONS, Factor, Gate
from canopus._routing.evolution.terms import PauliTerm, by_flips, qubits_in
from canopus._routing.frames.emission import Framed, emit
from canopus._routing.frames.paulis import new_strings, new_tableau
from canopus._routing.frames.search import Baseline, FrameSearch
from canopus._routing.frames.sequence import RotationSequence
from canopus._routing.frames.starts import starts_for
from canopus._routing.lowering.pauli_words import rotation_matrices

# The infidelity that the order of the small terms may cause, and so the chance that it changes the
# number of particles. Chosen to be far below any chip's errors.
MOST_INFIDELITY = 1e-4
_WIDEST_GATHERING = 8  # qubits, for which a line is not much worse than the device. Not measured.


class TermsBySize(NamedTuple):
    """The positions of a Hamiltonian's terms, but for the identity."""

    large: tuple[int, ...]  # in the order in which they run
    small: tuple[int, ...]  # these follow in any order


def by_size(
    terms: Sequence[PauliTerm], coefficients: Sequence[float], time: float, steps: int
) -> TermsBySize:
    """Set apart the most terms whose order matters less than `MOST_INFIDELITY`.

    Exchanging two terms changes the evolution by at most the product of their coefficients, the
    time and the time of a step. These changes add up in squares.
    """
    flips = by_flips(terms)
    groups = [*([k] for k in flips.pop(0, []) if terms[k].z), *flips.values()]
    squares = np.array([sum(coefficients[k] ** 2 for k in group) for group in groups])
    ranked = np.argsort(squares / list(map(len, groups)), kind="stable")
    infidelities = (np.cumsum(squares[ranked]) * time**2 / steps) ** 2 / 2
    small = set(ranked[infidelities <= MOST_INFIDELITY].tolist())
    return TermsBySize(
        tuple(chain(*(group for k, group in enumerate(groups) if k not in small))),
        tuple(chain(*(groups[k] for k in sorted(small)))),
    )


def framed_sweep(
    terms: Sequence[PauliTerm],
    sizes: TermsBySize,
    sites: Sequence[int | None],
    keeps_places: bool,
    coupling: CouplingGraph,
    options: Options,
    share: float = 1.0,
) -> Framed | None:
    """Search for gates that run each term once and fit the device. None if the search gives up.

    A term's gate has its position as its group, and its sign as its angle.
    """
    order = [*sizes.large, *sizes.small]
    supports = [list(qubits_in(terms[k].support)) for k in order]
    pairs = np.array([pair for support in supports for pair in pairwise(support)])
    starts = starts_for(coupling, pairs, list(sites), np.random.default_rng(options.seed))
    if starts is None:
        return None
    width = len(sites)
    strings = np.vstack([_strings([terms[k] for k in order], width), new_tableau(width)])
    no_gates = np.zeros(0, ROTATION), np.zeros(0, np.int64)
    sequence = RotationSequence(*no_gates, np.array(order), strings, np.ones(len(order)))
    ladders = 2.0 * len(pairs)
    routed = 2 * ladders * float(np.median(coupling.weights))
    baseline = Baseline(routed, routed, is_known=False, at_stake=ladders)
    trade_off = TradeOff.of(options.objective, coupling.waiting_loss, width)
    prices = np.full(len(order), np.inf)
    search = FrameSearch(sequence, prices, baseline, keeps_places, options, trade_off, share)
    best = search._replace(free=len(sizes.small)).best(starts)
    return None if best is None else emit(sequence, best.steps)


def framed_gatherings(terms: Sequence[PauliTerm], options: Options) -> Framed | None:
    """Run each gathering of terms in a frame of its own, on a line, so that they go side by side.

    None unless all of them are narrow, as the bonds of a lattice are.
    """
    groups = [group for group in gatherings(terms) if terms[group[0]].support]
    supports = [list(qubits_in(reduce(or_, (terms[k].support for k in own)))) for own in groups]
    if max(map(len, supports)) > _WIDEST_GATHERING:
        return None
    shapes = [
        tuple(terms[k].restricted_to(qubits) for k in group)
        for group, qubits in zip(groups, supports, strict=True)
    ]
    distinct = dict.fromkeys(shapes)
    searched = {shape: _on_a_line(shape, options, 1 / len(distinct)) for shape in distinct}
    parts = []
    phase = 0.0
    for group, qubits, shape in zip(groups, supports, shapes, strict=True):
        framed = searched[shape]
        if framed is None:
            return None
        gates = framed.gates.copy()
        gates["a"], gates["b"] = np.take(qubits, [gates["a"], gates["b"]])
        gates["group"] = np.take(group, gates["group"])
        parts.append(gates)
        phase += framed.phase
    return Framed(np.concatenate(parts, dtype=ROTATION), np.zeros(0, np.int64), phase)


def _on_a_line(terms: Sequence[PauliTerm], options: Options, share: float) -> Framed | None:
    width = max(term.support.bit_length() for term in terms)
    if width == 1:
        gate = np.zeros(1, ROTATION)
        gate[["angle", "on_a"]] = (1, terms[0].x + 2 * terms[0].z)
        return Framed(gate, np.zeros(1, np.int64), 0.0)
    line = build_coupling(as_device(f"chain:{width}"), None)
    in_order = TermsBySize(tuple(range(len(terms))), ())
    return framed_sweep(terms, in_order, range(width), True, line, options, share)


def _strings(terms: Sequence[PauliTerm], width: int) -> np.ndarray:
    strings = new_strings(len(terms), width)
    size = 8 * (strings.shape[1] // 2)
    for string, (x, z) in zip(strings, terms, strict=True):
        string[:-1] = np.frombuffer(x.to_bytes(size, "little") + z.to_bytes(size, "little"), "<u8")
        string[-1] = (x & z).bit_count() % 4
    return strings


def written_in_frames(
    framed: Framed,
    terms: Sequence[PauliTerm],
    angles: Sequence[float],
    shares: Sequence[float],
    *,
    is_symmetric: bool,
) -> tuple[list[Gate], list[Factor]]:
    """Return the gates of a sweep for each share of the time, and the factors that they make.

    Symmetric sweeps turn back at the last term, which brings the frame home. The others all run
    forwards: with the diagonal terms first, that has a quarter of the error in the outcomes.
    """
    identities = [k for k, term in enumerate(terms) if not term.support]
    rotations = np.flatnonzero(~framed.gates["is_clifford"])
    order = [*identities, *framed.gates["group"][rotations].tolist()]
    forward = framed.gates[: rotations[-1] + 1] if is_symmetric else framed.gates
    backward = forward[::-1].copy()
    backward["angle"][backward["is_clifford"]] *= -1
    turn = cache(_turn)

    gates: list[Gate] = [(GlobalPhaseGate(-angles[k]), ()) for k in identities]
    factors = []
    for number, share in enumerate(shares):
        turns_back = is_symmetric and number % 2 == 1
        factors += [Factor(k, share) for k in (order[::-1] if turns_back else order)]
        sweep = backward if turns_back else forward
        for angle, _, a, b, k, on_a, on_b, is_turn in sweep.tolist():
            if is_turn:
                gates.append((turn(on_a + 4 * on_b, angle), (a, b) if on_b else (a,)))
            else:
                gates.append((ROTATIONS["IXZY"[on_a]](2 * angle * share * angles[k]), (a,)))
    if not is_symmetric:
        gates += _going_home(framed.ends)
        gates.append((UnitaryGate(np.exp(1j * len(shares) * framed.phase) * np.eye(2)), (0,)))
    return gates, factors


def _turn(pattern: int, angle: float) -> Any:
    """Return a Clifford turn as a matrix, which tells it from a term of the same angle."""
    (matrix,) = rotation_matrices(np.array([pattern]), np.array([round(angle / QUARTER) * QUARTER]))
    return UnitaryGate(matrix if pattern > 3 else matrix[:2, :2])


def _going_home(ends: np.ndarray) -> Iterator[Gate]:
    places = ends.tolist()
    for qubit in range(len(places)):
        place = places[qubit]
        if place != qubit:
            places[places.index(qubit)] = place
            places[qubit] = qubit
            yield SwapGate(), (qubit, place)
