"""The ways to combine the rewrites, and the circuit that each makes."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate

from canopus._core.device.coupling import CouplingGraph
from canopus._core.results.rewrites import Edit, Edits, Placed, Rule
from canopus._routing.instructions.unbound import total
from canopus._routing.rewrites.controls import (
    LADDERS,
    Ladder,
    is_multi_controlled,
    on_clean_ancillas,
)
from canopus._routing.rewrites.known_inputs import with_known_inputs
from canopus._routing.rewrites.light_cone import within_light_cone
from canopus._routing.rewrites.listing import Listing, circuit_of, edited, listing_of, place
from canopus._routing.rewrites.opening import opened
from canopus._routing.rewrites.stabilizer_states import prepared_anew
from canopus._routing.rewrites.trees import ChipTrees, LayoutTrees


class Trees(Enum):
    """Where the copies in a stabilizer state are made."""

    ON_THE_CHIP = auto()  # on the best sites, to which the wires are then pinned
    ON_THE_LAYOUT = auto()  # on the sites that the circuit as written was given


class Mix(NamedTuple):
    """A choice for each rewrite. None leaves that one out."""

    ladder: Ladder | None = LADDERS[0]
    trees: Trees | None = Trees.ON_THE_CHIP
    adds_rows: bool = True
    uses_known_inputs: bool = True


# For each field of a mix, what else is worth trying.
ALTERNATIVES: Mapping[str, tuple[Any, ...]] = {
    "uses_known_inputs": (False,),
    "trees": (Trees.ON_THE_LAYOUT, None),
    "adds_rows": (False,),
    "ladder": (*LADDERS[1:], None),
}


class Rewritten(NamedTuple):
    """A circuit as it stands after some passes."""

    listing: Listing
    passes: tuple[Edits, ...]
    pins: Mapping[int, int]

    def after(self, rule: Rule, edits: list[Edit]) -> "Rewritten":
        if not edits:
            return self
        passes = (*self.passes, Edits(rule, edits))
        return Rewritten(edited(self.listing, edits), passes, self.pins)

    @property
    def is_only_opened(self) -> bool:
        return all(each.rule is Rule.DEFINITION for each in self.passes)


class Rewriter:
    """Rewrites one circuit by any mix."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        coupling: CouplingGraph,
        pins: Mapping[int, int],
        layout: Callable[[], Mapping[int, int]],
        spare: int,
        read: Mapping[int, set[int]] | None,
        objective: str,
    ) -> None:
        """`layout` gives the one that the circuit gets as written. `spare` qubits may be added.

        `read` gives the axes that are read on each qubit at the end. None keeps the whole state.
        """
        self._circuit = circuit
        self._coupling = coupling
        self._layout = layout
        self._read = read
        self._objective = objective
        self._isa = coupling.isas[0]
        self._spare = spare
        listing, passes = opened(listing_of(circuit))
        self._start = self._within_light_cone(Rewritten(listing, tuple(passes), pins))
        self._has_controls = any(map(is_multi_controlled, self._start.listing))
        self._prepared: dict[tuple[Trees, bool], Rewritten] = {}
        # Many mixes come to the same listing. Each value holds it, so its `id` is not used again.
        self._finished: dict[tuple[int, bool], tuple[Listing, Rewritten]] = {}

    def rewritten(self, mix: Mix) -> Rewritten:
        result = self._start
        if mix.trees is not None:
            way = mix.trees, mix.adds_rows
            if way not in self._prepared:
                self._prepared[way] = self._with_states_prepared(*way)
            result = self._prepared[way]
        if mix.ladder is not None and self._has_controls:
            width = self._circuit.num_qubits
            edits = on_clean_ancillas(result.listing, width, self._spare, mix.ladder)
            result = result.after(Rule.CLEAN_ANCILLAS, edits)
        key = id(result.listing), mix.uses_known_inputs
        if key not in self._finished:
            self._finished[key] = result.listing, self._finish(result, mix.uses_known_inputs)
        return self._finished[key][1]

    def _finish(self, result: Rewritten, uses_known_inputs: bool) -> Rewritten:
        if uses_known_inputs:
            result = result.after(Rule.KNOWN_INPUTS, with_known_inputs(result.listing, self._isa))
        return result if result is self._start else self._within_light_cone(result)

    def as_circuit(self, rewritten: Rewritten) -> tuple[QuantumCircuit, Placed | None]:
        """Build the circuit, with the same parameters as the input, as values come by position.

        Those whose gates are all gone turn one qubit about Z while it is 0. Some Estimators drop
        the global phase, so that cannot hold them. Also return that turn, if any.
        """
        circuit = circuit_of(rewritten.listing, self._circuit)
        circuit.global_phase = 0
        kept = set(circuit.parameters)
        lost = [each for each in self._circuit.parameters if each not in kept]
        if not lost or not circuit.num_qubits:
            circuit.global_phase = total(lost)
            return circuit, None
        wire = next((each.wires[0] for each in rewritten.listing if each.wires), 0)
        holder = place(RZGate(total(lost)), wire)
        circuit = circuit_of([holder, *rewritten.listing], self._circuit)
        circuit.global_phase = 0
        return circuit, holder

    def _within_light_cone(self, rewritten: Rewritten) -> Rewritten:
        if self._read is None:
            return rewritten
        edits = within_light_cone(rewritten.listing, self._read, self._isa)
        return rewritten.after(Rule.LIGHT_CONE, edits)

    def _with_states_prepared(self, trees: Trees, adds_rows: bool) -> Rewritten:
        start = self._start
        if trees is Trees.ON_THE_LAYOUT or start.pins:
            on_layout = LayoutTrees(self._coupling, self._layout)
            edits = prepared_anew(start.listing, on_layout, adds_rows=adds_rows)
            return start.after(Rule.STABILIZER_STATE, edits)
        on_chip = ChipTrees(self._coupling, self._objective)
        edits = prepared_anew(start.listing, on_chip, adds_rows=adds_rows)
        result = start.after(Rule.STABILIZER_STATE, edits)
        if edits and _runs_on_edges(result.listing, on_chip.sites, self._coupling):
            return result._replace(pins=on_chip.sites)
        return result


def _runs_on_edges(listing: Listing, sites: Mapping[int, int], coupling: CouplingGraph) -> bool:
    """Return whether every gate that joins wires is on an edge, so that the sites may be pinned."""
    for instruction, wires in listing:
        if len(wires) < 2 or instruction.is_directive():
            continue
        if len(wires) > 2 or not all(wire in sites for wire in wires):
            return False
        if not coupling.graph.has_edge(sites[wires[0]], sites[wires[1]]):
            return False
    return True
