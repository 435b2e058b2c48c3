"""Replaying the rewrites on the input, a checked pass at a time, and then checking the routing."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit, Qubit
from qiskit.exceptions import QiskitError

from canopus._core.base.errors import VerificationError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.base.qiskit_private import appender
from canopus._core.results.qiskit import RoutingResult
from canopus._core.results.rewrites import (
    OBSERVABLES,
    OUTCOMES,
    UNITARY,
    Edit,
    Placed,
    Proof,
    RewrittenResult,
    Rule,
)
from canopus._verify.qiskit import routing
from canopus._verify.qiskit.rewrites.definitions import check_definitions, check_same_gates
from canopus._verify.qiskit.rewrites.known_inputs import check_known_inputs
from canopus._verify.qiskit.rewrites.observables import check_observables, paulis_read
from canopus._verify.qiskit.rewrites.outcomes import check_light_cone
from canopus._verify.qiskit.rewrites.products import check_products
from canopus._verify.qiskit.rewrites.zeros import check_clean_ancillas, check_stabilizer_states

_CHECKS: dict[Rule, Callable[[Sequence[Placed], Sequence[Edit]], None]] = {
    Rule.DEFINITION: check_definitions,
    Rule.SAME_GATE: check_same_gates,
    Rule.CLEAN_ANCILLAS: check_clean_ancillas,
    Rule.STABILIZER_STATE: check_stabilizer_states,
    Rule.KNOWN_INPUTS: check_known_inputs,
}


def check(result: RewrittenResult, circuit: Any) -> None:
    """Raise unless the result keeps what it was asked to, and is as it states."""
    if not isinstance(circuit, QuantumCircuit):
        raise wrong_circuit("QuantumCircuit", circuit)
    proof = result._proof
    try:
        rewritten = _replayed(circuit, proof, result.products)
        if proof.preserve == OBSERVABLES:
            width = result.circuit.num_qubits
            check_observables(proof.observables, result.observables, result.final_layout, width)
    except (AttributeError, IndexError, KeyError, QiskitError, TypeError, ValueError) as error:
        if isinstance(error, VerificationError):
            raise
        # The hints are for the circuit that was routed, and may not fit another at all.
        raise VerificationError(f"the circuit does not match this result ({error})") from None
    starts = [*result.initial_layout, *proof.ancilla_starts]
    ends = [*result.final_layout, *proof.ancilla_ends]
    widened = RoutingResult(
        result.circuit, result.cost, starts, ends, result._evidence, infidelity=result.infidelity
    )
    routing.check(widened, rewritten)


def _replayed(circuit: QuantumCircuit, proof: Proof, products: Sequence[Any]) -> QuantumCircuit:
    number = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    operations = [
        Placed(each, tuple(map(number.__getitem__, each.qubits))) for each in circuit.data
    ]
    if products and not any(rule is Rule.PRODUCT_FORMULA for rule, _ in proof.passes):
        raise VerificationError("products are stated, but no evolution was written as one")
    for rule, edits in proof.passes:
        _check_apart(edits)
        if rule is Rule.PRODUCT_FORMULA:
            check_products(operations, edits, products)
        elif proof.preserve == UNITARY:
            raise VerificationError("gates were rewritten, though the unitary was to be kept")
        elif rule is not Rule.LIGHT_CONE:
            _CHECKS[rule](operations, edits)
        elif proof.preserve == OUTCOMES:
            check_light_cone(operations, edits, {})
        elif proof.preserve == OBSERVABLES:
            check_light_cone(operations, edits, paulis_read(proof.observables))
        else:
            raise VerificationError("gates were dropped, though the state was to be kept")
        operations = _applied(operations, edits)
    if proof.holder is not None:
        turn = proof.holder.instruction
        if proof.preserve == UNITARY or not (turn.is_standard_gate() and turn.name == "rz"):
            raise VerificationError(f"an added {turn.name} changes the circuit's first state")
        operations = [proof.holder, *operations]
    rewritten = circuit.copy_empty_like()
    rewritten.add_bits([Qubit() for _ in proof.ancilla_starts])
    if proof.preserve != UNITARY:
        rewritten.global_phase = proof.global_phase
    qubits = rewritten.qubits
    for instruction, wires in operations:
        appender(rewritten)(instruction.replace(qubits=[qubits[wire] for wire in wires]))
    return rewritten


def _check_apart(edits: Sequence[Edit]) -> None:
    """Raise unless each edit takes operations of its own, in order."""
    positions = [position for edit in edits for position in edit.positions]
    are_ordered = all(list(edit.positions) == sorted(edit.positions) for edit in edits)
    if not are_ordered or len(set(positions)) < len(positions) or min(positions) < 0:
        raise VerificationError("two rewrites take the same operation")


def _applied(operations: Sequence[Placed], edits: Sequence[Edit]) -> list[Placed]:
    ahead: dict[int, list[Placed]] = defaultdict(list)
    kept = dict(enumerate(operations))
    for edit in edits:
        if not 0 <= edit.anchor < len(operations):
            raise VerificationError("a rewrite stands outside the circuit")
        ahead[edit.anchor] += edit.replacement
        for position in edit.positions:
            del kept[position]
    for position, placed in kept.items():
        ahead[position].append(placed)
    return [placed for position in sorted(ahead) for placed in ahead[position]]
