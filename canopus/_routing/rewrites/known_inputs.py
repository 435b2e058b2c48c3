"""Cheaper gates where an input is known: a qubit is 0 at the start and after a reset."""

import math
import random
from functools import reduce

import numpy as np
from qiskit.circuit import Reset
from qiskit.circuit.library import CXGate, RYGate, SwapGate

from canopus._core.algebra.canonical import SWAP
from canopus._core.isa.isa import ISA
from canopus._core.results.rewrites import Edit, Placed
from canopus._routing.instructions.operations import is_a
from canopus._routing.rewrites import blocks
from canopus._routing.rewrites.listing import (
    EXACT,
    ZERO,
    Listing,
    Wiring,
    is_bound_gate,
    is_small_gate,
    place,
    place_matrix,
    product,
    replacing,
)

_States = dict[int, np.ndarray]  # of the wires that are known to be in a pure state of their own


class _Cheapener:
    """Finds cheaper blocks, and remembers them, as circuits repeat a block on the same input."""

    def __init__(self, isa: ISA) -> None:
        self._isa = isa
        self._found: dict[bytes, np.ndarray | None] = {}

    def __call__(self, block: np.ndarray, wires: list[int], states: _States) -> Listing | None:
        known = [states[wire] for wire in wires if wire in states]
        key = np.concatenate([block.ravel(), *known]).tobytes()
        if key not in self._found:
            alternatives = blocks.with_both_known if len(known) == 2 else blocks.with_second_known
            self._found[key] = blocks.cheapest(block, alternatives(block, *known), self._isa)
        best = self._found[key]
        return None if best is None else [place_matrix(best, *wires)]


def with_known_inputs(listing: Listing, isa: ISA) -> list[Edit]:
    """Follow each wire's state for as long as it is known, and cheapen the gates that it meets."""
    states = {wire: ZERO for each in listing for wire in each.wires}
    wiring = Wiring(listing, backwards=False)
    cheaper = _Cheapener(isa)
    replaced: set[int] = set()
    edits = []
    for position, placed in enumerate(listing):
        if position in replaced:
            continue
        edit = None
        meets_known = len(placed.wires) > 1 and not states.keys().isdisjoint(placed.wires)
        if meets_known and is_bound_gate(placed):
            edit = _edit_at(position, listing, wiring, states, cheaper)
        elif _is_only_a_phase(placed, states):
            edit = replacing([position], [])
        if edit is None:
            _follow(placed, states)
            continue
        edits.append(edit)
        replaced.update(edit.positions)
        for gate in edit.replacement:
            _follow(gate, states)
    return edits


def _is_only_a_phase(placed: Placed, states: _States) -> bool:
    """Return whether a gate with unbound angles leaves known inputs as they are, at any angles."""
    wires = placed.wires
    if not (placed.instruction.is_parameterized() and is_small_gate(placed)):
        return False
    if not all(wire in states for wire in wires):
        return False
    state = reduce(np.kron, [states[wire] for wire in wires])
    image = product([placed], wires, random.Random(0)) @ state
    return bool(abs(image - np.vdot(state, image) * state).max() < EXACT)


def _follow(placed: Placed, states: _States) -> None:
    wires = placed.wires
    if is_a(placed.instruction, Reset):
        states[wires[0]] = ZERO
    elif states.keys().isdisjoint(wires):
        return
    elif len(wires) == 1 and is_bound_gate(placed):
        states[wires[0]] = product([placed], wires) @ states[wires[0]]
    elif placed.instruction.name == "swap" and placed.instruction.is_standard_gate():
        pairs = zip(wires, reversed(wires), strict=True)
        states.update({new: states.pop(old) for old, new in pairs if old in states})
    else:
        for wire in wires:
            states.pop(wire, None)


def _edit_at(
    position: int, listing: Listing, wiring: Wiring, states: _States, cheaper: _Cheapener
) -> Edit | None:
    """Replace the longest run from here that entangles nothing, or else cheapen the whole run."""
    placed = listing[position]
    if len(placed.wires) > 2:
        gates = _wide_gate(placed, states, cheaper)
        return None if gates is None else replacing([position], gates)
    wires = _known_last(placed.wires, states)
    run: list[int] = []
    block = np.eye(4, dtype=complex)
    lengths = []
    prefixes = []
    for extension in wiring.extensions(position, bound_only=True):
        run += extension
        block = product([listing[k] for k in extension], wires) @ block
        lengths.append(len(run))
        prefixes.append(block)
    for k in reversed(np.flatnonzero(_entangle_nothing(np.array(prefixes), wires, states))):
        free = _without_entangling(prefixes[k], wires, states)
        if free is not None:
            return replacing(sorted(run[: lengths[k]]), free)
    gates = cheaper(block, wires, states)
    return None if gates is None else replacing(sorted(run), gates)


def _known_last(wires: tuple[int, ...], states: _States) -> list[int]:
    return sorted(wires, key=lambda wire: wire in states)


def _entangle_nothing(stack: np.ndarray, wires: list[int], states: _States) -> np.ndarray:
    """Return, for many blocks at once, whether one of the wires ends in a state of its own."""
    first, second = wires
    inputs = states[first][:, None] if first in states else np.eye(2)
    outputs = (stack @ np.kron(inputs, states[second][:, None])).reshape(len(stack), 2, 2, -1)
    by_wire = np.stack([outputs, outputs.swapaxes(1, 2)]).reshape(2, len(stack), 2, -1)
    return np.linalg.svd(by_wire, compute_uv=False)[..., 1].min(axis=0) <= EXACT


def _without_entangling(block: np.ndarray, wires: list[int], states: _States) -> Listing | None:
    """Return one-qubit gates that do the same, with a SWAP if the unknown state moves."""
    first, second = wires
    isometry = blocks.columns(block, states[second])
    if first in states:
        parts = blocks.as_product(isometry @ states[first])
        if parts is None:
            return None
        return [
            place_matrix(blocks.taking(states[first], parts[0].ravel()), first),
            place_matrix(blocks.taking(states[second], parts[1]), second),
        ]
    for columns, moves in ((isometry, []), (SWAP @ isometry, [place(SwapGate(), *wires)])):
        parts = blocks.as_product(columns)
        if parts is not None:
            kept = place_matrix(blocks.taking(states[second], parts[1]), second)
            return [place_matrix(parts[0], first), kept, *moves]
    return None


def _wide_gate(placed: Placed, states: _States, cheaper: _Cheapener) -> Listing | None:
    """Cheapen a gate on three qubits that leaves a known one as it is, or a Toffoli onto 0."""
    for wire in placed.wires:
        if wire not in states:
            continue
        pair = _known_last(tuple(other for other in placed.wires if other != wire), states)
        state = states[wire]
        outputs = product([placed], [wire, *pair]) @ np.kron(state[:, None], np.eye(4))
        block = np.tensordot(state.conj(), outputs.reshape(2, 4, 4), axes=1)
        if abs(np.kron(state[:, None], block) - outputs).max() < EXACT:
            return _pair_gates(block, pair, states, cheaper)
    target = states.get(placed.wires[2])
    if placed.instruction.name == "ccx" and target is not None and abs(target[1]) < EXACT:
        return _toffoli_onto_zero(*placed.wires)
    return None


def _pair_gates(
    block: np.ndarray, pair: list[int], states: _States, cheaper: _Cheapener
) -> Listing:
    gates = None
    if pair[1] in states:
        gates = _without_entangling(block, pair, states) or cheaper(block, pair, states)
    return gates or [place_matrix(block, *pair)]


def _toffoli_onto_zero(first: int, second: int, target: int) -> Listing:
    """Return Margolus's three CX, which differ from a Toffoli gate only where the target is 1."""
    eighth = math.pi / 4
    return [
        place(RYGate(eighth), target),
        place(CXGate(), second, target),
        place(RYGate(eighth), target),
        place(CXGate(), first, target),
        place(RYGate(-eighth), target),
        place(CXGate(), second, target),
        place(RYGate(-eighth), target),
    ]
