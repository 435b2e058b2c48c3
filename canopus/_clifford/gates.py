"""Clifford gates in canonical form.

Every two-qubit Clifford gate is one of twenty forms followed by a one-qubit gate on each qubit.
One-qubit gates go by their names in Stim, which has one for each of the twenty-four.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import stim

_SINGLES = {
    str(gate.tableau): name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and gate.is_single_qubit_gate
}


class Form(NamedTuple):
    """A sign flip where both Paulis are -1, as CX has for "ZX"; then perhaps a SWAP."""

    paulis: str  # two letters, or none for no such gate
    swaps: bool = False

    def mirrored(self) -> "Form":
        return self._replace(swaps=not self.swaps)

    def flipped(self) -> "Form":
        """The same gate with its qubits named in the other order."""
        return self._replace(paulis=self.paulis[::-1])


_PAULIS = ("ZX", "XZ", "ZZ", "XX", "ZY", "YZ", "XY", "YX", "YY", "")
FORMS = [Form(paulis, swaps) for swaps in (False, True) for paulis in _PAULIS]
NOTHING, SWAP = Form(""), Form("", True)


def controlled(paulis: str) -> str:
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
    return _SINGLES[str(named(first).then(named(second)))]


def singles_of(tableau: stim.Tableau) -> tuple[str, str] | None:
    """The two one-qubit gates whose product this is, if it is one."""
    names = []
    for qubit in (0, 1):
        x, z = tableau.x_output(qubit), tableau.z_output(qubit)
        if x[1 - qubit] or z[1 - qubit]:
            return None
        xs, zs = ([image[qubit : qubit + 1] * image.sign] for image in (x, z))
        names.append(_SINGLES[str(stim.Tableau.from_conjugated_generators(xs=xs, zs=zs))])
    return names[0], names[1]


@cache
def factor(first: str, second: str, gate: str) -> tuple[Form, str, str]:
    """Two one-qubit gates and then a two-qubit one, as a form and then two one-qubit gates."""
    whole = (named(first) + named(second)).then(named(gate))
    rests = ((form, singles_of(tableau_of(form).inverse().then(whole))) for form in FORMS)
    return next((form, *rest) for form, rest in rests if rest)


@cache
def turned_into_cxswap(paulis: str) -> tuple[tuple[str, str], tuple[str, str]]:
    """The one-qubit gates before and after a CXSWAP that make it this mirrored form."""
    for before in product(("I", "H", "H_YZ", "H_XY"), repeat=2):
        form, first, second = factor(*before, "CXSWAP")
        if form.paulis == paulis:
            undo = (_SINGLES[str(named(name).inverse())] for name in (first, second))
            return (before[0], before[1]), (next(undo), next(undo))
    raise AssertionError(paulis)
