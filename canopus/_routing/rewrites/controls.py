"""Multi-controlled gates on clean ancillas.

Each ancilla takes the product of two controls, by a Toffoli gate with relative phases, which costs
three CX. The gate then runs on the controls that are left. Undoing the products undoes the phases.
"""

from collections import deque
from typing import NamedTuple

from qiskit.circuit import ControlledGate, Reset
from qiskit.circuit.library import RCCXGate, XGate

from canopus._core.results.rewrites import Edit, Placed
from canopus._routing.instructions.operations import is_a
from canopus._routing.rewrites.listing import Listing, place, replacing

_FEWEST_CONTROLS = 2
# Those whose controlled form is told by `base_gate` alone. A controlled `u` may hide a phase.
_BASE_GATES = {"x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "p", "rx", "ry", "rz", "swap"}


class Ladder(NamedTuple):
    """How to take the products."""

    is_tree: bool  # a balanced tree is shallower, and a chain is easier to route
    controls_left: int  # on the gate itself
    share: float = 1.0  # of the ancillas that this would take


LADDERS = (
    Ladder(is_tree=True, controls_left=2),
    Ladder(is_tree=False, controls_left=2),
    Ladder(is_tree=True, controls_left=1),
    Ladder(is_tree=False, controls_left=1),
    Ladder(is_tree=True, controls_left=2, share=0.5),
)


def is_multi_controlled(placed: Placed) -> bool:
    """Return whether it is a standard gate under two controls or more, with no ancilla."""
    if len(placed.wires) <= _FEWEST_CONTROLS:
        return False
    gate = placed.instruction.operation
    if not isinstance(gate, ControlledGate) or gate.num_ctrl_qubits < _FEWEST_CONTROLS:
        return False
    base = gate.base_gate
    is_standard = place(base).instruction.is_standard_gate() and base.name in _BASE_GATES
    return is_standard and gate.num_qubits == gate.num_ctrl_qubits + base.num_qubits


def on_clean_ancillas(listing: Listing, width: int, spare: int, ladder: Ladder) -> list[Edit]:
    """Rebuild multi-controlled gates on `spare` new wires, and on the circuit's own that hold 0."""
    zeros = set(range(width))
    # Gates that run side by side would wait for each other if they shared their ancillas.
    last_partners: dict[int, set[int]] = {}
    edits = []
    for position, placed in enumerate(listing):
        if is_a(placed.instruction, Reset):
            zeros.update(placed.wires)
            continue
        zeros.difference_update(placed.wires)
        if not is_multi_controlled(placed):
            continue
        wanted = _ancillas_wanted(placed, ladder)
        if not wanted:
            continue
        own = set(placed.wires)
        new_wires = sorted(range(width, width + spare), key=lambda w: _rank(w, own, last_partners))
        ancillas = [*new_wires, *sorted(zeros)][:wanted]
        if ancillas:
            last_partners.update(dict.fromkeys(ancillas, own))
            edits.append(replacing([position], _rebuilt(placed, ancillas, ladder.is_tree)))
    return edits


def _ancillas_wanted(placed: Placed, ladder: Ladder) -> int:
    gate = placed.instruction.operation
    if placed.instruction.is_standard_gate() and gate.num_ctrl_qubits == _FEWEST_CONTROLS:
        return 0  # the planner has its own ways with a Toffoli gate
    return int(ladder.share * (gate.num_ctrl_qubits - ladder.controls_left))


def _rank(ancilla: int, wires: set[int], last_partners: dict[int, set[int]]) -> int:
    """Rank first an ancilla that last served some of these wires, and then an unused one."""
    if ancilla not in last_partners:
        return 1
    return 0 if last_partners[ancilla] & wires else 2


def _rebuilt(placed: Placed, ancillas: list[int], is_tree: bool) -> Listing:
    gate = placed.instruction.operation
    controls = deque(placed.wires[: gate.num_ctrl_qubits])
    targets = placed.wires[gate.num_ctrl_qubits :]
    products = [
        place(XGate(), wire) for k, wire in enumerate(controls) if not gate.ctrl_state >> k & 1
    ]
    for ancilla in ancillas:
        first = controls.popleft()
        second = controls.popleft()
        # The first control is met only once, midway, so the one that is ready later goes there.
        if is_tree:
            products.append(place(RCCXGate(), second, first, ancilla))
            controls.append(ancilla)
        else:
            products.append(place(RCCXGate(), first, second, ancilla))
            controls.appendleft(ancilla)
    smaller = gate.base_gate.control(len(controls), annotated=False)
    return [*products, place(smaller, *controls, *targets), *reversed(products)]
