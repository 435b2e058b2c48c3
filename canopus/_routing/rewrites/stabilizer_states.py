"""Finding the Clifford gates that act on zeros, and preparing their state in another way."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import stim
from networkx.utils import UnionFind
from qiskit.circuit import Reset
from qiskit.circuit.library import get_standard_gate_name_mapping

from canopus._core.algebra.canonical import IDENTITY, PAULIS, adjoint
from canopus._core.results.rewrites import Edit, Placed
from canopus._routing.instructions.operations import is_a
from canopus._routing.rewrites.graph_states import FanOut, preparation
from canopus._routing.rewrites.listing import EXACT, Listing, is_bound_gate, place, product

_FEWEST_PAIR_GATES = 2  # a single one cannot be bettered here
_GENERATORS = {
    1: PAULIS,
    2: np.concatenate([np.kron(PAULIS, IDENTITY), np.kron(IDENTITY, PAULIS)]),
}


@dataclass(eq=False)
class _Opening:
    """The Clifford gates that a wire meets first, after the start or a reset."""

    wire: int
    start: int  # the first position at which the wire is 0
    end: int  # the position of its first other operation
    gates: dict[int, stim.Tableau] = field(default_factory=dict)  # by position


def prepared_anew(listing: Listing, fan_out: FanOut, *, adds_rows: bool) -> list[Edit]:
    """Replace each connected set of opening Clifford gates. See `preparation` for the options."""
    standard = get_standard_gate_name_mapping()
    edits = []
    for openings in _connected_openings(listing):
        gates = dict(sorted(item for each in openings for item in each.gates.items()))
        anchor = max(each.start for each in openings)
        wires = sorted(each.wire for each in openings)
        if sum(len(gate) == 2 for gate in gates.values()) < _FEWEST_PAIR_GATES:
            continue
        if anchor > min(each.end for each in openings):
            continue  # the state never exists all at once
        number = {wire: k for k, wire in enumerate(wires)}
        state = stim.TableauSimulator()
        for position, gate in gates.items():
            state.do_tableau(gate, [number[wire] for wire in listing[position].wires])
        steps = preparation(state, wires, fan_out, adds_rows=adds_rows)
        edits.append(Edit(list(gates), [place(standard[n], *on) for n, on in steps], anchor))
    return edits


def _connected_openings(listing: Listing) -> Iterator[set[_Opening]]:
    wires = sorted({wire for each in listing for wire in each.wires})
    current = {wire: _Opening(wire, 0, len(listing)) for wire in wires}
    connected = UnionFind()
    tableaus: dict[bytes, stim.Tableau | None] = {}
    for position, placed in enumerate(listing):
        openings = [current[wire] for wire in placed.wires if wire in current]
        gate = _tableau(placed, tableaus) if len(openings) == len(placed.wires) else None
        if gate is not None:
            openings[0].gates[position] = gate
            connected.union(*openings)
            continue
        for opening in openings:
            opening.end = position
            del current[opening.wire]
        if is_a(placed.instruction, Reset):
            current[placed.wires[0]] = _Opening(placed.wires[0], position + 1, len(listing))
    yield from connected.to_sets()


def _tableau(placed: Placed, known: dict[bytes, stim.Tableau | None]) -> stim.Tableau | None:
    """Return a Clifford gate's tableau; None for any other operation."""
    if len(placed.wires) > 2 or not is_bound_gate(placed):
        return None
    matrix = product([placed], placed.wires)
    key = matrix.tobytes()
    if key not in known:
        known[key] = _exact_tableau(matrix, len(placed.wires))
    return known[key]


def _exact_tableau(matrix: np.ndarray, width: int) -> stim.Tableau | None:
    """Stim alone would round a gate that is only near a Clifford gate."""
    images = matrix @ _GENERATORS[width] @ adjoint(matrix)
    if abs(images - images.round()).max() > EXACT:
        return None
    try:
        gate = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None
    overlap = abs(np.vdot(gate.to_unitary_matrix(endian="big"), matrix)) / len(matrix)
    return gate if overlap > 1 - 1e-5 else None  # Stim's matrices have single precision
