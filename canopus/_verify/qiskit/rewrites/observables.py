"""Checking the observables that a result says to measure, and finding what they read."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.primitives.containers import ObservablesArray
from qiskit.quantum_info import SparseObservable

from canopus._core.base.errors import VerificationError

_Terms = dict[frozenset[tuple[int, str]], complex]  # by the letter on each qubit
_ERROR = 1e-12  # the relative difference of two coefficients that is put down to rounding
_PAULI_OF = dict(zip("X+-YrlZ01", "XXXYYYZZZ", strict=True))


def paulis_read(observables: Any) -> dict[int, set[str]]:
    """Return, by qubit, Paulis that generate every factor of the observables on it."""
    paulis = defaultdict(set)
    for observable in _array_of(observables).flat:
        for letters, qubits, _ in observable.to_sparse_list():
            for letter, qubit in zip(letters, qubits, strict=True):
                paulis[qubit].add(_PAULI_OF[letter])
    return paulis


def check_observables(given: Any, stated: Any, ends: Sequence[int], width: int) -> None:
    """Raise unless each stated observable is the given one, with its qubits where they end."""
    old = _array_of(given)
    new = _array_of(stated)
    if old.shape != new.shape:
        raise VerificationError(f"the observables have the shape {new.shape}, not {old.shape}")
    for number, (before, after) in enumerate(zip(old.flat, new.flat, strict=True)):
        if (before.num_qubits, after.num_qubits) != (len(ends), width):
            raise VerificationError(f"observable {number} is not as wide as its circuit")
        wanted = _terms(before, ends)
        found = _terms(after, range(width))
        if wanted.keys() != found.keys():
            raise VerificationError(f"observable {number} does not read the input's operators")
        if any(abs(found[key] - value) > _ERROR * abs(value) for key, value in wanted.items()):
            raise VerificationError(f"observable {number} has other coefficients than the input's")


def _array_of(observables: Any) -> np.ndarray:
    return ObservablesArray.coerce(observables).sparse_observables_array()


def _terms(observable: SparseObservable, places: Sequence[int]) -> _Terms:
    return {
        frozenset(zip([places[qubit] for qubit in qubits], letters, strict=True)): coefficient
        for letters, qubits, coefficient in observable.to_sparse_list()
    }
