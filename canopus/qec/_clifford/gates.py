"""Clifford gates in canonical form.

Every two-qubit Clifford gate is one of twenty forms followed by a one-qubit gate on each qubit.
One-qubit gates go by their names in Stim, which has one for each of the twenty-four.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import stim

# The name of each one-qubit gate, by the text of its tableau.
_SINGLES = {
    str(gate.tableau): name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and gate.is_single_qubit_gate
}

Singles = tuple[str, str]  # a one-qubit gate for each qubit of a pair


class Form(NamedTuple):
    """A sign flip where both Paulis are -1, as CX has for "ZX"; then perhaps a SWAP."""

    paulis: str  # two letters, or none for no such gate
    swaps: bool = False

    def mirrored(self) -> "Form":
        """Return the same gate followed by a SWAP."""
        return self._replace(swaps=not self.swaps)

    def flipped(self) -> "Form":
        """Return the same gate with its qubits named in the other order."""
        return self._replace(paulis=self.paulis[::-1])


_PAULIS = ("ZX", "XZ", "ZZ", "XX", "ZY", "YZ", "XY", "YX", "YY", "")
FORMS = [Form(paulis, swaps) for swaps in (False, True) for paulis in _PAULIS]
NOTHING = Form("")
SWAP = Form("", swaps=True)


def controlled(paulis: str) -> str:
    """Return Stim's name for the gate with these two Paulis, such as CX for "ZX"."""
    return f"{paulis[0]}C{paulis[1]}".removeprefix("Z")


@cache
def named(name: str) -> stim.Tableau:
    return stim.Tableau.from_named_gate(name)


@cache
def tableau_of(form: Form) -> stim.Tableau:
    tableau = named(controlled(form.paulis)) if form.paulis else stim.Tableau(2)
    return tableau.then(named("SWAP")) if form.swaps else tableau


@cache
def then(first: str, second: str) -> str:
    """Return the one-qubit gate that equals `first` followed by `second`."""
    return _SINGLES[str(named(first).then(named(second)))]


def singles_of(tableau: stim.Tableau) -> Singles | None:
    """Return the two one-qubit gates whose product the tableau is, or None if it entangles."""
    names = []
    for qubit in (0, 1):
        x = tableau.x_output(qubit)
        z = tableau.z_output(qubit)
        if x[1 - qubit] or z[1 - qubit]:
            return None
        own = slice(qubit, qubit + 1)  # a slice of a Pauli string has no sign
        single = stim.Tableau.from_conjugated_generators(xs=[x[own] * x.sign], zs=[z[own] * z.sign])
        names.append(_SINGLES[str(single)])
    return names[0], names[1]


@cache
def factor(first: str, second: str, gate: str) -> tuple[Form, str, str]:
    """Rewrite two one-qubit gates and then `gate` as a form and then two one-qubit gates."""
    whole = (named(first) + named(second)).then(named(gate))
    for form in FORMS:
        for _, after in dressings(tableau_of(form), whole, ["I"]):
            return form, *after
    raise AssertionError(gate)


def form_of(gate: str) -> Form:
    """Return the form of one of Stim's two-qubit gates."""
    return factor("I", "I", gate)[0]


def dressings(
    native: stim.Tableau, gate: stim.Tableau, openings: Sequence[str]
) -> Iterator[tuple[Singles, Singles]]:
    """Yield the gates before `native`, out of `openings`, and after it, that make it `gate`."""
    for first, second in product(openings, openings):
        opened = (named(first) + named(second)).then(native)
        if after := singles_of(opened.inverse().then(gate)):
            yield (first, second), after
