"""A code's gates, in classes that run at the same time."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from canopus.qec._cells.periodic import periodic_code
from canopus.qec._faults.signatures import Checks


class Family(NamedTuple):
    """Checks of one basis that take their qubits in the same order."""

    basis: str
    checks: list[int]
    terms: list[int]


class Contacts(NamedTuple):
    """In a periodic code a term is the same gate of every cell, and otherwise a single gate."""

    checks: Mapping[str, Checks]
    terms: dict[tuple[int, int], int]  # of each ancilla with each of its data qubits
    families: list[Family]

    @classmethod
    def of(cls, checks: Mapping[str, Checks]) -> "Contacts":
        code = periodic_code(*checks.values()) if all(checks.values()) else None
        rows = {} if code is None else {qubit: k for k, qubit in enumerate(code.qubits)}

        def name_of(check: int, qubit: int) -> Hashable:
            if code is None:
                return check, qubit
            step = code.cells[rows[qubit]] - code.cells[rows[check]]
            step = np.mod(step, code.orders) if code.orders else step
            return code.kinds[rows[check]], code.kinds[rows[qubit]], *step

        numbers: dict[Hashable, int] = {}
        terms = {}
        members = defaultdict(list)
        for basis, own in checks.items():
            for check, qubits in own.items():
                members[basis, check if code is None else None].append(check)
                for qubit in qubits:
                    terms[check, qubit] = numbers.setdefault(name_of(check, qubit), len(numbers))
        families = [
            Family(basis, own, sorted({terms[c, q] for c in own for q in checks[basis][c]}))
            for (basis, _), own in members.items()
        ]
        return cls(checks, terms, families)
