"""Codes such as XZZX, which are CSS codes with X and Z exchanged on some qubits."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import stim

from canopus._io.formats.stim_text import text_of
from canopus.qec._adaptation.operators import OTHER
from canopus.qec._clifford.gates import controlled
from canopus.qec._clifford.instructions import rewritten

if TYPE_CHECKING:  # the search loads a SAT solver, which reading a memory does not need
    from canopus.qec._adaptation.search import Adaptation

_TURNED = {"R": "RX", "RX": "R", "M": "MX", "MX": "M"}


def with_turned(circuit: stim.Circuit, turned: Collection[int]) -> stim.Circuit:
    """Exchange X and Z on some qubits, in a circuit of CX gates, resets and measurements."""

    def lines_for(item: stim.CircuitInstruction) -> Iterator[str]:
        if item.name == "CX":
            for control, target in item.target_groups():
                ends = (control.value, "Z"), (target.value, "X")
                paulis = "".join(OTHER[pauli] if q in turned else pauli for q, pauli in ends)
                yield f"{controlled(paulis)} {control.value} {target.value}"
        elif item.name in _TURNED:
            for target in item.targets_copy():
                name = _TURNED[item.name] if target.value in turned else item.name
                yield f"{name} {target.value}"
        else:
            yield text_of(item)

    return rewritten(circuit, lines_for) if turned else circuit


def turned_sites(
    adaptation: "Adaptation", data: Collection[int], turned: Collection[int]
) -> frozenset[int]:
    """Return the sites on which X and Z must be exchanged, as they are on the `turned` data.

    A round may end with a data qubit's site measured. Its state then waits on the site that it
    met last, which therefore takes its bases.
    """
    layout = adaptation.code.layout
    on_data = {layout[qubit]: qubit in turned for qubit in data if qubit in layout}
    is_turned = dict(on_data)
    for folding in adaptation.rounds.foldings:
        partners = {}
        for p, q in (*folding.gates, *folding.pairs.values()):
            partners[p] = q
            partners[q] = p
        measured = set(folding.roots.values())
        for site, partner in partners.items():
            if site not in measured and partner in on_data:
                is_turned.setdefault(site, on_data[partner])
    return frozenset(site for site in is_turned if is_turned[site])
