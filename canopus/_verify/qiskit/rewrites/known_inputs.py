"""Checking that a block was replaced by one that does the same to the inputs that it can have."""

import random
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
from qiskit.circuit import Reset
from qiskit.circuit.library import SwapGate

from canopus._core.base.errors import VerificationError
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.rewrites.gates import (
    DRAWS,
    Runs,
    equal_up_to_phase,
    has_fixed_matrix,
    matrix_of,
)

# The columns span the states that a wire can be in.
_ZERO = np.array([[1.0], [0.0]])
_ANY = np.eye(2)


def check_known_inputs(operations: Sequence[Placed], edits: Sequence[Edit]) -> None:
    """Follow the edited circuit from all zeros, and compare each run with its replacement."""
    runs = Runs(operations)
    anchored = {edit.anchor: edit for edit in edits}
    removed = {position for edit in edits for position in edit.positions}
    spans: dict[int, np.ndarray] = defaultdict(lambda: _ZERO)
    draws = random.Random(1)
    if len(anchored) < len(edits):
        raise VerificationError("two rewritten runs begin at one operation")
    for position, placed in enumerate(operations):
        if position in anchored:
            edit = anchored[position]
            wires = runs.wires_of(edit)
            inputs = reduce(np.kron, [spans[wire] for wire in reversed(wires)])
            run = [operations[k] for k in edit.positions]
            new = matrix_of(edit.replacement, wires)
            is_unbound = any(each.instruction.is_parameterized() for each in run)
            for _ in range(DRAWS if is_unbound else 1):
                if not equal_up_to_phase(matrix_of(run, wires, draws) @ inputs, new @ inputs):
                    raise VerificationError(f"the gates on qubits {list(wires)} make another state")
            for gate in edit.replacement:
                _step(gate, spans)
        elif position not in removed:
            _step(placed, spans)


def _step(placed: Placed, spans: dict[int, np.ndarray]) -> None:
    wires = placed.wires
    operation = placed.instruction.operation
    if isinstance(operation, Reset):
        spans[wires[0]] = _ZERO
    elif isinstance(operation, SwapGate):
        spans[wires[0]], spans[wires[1]] = spans[wires[1]], spans[wires[0]]
    elif len(wires) == 1 and spans[wires[0]] is not _ANY and has_fixed_matrix(placed):
        spans[wires[0]] = matrix_of([placed], wires) @ spans[wires[0]]
    else:
        spans.update(dict.fromkeys(wires, _ANY))
