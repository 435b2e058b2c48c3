"""Checking the rewrites that need wires in 0: clean ancillas, and stabilizer states."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np
import stim
from qiskit.circuit import Reset
from qiskit.quantum_info import Pauli

from canopus._core.base.errors import VerificationError
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.rewrites.definitions import only_gate
from canopus._verify.qiskit.rewrites.gates import ERROR, is_controlled, matrix_of

_Conditions = frozenset[tuple[int, int]]  # (wire, bit) pairs, all of which must hold


def _with_used_wires(
    operations: Sequence[Placed], edits: Sequence[Edit]
) -> Iterator[tuple[Edit, set[int]]]:
    """Yield each edit, with the wires that the edited circuit has used since they were last 0."""
    anchored: dict[int, list[Edit]] = {}
    for edit in edits:
        anchored.setdefault(edit.anchor, []).append(edit)
    removed = {position for edit in edits for position in edit.positions}
    used: set[int] = set()
    for position, placed in enumerate(operations):
        for edit in anchored.get(position, ()):
            yield edit, used
            used.update(wire for k in edit.positions for wire in operations[k].wires)
        if isinstance(placed.instruction.operation, Reset):
            used.difference_update(placed.wires)
        elif position not in removed:
            used.update(placed.wires)


def check_clean_ancillas(operations: Sequence[Placed], edits: Sequence[Edit]) -> None:
    """Each replacement must be P, a controlled gate, and the inverse of P.

    P only permutes basis states and gives them phases, and leaves the targets alone. So the whole
    is the controlled gate, under the conditions on the inputs that its controls stand for.
    """
    for edit, used in _with_used_wires(operations, edits):
        old = only_gate(operations, edit)
        middle = len(edit.replacement) // 2
        products = edit.replacement[:middle]
        new = edit.replacement[middle]
        # X and RCCX are their own inverses.
        if _names(products) != _names(edit.replacement[:middle:-1]):
            raise VerificationError(f"an ancilla of {old.instruction.name} is left dirty")
        if not is_controlled(old) or not is_controlled(new):
            raise VerificationError(f"{old.instruction.name} is no controlled gate")
        old_gate = old.instruction.operation
        new_gate = new.instruction.operation
        count = new_gate.num_ctrl_qubits
        controls = old.wires[: old_gate.num_ctrl_qubits]
        holds = _conditions(products, controls, used.union(old.wires))
        wanted = {(wire, old_gate.ctrl_state >> k & 1) for k, wire in enumerate(controls)}
        if (
            new_gate.ctrl_state != 2**count - 1
            or set().union(*(holds[wire] for wire in new.wires[:count])) != wanted
            or new.wires[count:] != old.wires[len(controls) :]
            or new_gate.base_gate != old_gate.base_gate
        ):
            raise VerificationError(f"{old.instruction.name} has become another gate")


def _names(gates: Sequence[Placed]) -> list[tuple[str | None, tuple[int, ...]]]:
    return [(each.name if each.is_standard_gate() else None, wires) for each, wires in gates]


def _conditions(
    products: Sequence[Placed], controls: Sequence[int], not_zero: set[int]
) -> dict[int, _Conditions]:
    """Return for each control and ancilla the inputs for which it is 1 after these gates."""
    holds = {wire: frozenset({(wire, 1)}) for wire in controls}
    for name, wires in _names(products):
        if name == "x" and wires[0] in controls:
            ((wire, bit),) = holds[wires[0]]
            holds[wire] = frozenset({(wire, 1 - bit)})
        elif name != "rccx":
            raise VerificationError(f"{name} does not take a product of controls")
        elif wires[2] in not_zero or wires[2] in holds:
            raise VerificationError(f"the ancilla {wires[2]} is not known to be 0")
        else:
            holds[wires[2]] = holds[wires[0]] | holds[wires[1]]
    return holds


def check_stabilizer_states(operations: Sequence[Placed], edits: Sequence[Edit]) -> None:
    """The old gates and the new must make the same state from wires that are all 0."""
    tableaus: dict[bytes, stim.Tableau] = {}
    for edit, used in _with_used_wires(operations, edits):
        old = [operations[position] for position in edit.positions]
        wires = sorted({wire for each in old for wire in each.wires})
        if not used.isdisjoint(wires):
            raise VerificationError("a stabilizer state is prepared on a wire that is not 0")
        _check_can_move(operations, edit)
        stabilizers = [_stabilizers(gates, wires, tableaus) for gates in (old, edit.replacement)]
        if stabilizers[0] != stabilizers[1]:
            raise VerificationError(f"the state prepared on qubits {wires} has other stabilizers")


def _check_can_move(operations: Sequence[Placed], edit: Edit) -> None:
    """Raise if another operation stands between the anchor and one of the gates, on its wires."""
    taken = set(edit.positions)
    later = range(edit.anchor, edit.positions[-1] + 1)
    earlier = range(edit.anchor - 1, edit.positions[0] - 1, -1)
    for positions in (later, earlier):
        blocked: set[int] = set()
        for position in positions:
            if position not in taken:
                blocked.update(operations[position].wires)
            elif not blocked.isdisjoint(operations[position].wires):
                raise VerificationError(f"operation {position} does not act on a fresh state")


def _stabilizers(
    gates: Sequence[Placed], wires: Sequence[int], tableaus: dict[bytes, stim.Tableau]
) -> list[stim.PauliString]:
    number = {wire: k for k, wire in enumerate(wires)}
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(len(wires))
    for gate in gates:
        is_plain = gate.instruction.is_standard_gate() and not gate.instruction.is_parameterized()
        matrix = gate.instruction.matrix if is_plain else matrix_of([gate], gate.wires)
        key = matrix.tobytes()
        if key not in tableaus:
            tableaus[key] = _tableau(matrix, len(gate.wires))
        simulator.do_tableau(tableaus[key], [number[wire] for wire in gate.wires])
    return simulator.canonical_stabilizers()


@cache
def _paulis(width: int) -> dict[str, np.ndarray]:
    """Return every Pauli matrix by its letters, qubit 0 first."""
    words = map("".join, product("IXYZ", repeat=width))
    return {word: Pauli(word[::-1]).to_matrix() for word in words}


def _tableau(matrix: np.ndarray, width: int) -> stim.Tableau:
    def image(letter: str, qubit: int) -> stim.PauliString:
        word = "I" * qubit + letter + "I" * (width - qubit - 1)
        moved = matrix @ _paulis(width)[word] @ matrix.conj().T
        for letters, pauli in _paulis(width).items():
            for sign in (1, -1):
                if abs(moved - sign * pauli).max() < ERROR:
                    return sign * stim.PauliString(letters)
        raise VerificationError("a gate that is no Clifford gate was taken for one")

    return stim.Tableau.from_conjugated_generators(
        xs=[image("X", qubit) for qubit in range(width)],
        zs=[image("Z", qubit) for qubit in range(width)],
    )
