"""Observables in every form that an Estimator takes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.primitives.containers import ObservablesArray
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp

from canopus._core.base.errors import CanopusError
from canopus._core.ir.observables import PAULI_LETTERS, Term, Terms

_Operator: TypeAlias = SparsePauliOp | SparseObservable


class Observables(NamedTuple):
    """An array of observables, flattened. Its shape is () for one that came alone."""

    operators: Sequence[_Operator]
    terms: Sequence[Terms]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, given: Any) -> "Observables":
        """Check and copy what a caller gave."""
        leaves = dict(_leaves(given, ()))
        if not leaves:
            raise CanopusError("the list of observables is empty")
        shape = tuple(k + 1 for k in list(leaves)[-1])
        if list(leaves) != list(np.ndindex(shape)):
            raise CanopusError("the lists within the observables differ in length")
        operators, terms = zip(*(_read(*each) for each in leaves.items()), strict=True)
        return cls(operators, terms, shape)

    def check_width(self, width: int) -> None:
        for index, operator in zip(np.ndindex(self.shape), self.operators, strict=True):
            if operator.num_qubits != width:
                raise CanopusError(
                    f"{_name(index)} is on {operator.num_qubits} qubits, "
                    f"but the circuit has {width}"
                )

    def placed(self, layout: Sequence[int], width: int) -> Any:
        """Return the observables on physical qubits, in lists that are nested as they came."""
        placed = np.empty(len(self.operators), object)
        for k, operator in enumerate(self.operators):
            placed[k] = operator.apply_layout(list(layout), width)
        return placed.reshape(self.shape).tolist()


def _leaves(given: Any, index: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
    if isinstance(given, np.ndarray | ObservablesArray):
        given = given.tolist()
    if isinstance(given, list | tuple | PauliList):
        for k, member in enumerate(given):
            yield from _leaves(member, (*index, k))
    else:
        yield index, given


def _read(index: tuple[int, ...], given: Any) -> tuple[_Operator, Terms]:
    """Return an observable as an operator to measure, and as terms."""
    try:
        checked = ObservablesArray.coerce_observable(given)
    except (QiskitError, TypeError, ValueError) as error:
        raise CanopusError(f"{_name(index)} is not one that an Estimator takes: {error}") from None
    terms = [
        Term(letters, qubits, value.real) for letters, qubits, value in checked.to_sparse_list()
    ]
    if not np.isfinite(checked.coeffs).all():
        raise CanopusError(f"{_name(index)} has a NaN or infinite coefficient")
    # The caller's own order of terms stays, as the grouping into settings depends on it.
    if isinstance(given, SparsePauliOp | SparseObservable):
        return given.copy(), terms
    has_projectors = any(set(term.letters) - set(PAULI_LETTERS) for term in terms)
    return checked if has_projectors else SparsePauliOp.from_sparse_observable(checked), terms


def _name(index: tuple[int, ...]) -> str:
    return f"observables{''.join(f'[{k}]' for k in index)}" if index else "the observable"
