"""Opening wide gates down to small and multi-controlled ones, which the other rewrites read."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate, Gate, QuantumCircuit
from qiskit.circuit.library import (
    FullAdderGate,
    HalfAdderGate,
    LinearFunction,
    MCPhaseGate,
    MCXGate,
    ModularAdderGate,
    MultiplierGate,
    PauliEvolutionGate,
    PermutationGate,
    QFTGate,
    WeightedSumGate,
    XGate,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import random_statevector

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import openqasm_body
from canopus._core.base.qiskit_synthesis import flattened, is_high_level
from canopus._core.results.rewrites import Edit, Edits, Placed, Rule
from canopus._routing.instructions.definitions import Definitions, synthesised
from canopus._routing.instructions.operations import BUILT_IN, is_unbound
from canopus._routing.rewrites.controls import is_multi_controlled
from canopus._routing.rewrites.listing import (
    Listing,
    edited,
    is_small_gate,
    listing_of,
    place,
    replacing,
)

# A user's gate is simulated to see whether it is multi-controlled. Below this range ancillas gain
# nothing, and above it the simulation takes seconds.
_SIMULATED_WIDTHS = range(4, 13)
_NEVER_MULTI_CONTROLLED = (
    FullAdderGate,
    HalfAdderGate,
    LinearFunction,
    ModularAdderGate,
    MultiplierGate,
    PauliEvolutionGate,
    PermutationGate,
    QFTGate,
    WeightedSumGate,
)
_UNCHANGED = 1e-11  # of an amplitude


def opened(listing: Listing) -> tuple[Listing, list[Edits]]:
    """Open gates a level at a time. Return the new listing, and the passes that lead to it."""
    opener = _Opener()
    passes: list[Edits] = []
    while True:
        found = Edits(Rule.SAME_GATE, opener.recognised(listing))
        if not found.edits:
            found = Edits(Rule.DEFINITION, opener.expanded(listing))
        if not found.edits:
            return listing, passes
        passes.append(found)
        listing = edited(listing, found.edits)


class _Opener:
    def __init__(self) -> None:
        self._definitions = Definitions()
        # Each value holds its operation, so that an `id` in a key is never used again.
        self._recognised: dict[Hashable, tuple[Any, Listing]] = {}

    def recognised(self, listing: Listing) -> list[Edit]:
        """Find multi-controlled gates that are known only by their definitions, as in a file."""
        edits = []
        for position, placed in enumerate(listing):
            if len(placed.wires) in _SIMULATED_WIDTHS and _is_users_gate(placed):
                gates = self._as_multi_controlled(placed.instruction.operation)
                if gates:
                    edits.append(replacing([position], _on_wires_of(placed, gates)))
        return edits

    def _as_multi_controlled(self, gate: Gate) -> Listing:
        key = (openqasm_body(gate) or id(gate), *map(repr, gate.params))
        if key not in self._recognised:
            definition = self._definitions.of(gate)
            gates = [] if definition is None else _by_simulation(definition)
            self._recognised[key] = gate, gates
        return self._recognised[key][1]

    def expanded(self, listing: Listing) -> list[Edit]:
        edits = []
        for position, placed in enumerate(listing):
            definition = self._definition(placed)
            if definition is None or definition.has_control_flow_op() or definition.num_vars:
                continue
            outer = dict(zip(definition.clbits, placed.instruction.clbits, strict=True))
            inner = [
                Placed(each.replace(clbits=[outer[bit] for bit in each.clbits]), wires)
                for each, wires in listing_of(definition)
            ]
            edits.append(replacing([position], _on_wires_of(placed, inner)))
        return edits

    def _definition(self, placed: Placed) -> QuantumCircuit | None:
        if is_small_gate(placed) or is_multi_controlled(placed) or not placed.wires:
            return None
        operation = placed.instruction.operation
        if placed.instruction.is_control_flow() or isinstance(operation, BUILT_IN):
            return None
        if is_high_level(operation) and not isinstance(operation, ControlledGate):
            return synthesised(operation, 0)
        return self._definitions.of(operation)


def _on_wires_of(outer: Placed, inner: Listing) -> Listing:
    return [Placed(each, tuple(outer.wires[k] for k in wires)) for each, wires in inner]


def _is_users_gate(placed: Placed) -> bool:
    operation = placed.instruction.operation
    if not isinstance(operation, Gate) or isinstance(operation, ControlledGate):
        return False
    return not isinstance(operation, _NEVER_MULTI_CONTROLLED) and not is_unbound(operation)


def _by_simulation(definition: QuantumCircuit) -> Listing:
    """Return the multi-controlled X or phase gate that a circuit is; nothing if it is neither.

    Such a gate exchanges two amplitudes of a random state or turns one, and leaves the rest.
    """
    width = definition.num_qubits
    state = random_statevector(2**width, seed=0)
    try:
        after = state.evolve(flattened(definition)).data
    except (CanopusError, QiskitError, TypeError):  # it holds an opaque gate or an unbound angle
        return []
    before = state.data
    ratios = after / before
    after = after / complex(np.median(ratios.real), np.median(ratios.imag))
    changed = np.flatnonzero(~(abs(after - before) < _UNCHANGED)).tolist()
    if len(changed) == 1:
        angle = float(np.angle(after[changed[0]] / before[changed[0]]))
        return _around_flips(MCPhaseGate(angle, width - 1), list(range(width)), changed[0])
    if len(changed) != 2 or (changed[0] ^ changed[1]).bit_count() != 1:
        return []
    if abs(after[changed] - before[changed[::-1]]).max() > _UNCHANGED:
        return []
    target = (changed[0] ^ changed[1]).bit_length() - 1
    controls = [wire for wire in range(width) if wire != target]
    return _around_flips(MCXGate(width - 1), [*controls, target], changed[1])


def _around_flips(gate: Gate, wires: list[int], bits: int) -> Listing:
    """Place a gate between X gates on the wires whose bit is 0."""
    flips = [place(XGate(), wire) for wire in wires if not bits >> wire & 1]
    return [*flips, place(gate, *wires), *flips]
