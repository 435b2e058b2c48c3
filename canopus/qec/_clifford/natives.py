"""An ISA as Stim sees it: the cheapest way to build each form from its gates."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.isa import ISA
from canopus._core.isa.toml_format import NAMED
from canopus.qec._clifford.gates import (
    FORMS,
    NOTHING,
    Form,
    Singles,
    controlled,
    dressings,
    form_of,
    named,
    tableau_of,
)

_CLASSES = ("cx", "iswap", "swap")
_MIRRORED_NAMES = {"ZX": "CXSWAP", "XZ": "SWAPCX", "ZZ": "CZSWAP", "": "SWAP"}
_TURNS = ("I", "H", "H_YZ", "H_XY")  # before a CXSWAP, they give it any two Paulis
_CLASS_TOLERANCE = 1e-9  # in the Weyl chamber's coordinates; it allows for rounding alone
_COST_DIGITS = 9  # so that rounding errors break no tie
_MOST_GATES = 3  # a SWAP is three CX, and no form takes more

Pulse = tuple[str, int]  # a gate's name; then 0 or 1 for one qubit of the pair, or BOTH
BOTH = 2


def name_of(form: Form) -> str | None:
    """Return Stim's name for the form, if it has one."""
    if form.swaps:
        return _MIRRORED_NAMES.get(form.paulis)
    return controlled(form.paulis) if form.paulis else None


class Natives(NamedTuple):
    """The cost of a gate of each class; infinite if the ISA has none."""

    cx: float
    iswap: float
    swap: float

    @classmethod
    def of(cls, isa: ISA) -> "Natives":
        """Return the costs of an ISA, which must have Clifford gates only."""
        family = isa._families[0]
        advice = "for Stim circuits use cx, stab, or an ISA file with Clifford gates only"
        if not isinstance(family, DiscreteFamily):
            raise CanopusError(f"the ISA {isa.name} is continuous, not Clifford; {advice}")
        costs = dict.fromkeys(_CLASSES, np.inf)
        for gate in family.gates:
            kind = _class_at(np.abs(gate.coordinates))
            if kind is None:
                raise CanopusError(
                    f"the ISA {isa.name} has {gate.name}, which is not a Clifford gate; {advice}"
                )
            costs[kind] = min(costs[kind], gate.cost)
        return cls(**costs)

    def cost(self, form: Form) -> float:
        """Return the cost of the form as one gate."""
        if not form.swaps:
            return self.cx
        return self.iswap if form.paulis else self.swap

    def cost_of_gate(self, name: str) -> float:
        """Return the cost of one of Stim's two-qubit gates, as one gate."""
        form = form_of(name)
        return 0.0 if form == NOTHING else self.cost(form)


def _class_at(point: np.ndarray) -> str | None:
    """Return the class of Clifford gates at this point of the Weyl chamber, if there is one."""
    for kind in _CLASSES:
        if np.allclose(point, NAMED[kind], rtol=0, atol=_CLASS_TOLERANCE):
            return kind
    return None


@cache
def build(natives: Natives, form: Form) -> tuple[Pulse, ...]:
    """Return the cheapest gates for a form, and of those the ones that are fewest."""
    if form == NOTHING:
        return ()
    usable = [each for each in FORMS if each != NOTHING and natives.cost(each) < np.inf]
    best: tuple[Pulse, ...] = ()
    least_cost = np.inf
    for length in range(1, _MOST_GATES + 1):
        for sequence in product(usable, repeat=length):
            cost = round(sum(map(natives.cost, sequence)), _COST_DIGITS)
            if (cost, length) >= (least_cost, len(best)):
                continue
            pulses = _pulses_for(sequence, form)
            if pulses and (cost, len(pulses)) < (least_cost, len(best)):
                best = pulses
                least_cost = cost
    return best


def _pulses_for(sequence: Sequence[Form], form: Form) -> tuple[Pulse, ...] | None:
    """Return the sequence as named gates that equal the form, or None if it has another form."""
    whole = reduce(stim.Tableau.then, map(tableau_of, sequence))
    for _, rest in dressings(whole, tableau_of(form), ["I"]):
        return (*chain.from_iterable(map(_as_named, sequence)), *_on_each(rest))
    return None


@cache
def _as_named(form: Form) -> tuple[Pulse, ...]:
    """Return a form as the gate of its name or, if it has none, as a CXSWAP between turns."""
    if name := name_of(form):
        return ((name, BOTH),)
    before, after = next(dressings(named("CXSWAP"), tableau_of(form), _TURNS))
    return (*_on_each(before), ("CXSWAP", BOTH), *_on_each(after))


def _on_each(singles: Singles) -> list[Pulse]:
    """Return the pulses for a one-qubit gate on each qubit of the pair, without identities."""
    return [(name, qubit) for qubit, name in enumerate(singles) if name != "I"]


FORM_NAMED = {name: form for form in FORMS if (name := name_of(form))}


def price(natives: Natives, form: Form) -> float:
    """Return the cost of the form as it is built."""
    return sum(natives.cost(FORM_NAMED[name]) for name, on in build(natives, form) if on == BOTH)
