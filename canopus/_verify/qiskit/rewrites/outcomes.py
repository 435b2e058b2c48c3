"""Checking that no measurement or observable can tell a run of gates from its replacement.

In the Heisenberg picture, whatever the rest of the circuit measures lies in a product of one
algebra for each wire. Two runs are alike if they conjugate the generators of that product alike.
"""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.circuit import Measure, Reset
from qiskit.quantum_info import Operator, Pauli

from canopus._core.base.errors import VerificationError
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.rewrites.gates import (
    DRAWS,
    ERROR,
    Runs,
    has_matrix,
    is_controlled,
    matrix_of,
)

_Generators = tuple[np.ndarray, ...]  # Hermitian 2 x 2 matrices with no trace
_EVERYTHING: _Generators = (Pauli("X").to_matrix(), Pauli("Z").to_matrix())
_DIAGONAL: _Generators = (Pauli("Z").to_matrix(),)


def check_light_cone(
    operations: Sequence[Placed], edits: Sequence[Edit], read: Mapping[int, set[str]]
) -> None:
    """Walk back from the end, where only these Paulis are observed on each wire."""
    runs = Runs(operations)
    ending = {edit.positions[-1]: edit for edit in edits}
    removed = {position for edit in edits for position in edit.positions}
    observed: dict[int, _Generators] = defaultdict(tuple)
    for wire, (label, *others) in read.items():
        observed[wire] = _EVERYTHING if others else (Pauli(label).to_matrix(),)
    draws = random.Random(1)
    for position in reversed(range(len(operations))):
        placed = operations[position]
        operation = placed.instruction.operation
        if position in ending:
            edit = ending[position]
            old = [operations[k] for k in edit.positions]
            _step_back(old, edit.replacement, runs.wires_of(edit), observed, draws)
        elif position in removed:
            continue
        elif isinstance(operation, Measure):
            observed[placed.wires[0]] = _DIAGONAL
        elif isinstance(operation, Reset):
            observed[placed.wires[0]] = ()
        elif has_matrix(placed) and any(observed[w] is not _EVERYTHING for w in placed.wires):
            _step_back([placed], [placed], placed.wires, observed, draws)
        else:
            observed.update(dict.fromkeys(placed.wires, _EVERYTHING))


def _step_back(
    old: Sequence[Placed],
    new: Sequence[Placed],
    wires: Sequence[int],
    observed: dict[int, _Generators],
    draws: random.Random,
) -> None:
    gates = [*old, *new]
    if not any(observed[wire] for wire in wires):
        for each in gates:
            if not (has_matrix(each) or is_controlled(each)) or not set(each.wires) <= set(wires):
                raise VerificationError(f"{each.instruction.name} cannot be left out")
        return
    identity = Operator(np.eye(2 ** len(wires)))
    generators = np.array(
        [identity.compose(each, [k]).data for k, w in enumerate(wires) for each in observed[w]]
    )

    def conjugated(run: Sequence[Placed]) -> np.ndarray:
        matrix = matrix_of(run, wires, draws)
        return matrix.conj().T @ generators @ matrix

    is_unbound = any(each.instruction.is_parameterized() for each in gates)
    is_kept = list(map(_on_wires, old)) == list(map(_on_wires, new))
    images = []
    for _ in range(DRAWS if is_unbound else 1):
        images.append(conjugated(old))
        if not is_kept and abs(images[-1] - conjugated(new)).max() > ERROR:
            raise VerificationError(
                f"what is read can tell the gates that were changed on qubits {list(wires)}"
            )
    for k, wire in enumerate(wires):
        observed[wire] = _generators_on(k, len(wires), np.concatenate(images))


def _on_wires(placed: Placed) -> tuple[object, ...]:
    """Leave out the instruction's own qubits, which mean nothing once it is placed."""
    return placed.instruction.operation, placed.wires


def _generators_on(qubit: int, width: int, operators: np.ndarray) -> _Generators:
    """Return generators of the least algebra on one qubit that holds the operators' factors."""
    tensors = operators.reshape(-1, *(2,) * (2 * width))
    axes = [width - qubit, 2 * width - qubit]
    factors = np.moveaxis(tensors, axes, [-2, -1]).reshape(-1, 2, 2)
    factors = factors - np.trace(factors, axis1=1, axis2=2)[:, None, None] * np.eye(2) / 2
    adjoints = factors.conj().swapaxes(1, 2)
    hermitian = np.concatenate([factors + adjoints, 1j * (factors - adjoints)]) / 2
    norms = np.linalg.norm(hermitian, axis=(1, 2))
    if norms.max() < ERROR:
        return ()
    largest = hermitian[norms.argmax()] * np.sqrt(2) / norms.max()
    commute = abs(hermitian @ largest - largest @ hermitian).max() < ERROR
    return (largest,) if commute else _EVERYTHING
