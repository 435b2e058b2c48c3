"""Cirq's sums of Pauli strings as Qiskit's, and back."""

from collections.abc import Sequence
from typing import Any

import cirq
from qiskit.quantum_info import SparsePauliOp

from canopus._core.base.errors import CanopusError


def sums_in(observables: Any) -> list[cirq.PauliSum]:
    """List the observables, of which there may be one or a list."""
    listed = observables if isinstance(observables, list | tuple) else [observables]
    for each in listed:
        if not isinstance(each, cirq.PauliString | cirq.PauliSum):
            raise CanopusError(f"an observable is a PauliString or a PauliSum, not {each!r:.60}")
        if cirq.is_parameterized(each):
            raise CanopusError(f"the observable {each} has symbols; resolve them first")
    return [cirq.PauliSum.wrap(each) for each in listed]


def as_qiskit(observables: Any, qubits: Sequence[cirq.Qid]) -> Any:
    converted = [
        SparsePauliOp.from_sparse_list(
            [
                ("".join(map(str, term.values())), list(map(qubits.index, term)), term.coefficient)
                for term in each
            ],
            len(qubits),
        )
        for each in sums_in(observables)
    ]
    return converted if isinstance(observables, list | tuple) else converted[0]


def as_cirq(observables: Any, qubits: Sequence[cirq.Qid]) -> Any:
    if not isinstance(observables, SparsePauliOp):
        return [as_cirq(each, qubits) for each in observables]
    return cirq.PauliSum.from_pauli_strings(
        [
            cirq.PauliString(
                dict(zip((qubits[k] for k in wires), letters, strict=True)), coefficient=c
            )
            for letters, wires, c in observables.to_sparse_list()
        ]
    )
