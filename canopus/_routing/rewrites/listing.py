"""A circuit as a list of operations on numbered wires, and the matrices of its small gates."""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit, Qubit
from qiskit.circuit.library import UnitaryGate

from canopus._core.base.qiskit_modifiers import has_matrix
from canopus._core.base.qiskit_private import appender, instructions_of
from canopus._core.results.rewrites import Edit, Placed
from canopus._routing.instructions.definitions import checked_matrix

Listing = list[Placed]

EXACT = 1e-10  # matrices whose entries differ by less are equal but for rounding
WIDEST_MATRIX = 3  # qubits: a Toffoli gate
ZERO = np.array([1, 0], complex)


def listing_of(circuit: QuantumCircuit) -> Listing:
    number = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    return [
        Placed(each, tuple([number[qubit] for qubit in each.qubits]))
        for each in instructions_of(circuit)
    ]


def circuit_of(listing: Listing, source: QuantumCircuit) -> QuantumCircuit:
    """Build a circuit with the source's bits, and further qubits if the listing uses any."""
    circuit = source.copy_empty_like()
    width = 1 + max((wire for each in listing for wire in each.wires), default=0)
    circuit.add_bits([Qubit() for _ in range(width - source.num_qubits)])
    qubits = circuit.qubits
    append = appender(circuit)
    for instruction, wires in listing:
        append(instruction.replace(qubits=[qubits[wire] for wire in wires]))
    return circuit


def edited(listing: Listing, edits: Sequence[Edit]) -> Listing:
    removed = {position for edit in edits for position in edit.positions}
    inserted: dict[int, Listing] = {}
    for edit in edits:
        inserted.setdefault(edit.anchor, []).extend(edit.replacement)
    result: Listing = []
    for position, placed in enumerate(listing):
        result += inserted.get(position, ())
        if position not in removed:
            result.append(placed)
    return result


def replacing(positions: Sequence[int], replacement: Sequence[Placed]) -> Edit:
    """Return the edit of a run of gates, whose replacement stands where the run began."""
    return Edit(positions, replacement, anchor=positions[0])


def place(operation: Any, *wires: int) -> Placed:
    return Placed(CircuitInstruction(operation), wires)


def place_matrix(matrix: np.ndarray, *wires: int) -> Placed:
    """Place a matrix whose leftmost tensor factor is the first wire."""
    return place(UnitaryGate(matrix, check_input=False), *reversed(wires))


def is_small_gate(placed: Placed) -> bool:
    """Return whether `product` can take this operation. Its angles may be unbound."""
    if not 0 < len(placed.wires) <= WIDEST_MATRIX:
        return False
    return placed.instruction.is_standard_gate() or has_matrix(placed.instruction.operation)


def is_bound_gate(placed: Placed) -> bool:
    return is_small_gate(placed) and not placed.instruction.is_parameterized()


def product(
    gates: Iterable[Placed], wires: Sequence[int], angles: random.Random | None = None
) -> np.ndarray:
    """Multiply small gates. The first wire is the leftmost tensor factor.

    Each unbound angle is drawn anew from `angles`, so that no two are ever taken to cancel.
    """
    total = np.eye(2 ** len(wires), dtype=complex)
    for instruction, own in gates:
        rows = _rows_by_qubits(tuple(map(wires.index, own)), len(wires))
        total[rows] = _matrix(instruction, angles) @ total[rows]
    return total


@cache
def _rows_by_qubits(places: tuple[int, ...], width: int) -> np.ndarray:
    """Return a matrix's row numbers by the bits of the other wires, and then by those of a gate."""
    numbers = np.arange(2**width).reshape((2,) * width)
    return np.moveaxis(numbers, places[::-1], range(-len(places), 0)).reshape(-1, 2 ** len(places))


def _matrix(instruction: CircuitInstruction, angles: random.Random | None) -> np.ndarray:
    if not instruction.is_standard_gate():
        return checked_matrix(instruction.operation)
    if angles is None or not instruction.is_parameterized():
        return instruction.matrix
    values = [
        angles.uniform(0.3, 1.3) if isinstance(value, ParameterExpression) else value
        for value in instruction.params
    ]
    return instruction.operation.base_class(*values).to_matrix()


class Wiring:
    """Which operation comes next on each wire, in one direction."""

    def __init__(self, listing: Listing, *, backwards: bool) -> None:
        self._listing = listing
        self._next: dict[tuple[int, int], int] = {}
        positions = range(len(listing))
        nearest: dict[int, int] = {}
        for position in positions if backwards else reversed(positions):
            for wire in listing[position].wires:
                if wire in nearest:
                    self._next[position, wire] = nearest[wire]
                nearest[wire] = position

    def extensions(self, position: int, *, bound_only: bool) -> Iterator[list[int]]:
        """Follow the run on a pair of wires that starts with this gate.

        Yields the gate itself, and then each further gate on the pair, after the one-qubit gates
        that lead up to it.
        """
        belongs = is_bound_gate if bound_only else is_small_gate
        wires = self._listing[position].wires
        yield [position]
        while len(wires) == 2:
            singles: list[int] = []
            ends = set()
            for wire in wires:
                end = self._next.get((position, wire))
                while end is not None and self._is_single(end) and belongs(self._listing[end]):
                    singles.append(end)
                    end = self._next.get((end, wire))
                ends.add(end)
            end = ends.pop()
            if ends or end is None:
                return
            if len(self._listing[end].wires) != 2 or not belongs(self._listing[end]):
                return
            position = end
            yield [*singles, position]

    def _is_single(self, position: int) -> bool:
        return len(self._listing[position].wires) == 1
