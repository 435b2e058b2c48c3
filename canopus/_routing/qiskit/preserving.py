"""Routing a circuit that may be rewritten: its terms reordered, or less than its unitary kept."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import rustworkx
from qiskit.circuit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of, set_layout
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.observables import axes_by_qubit
from canopus._core.ir.settings import Settings
from canopus._core.results.qiskit import RoutingResult
from canopus._core.results.rewrites import (
    OBSERVABLES,
    OUTCOMES,
    STATE,
    UNITARY,
    Edits,
    Placed,
    Proof,
    RewrittenResult,
    Rule,
)
from canopus._routing.planning.contest import Finished, Scored, compete
from canopus._routing.planning.precedents import Precedents
from canopus._routing.planning.request import searched_options
from canopus._routing.qiskit.evolving import Expansion, expansions, has_free_order
from canopus._routing.qiskit.observables import Observables
from canopus._routing.qiskit.placed import has_moves
from canopus._routing.qiskit.planning import Job, plan_circuit
from canopus._routing.qiskit.result import result_of, transpile_layout, unchanged_result
from canopus._routing.qiskit.signal import signal_on
from canopus._routing.rewrites.mixes import ALTERNATIVES, Mix, Rewriter, Rewritten

_WIDEST_RETRIED = 200  # qubits. Chosen, not measured.


class Entry(NamedTuple):
    """The plan for a circuit that does what the input must."""

    job: Job
    rewritten: Rewritten | None = None  # None for the input itself
    mix: Mix = Mix()
    holder: Placed | None = None  # a first gate, for the parameters that the rewriting has lost
    expansion: Expansion | None = None  # that was rewritten, if the input has evolutions to order

    @property
    def passes(self) -> list[Edits]:
        """The edits that lead from the input to the circuit that was planned."""
        ordering = [Edits(Rule.PRODUCT_FORMULA, self.expansion.edits)] if self.expansion else []
        return [*ordering, *(self.rewritten.passes if self.rewritten else ())]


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
    precedents: Precedents | None = None,
) -> RoutingResult:
    """Route the best rewriting of a circuit, and state the result in the circuit's own qubits."""
    routed = circuit
    passes: Sequence[Edits] = ()
    products = []
    holder = None
    if has_moves(circuit, coupling):
        result = unchanged_result(circuit, coupling, pins)
    else:
        best = best_entry(circuit, coupling, pins, settings, preserve, precedents)
        result = result_of(best.job)
        routed = best.job.circuit
        passes = best.passes
        holder = best.holder
        products = best.expansion.products if best.expansion else []
    if routed is circuit and preserve != OBSERVABLES:
        return result
    output = result.circuit
    starts = output.layout.initial_index_layout()
    ends = output.layout.final_index_layout(filter_ancillas=False)
    set_layout(output, transpile_layout(circuit, output, starts, ends))
    own = slice(circuit.num_qubits)
    ancillas = slice(circuit.num_qubits, routed.num_qubits)
    proof = Proof(preserve, passes, routed.global_phase, starts[ancillas], ends[ancillas], holder)
    return RewrittenResult(
        output,
        result.cost,
        starts[own],
        ends[own],
        result._evidence,
        proof,
        products=products,
        infidelity=result.infidelity,
    )


def with_observables(result: RoutingResult, observables: Observables) -> RoutingResult:
    """Add what to measure to a result that preserves these observables."""
    assert isinstance(result, RewrittenResult)
    width = len(result.final_layout)
    output = result.circuit
    placed = observables.placed(result.final_layout, output.num_qubits)
    proof = result._proof._replace(observables=observables.placed(range(width), width))
    calibration = result._evidence.coupling.calibration
    estimate = None
    if calibration and calibration.states_anything and not output.has_control_flow_op():
        arguments = output, Observables.of(placed), calibration, dict(result._evidence.ranges)
        estimate = partial(signal_on, *arguments, skips_opaque=True)
    return replace(result, observables=placed, _estimate_signal=estimate, _proof=proof)


def best_entry(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    preserve: str,
    precedents: Precedents | None = None,
    *,
    adds_qubits: bool = True,
) -> Entry:
    """Hold a contest among the orders of a circuit's evolutions, and then among its rewritings."""
    precedents = precedents or Precedents()  # the winning order is planned in both
    contest = partial(
        _best_rewriting,
        coupling=coupling,
        pins=pins,
        settings=settings,
        preserve=preserve,
        precedents=precedents,
        spare=_spare_sites(circuit, coupling) if adds_qubits else 0,
    )
    changes: list[Mapping[str, Any]] = [{}]
    if settings.options.effort != "fast":
        changes += ({name: value} for name, values in ALTERNATIVES.items() for value in values)
    if not has_free_order(circuit):
        return contest(circuit, changes, tries_input=True)

    def ordered(expansion: Expansion, *_: Any) -> Iterator[Finished[Entry]]:
        entry = contest(expansion.circuit, [{}], tries_input=False)
        yield Finished(entry._replace(expansion=expansion))

    orders = expansions(circuit, coupling, pins, settings, from_zeros=preserve != UNITARY)
    best = compete(None, [[partial(ordered, each) for each in orders]], _score).entry
    assert best.expansion is not None
    if preserve == UNITARY or len(changes) == 1:
        return best
    return contest(best.expansion.circuit, changes, tries_input=False)._replace(
        expansion=best.expansion
    )


def _score(entry: Entry) -> float:
    return entry.job.score


def _best_rewriting(
    circuit: QuantumCircuit,
    changes: Sequence[Mapping[str, Any]],
    *,
    tries_input: bool,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    preserve: str,
    precedents: Precedents,
    spare: int,
) -> Entry:
    """Start with every rewrite on, and try each change to the best mix so far.

    The input wins a tie. Without `tries_input`, it is planned only if no rewriting differs from it.
    """
    plan = partial(plan_circuit, coupling=coupling, settings=settings, precedents=precedents)
    plain = cache(lambda: Entry(plan(circuit, pins=pins)))
    if preserve == UNITARY:
        return plain()

    def layout() -> dict[int, int]:
        return dict(enumerate(plain().job.planned.plan.start[: circuit.num_qubits].tolist()))

    def unchanged(_: None, leader: Scored[Entry] | None) -> Iterator[Finished[Entry]]:
        if tries_input or leader is None:
            yield Finished(plain())

    read = None if preserve == STATE else axes_by_qubit(settings.observables)
    objective = searched_options(settings, coupling).objective
    rewriter = Rewriter(circuit, coupling, pins, layout, spare, read, objective)
    seen: set[Hashable] = set()

    def changed(
        change: Mapping[str, Any], _: None, leader: Scored[Entry] | None
    ) -> Iterator[Finished[Entry]]:
        if leader and "trees" in change and not pins and _is_wide_and_placed(leader.entry):
            return
        mix = (leader.entry.mix if leader else Mix())._replace(**change)
        rewritten = rewriter.rewritten(mix)
        key = tuple((each.instruction.name, each.wires) for each in rewritten.listing)
        if not rewritten.is_only_opened and key not in seen:
            seen.add(key)
            source, holder = rewriter.as_circuit(rewritten)
            yield Finished(Entry(plan(source, pins=rewritten.pins), rewritten, mix, holder))

    tiers: list[list[Any]] = [[partial(changed, change)] for change in changes]
    return compete(None, [*tiers, [unchanged]], _score).entry


def _is_wide_and_placed(entry: Entry) -> bool:
    """Return whether a wide circuit's trees were grown on the chip, and need no SWAP.

    Other trees have as many gates, and each would take a whole search to route.
    """
    is_placed = entry.rewritten is not None and bool(entry.rewritten.pins)
    return is_placed and entry.job.circuit.num_qubits > _WIDEST_RETRIED


def _spare_sites(circuit: QuantumCircuit, coupling: CouplingGraph) -> int:
    room = max(map(len, rustworkx.connected_components(coupling.graph)), default=0)
    return max(0, room - circuit.num_qubits)
