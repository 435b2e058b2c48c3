"""An ISA as Stim sees it: the cheapest way to build each form from its gates."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import stim

from canopus._base.errors import CanopusError
from canopus._clifford.gates import (
    FORMS,
    NOTHING,
    Form,
    controlled,
    singles_of,
    tableau_of,
    turned_into_cxswap,
)
from canopus._isa.discrete import DiscreteFamily
from canopus._isa.isa import ISA
from canopus._isa.toml_format import NAMED

_CLASSES = ("cx", "iswap", "swap")
_MIRRORED_NAMES = {"ZX": "CXSWAP", "XZ": "SWAPCX", "ZZ": "CZSWAP", "": "SWAP"}

Pulse = tuple[str, int]  # a gate's name; then 0 or 1 for one qubit of the pair, or BOTH
BOTH = 2


def name_of(form: Form) -> str | None:
    return _MIRRORED_NAMES.get(form.paulis) if form.swaps else controlled(form.paulis)


class Natives(NamedTuple):
    """The cost of a gate of each class; infinite if the ISA has none."""

    cx: float
    iswap: float
    swap: float

    @classmethod
    def of(cls, isa: ISA) -> "Natives":
        family, costs = isa._families[0], dict.fromkeys(_CLASSES, np.inf)
        advice = "for Stim circuits use cx, stab, or an ISA file with Clifford gates only"
        if not isinstance(family, DiscreteFamily):
            raise CanopusError(f"the ISA {isa.name} is continuous, not Clifford; {advice}")
        for gate in family.gates:
            point = np.abs(gate.coordinates)
            kind = next((k for k in _CLASSES if np.allclose(point, NAMED[k], 0, 1e-9)), None)
            if kind is None:
                raise CanopusError(
                    f"the ISA {isa.name} has {gate.name}, which is not a Clifford gate; {advice}"
                )
            costs[kind] = min(costs[kind], gate.cost)
        return cls(**costs)

    def cost(self, form: Form) -> float:
        """Of the form as one gate."""
        return self.cx if not form.swaps else self.iswap if form.paulis else self.swap


@cache
def build(natives: Natives, form: Form) -> tuple[Pulse, ...]:
    """The cheapest gates for a form, and of those the ones with the fewest one-qubit gates."""
    if form == NOTHING:
        return ()
    usable = [each for each in FORMS if each != NOTHING and natives.cost(each) < np.inf]
    best: tuple[float, int, tuple[Pulse, ...]] = (np.inf, 0, ())
    for length in (1, 2, 3):
        for sentence in product(usable, repeat=length):
            cost = round(sum(map(natives.cost, sentence)), 9)
            if (cost, length) < best[:2] and (pulses := _spelt(sentence, form)):
                best = min(best, (cost, len(pulses), pulses), key=lambda each: each[:2])
    return best[2]


def _spelt(sentence: Sequence[Form], form: Form) -> tuple[Pulse, ...] | None:
    whole = reduce(stim.Tableau.then, map(tableau_of, sentence))
    if (rest := singles_of(whole.inverse().then(tableau_of(form)))) is None:
        return None
    pulses: list[Pulse] = []
    for each in sentence:
        if name := name_of(each):
            pulses.append((name, BOTH))
        else:
            before, after = turned_into_cxswap(each.paulis)
            pulses += (before[0], 0), (before[1], 1), ("CXSWAP", BOTH), (after[0], 0), (after[1], 1)
    return tuple(pulse for pulse in (*pulses, (rest[0], 0), (rest[1], 1)) if pulse[0] != "I")


FORM_NAMED = {name: form for form in FORMS if form != NOTHING and (name := name_of(form))}


def price(natives: Natives, form: Form) -> float:
    return sum(natives.cost(FORM_NAMED[name]) for name, on in build(natives, form) if on == BOTH)
