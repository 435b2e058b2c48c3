"""Routing that keeps only the state or the outcomes: rewritten circuits compete with the input."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import rustworkx
from qiskit.circuit import QuantumCircuit

from canopus._base.errors import CanopusError, NoRoomError
from canopus._base.qiskit_private import instructions_of, set_layout
from canopus._device.coupling import CouplingGraph
from canopus._ir.settings import Settings, score_of
from canopus._qiskit.placed import has_moves
from canopus._qiskit.result import route_on, transpile_layout
from canopus._qiskit.rewrites.recipes import ALTERNATIVES, Recipe, Rewriter, Rewritten
from canopus._results.qiskit import RoutingResult
from canopus._results.rewrites import OUTCOMES, Proof, RewrittenResult

_WIDEST_RETRIED = 200  # qubits. Chosen, not measured.


class Entry(NamedTuple):
    """A circuit that does what the input must, with its routing."""

    circuit: QuantumCircuit
    rewritten: Rewritten | None  # None for the input itself
    result: RoutingResult
    score: float


def check_preserve(preserve: str, circuit: QuantumCircuit) -> None:
    if preserve == OUTCOMES and not _measures(circuit):
        raise CanopusError(
            'preserve="outcomes" keeps only what is measured, and the circuit '
            f'{circuit.name!r} has no measurement; add some, or use preserve="state"'
        )


def _measures(circuit: QuantumCircuit) -> bool:
    for instruction in instructions_of(circuit):
        if instruction.is_control_flow():
            if any(map(_measures, instruction.operation.blocks)):
                return True
        elif instruction.clbits and instruction.qubits:
            return True
    return False


def route_preserving(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    preserve: str,
) -> RoutingResult:
    """Route the best rewriting of a circuit, and state the result in the circuit's own qubits."""
    best = best_entry(circuit, coupling, pins, settings, preserve)
    if best.rewritten is None:
        return best.result
    result = best.result
    output = result.circuit
    starts = output.layout.initial_index_layout()
    ends = output.layout.final_index_layout(filter_ancillas=False)
    set_layout(output, transpile_layout(circuit, output, starts, ends))
    own = slice(circuit.num_qubits)
    ancillas = slice(circuit.num_qubits, best.circuit.num_qubits)
    phase = best.circuit.global_phase
    proof = Proof(preserve, best.rewritten.passes, phase, starts[ancillas], ends[ancillas])
    return RewrittenResult(output, result.cost, starts[own], ends[own], result._evidence, proof)


def best_entry(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    preserve: str,
    *,
    adds_qubits: bool = True,
) -> Entry:
    """Route the input and its rewritings, and return the best.

    The search starts with every rewrite on, and then changes one choice at a time.
    """
    objective = settings.options.objective
    as_written = route_on(circuit, coupling, pins, settings)
    plain = Entry(circuit, None, as_written, _score(as_written, objective))
    if has_moves(circuit, coupling):
        return plain  # it is native and placed
    layout = dict(enumerate(as_written.initial_layout))
    spare = _spare_sites(circuit, coupling) if adds_qubits else 0
    rewriter = Rewriter(circuit, coupling, pins, layout, spare, preserve, objective)
    entries: dict[Hashable, Entry] = {}

    def entry_for(recipe: Recipe) -> Entry:
        rewritten = rewriter.rewritten(recipe)
        if rewritten.is_only_opened:
            return plain
        key = tuple((each.instruction.name, each.wires) for each in rewritten.listing)
        if key not in entries:
            source = rewriter.as_circuit(rewritten)
            try:
                result = route_on(source, coupling, rewritten.pins, settings)
                entries[key] = Entry(source, rewritten, result, _score(result, objective))
            except NoRoomError:
                entries[key] = plain
        return entries[key]

    recipe = Recipe()
    best = entry_for(recipe)
    alternatives = {} if settings.options.effort == "fast" else ALTERNATIVES
    for name, values in alternatives.items():
        if name == "trees" and not pins and _is_wide_and_placed(best):
            continue
        for value in values:
            changed = recipe._replace(**{name: value})
            entry = entry_for(changed)
            if entry.score < best.score:
                recipe = changed
                best = entry
    return min(plain, best, key=lambda each: each.score)


def _is_wide_and_placed(entry: Entry) -> bool:
    """Return whether a wide circuit's trees were grown on the chip, and need no SWAP.

    Other trees have as many gates, and each would take a whole search to route.
    """
    is_placed = entry.rewritten is not None and bool(entry.rewritten.pins)
    return is_placed and entry.circuit.num_qubits > _WIDEST_RETRIED


def _spare_sites(circuit: QuantumCircuit, coupling: CouplingGraph) -> int:
    room = max(map(len, rustworkx.connected_components(coupling.graph)), default=0)
    return max(0, room - circuit.num_qubits)


def _score(result: RoutingResult, objective: str) -> float:
    """Score a finished circuit as the planner scores a plan, but with its one-qubit gates known."""
    if objective == "balanced" and result._evidence.coupling.is_calibrated and result.loss:
        return result.loss.total
    return score_of(result.cost.count, result.cost.depth, objective)
