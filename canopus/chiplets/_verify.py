"""Verifying a chiplet-by-chiplet compilation: the split, each chiplet's routing, and the join."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from qiskit import QuantumCircuit

from canopus._core.base.errors import VerificationError
from canopus._core.ir.cost import total_cost
from canopus._routing.qiskit.arguments import check_circuit
from canopus._verify.dispatch import check
from canopus._verify.qiskit.validity import Inspector
from canopus.chiplets._halo import LINK_SWAP, Share, shares_of
from canopus.chiplets._joining import join
from canopus.chiplets._operations import Operation, operations_of
from canopus.chiplets._result import Compilation
from canopus.chiplets._traffic import Arrive, Exchange, Move, Slot

_ENDINGS = ("measure", "reset")  # a qubit that ends in one of these may give up its slot


@check.register
def check_compilation(result: Compilation, circuit: Any) -> None:
    """Raise `VerificationError` unless the result implements the circuit at its stated cost."""
    check_circuit(circuit)
    coupling, board, _, moves, routed, gate_time = result._evidence
    operations, phase = operations_of(circuit)
    try:
        first, last = _replay(operations, moves, result.final_layout)
        shares = shares_of(moves, operations, circuit.num_clbits, board, coupling)
    except (IndexError, KeyError) as error:
        raise VerificationError(f"the circuit does not match this result ({error!r})") from None
    for k, share in shares.items():
        check(routed[k], share.circuit)
        _check_halo(routed[k].circuit, share)
    for name, slots in (("initial_layout", first), ("final_layout", last)):
        sites = {}
        for qubit, (chiplet, number) in slots.items():
            local_layout = getattr(routed[chiplet], name)
            sites[qubit] = board.sites[chiplet][local_layout[number]]
        expected = [sites.get(qubit, -1) for qubit in range(circuit.num_qubits)]
        if getattr(result, name) != expected:
            raise VerificationError(f"`{name}` is not where the qubits are")

    parts = {k: (routed[k].circuit, shares[k].sites, len(board.sites[k])) for k in shares}
    exchanges = [move for move in moves if isinstance(move, Exchange)]
    joined = join(circuit, parts, exchanges, coupling, gate_time)
    joined.circuit.global_phase += phase
    programs = list(result.programs.values())
    if result.circuit != joined.circuit or programs != list(joined.programs.values()):
        raise VerificationError("the circuit or a program is not the join of the verified parts")
    priced = Inspector(coupling).priced(result.circuit, range(coupling.num_qubits))
    found = total_cost(priced, coupling.num_qubits)
    if not all(map(math.isclose, astuple(found), astuple(result.cost))):
        raise VerificationError(f"the circuit does not cost {result.cost}")


def _replay(
    operations: Sequence[Operation], moves: Sequence[Move], final_layout: Sequence[int]
) -> tuple[Mapping[int, Slot], Mapping[int, Slot]]:
    """Follow each qubit through the moves, and check that each operation runs where its qubits are.

    Return the slots of the qubits that are on the machine at the start, and of those at the end.
    """
    queues = [deque[int]() for _ in final_layout]
    for k, item in enumerate(operations):
        if not item.is_barrier:
            for qubit in item.qubits:
                queues[qubit].append(k)
    endings = [operations[queue[-1]].operation.name if queue else "" for queue in queues]
    holders: dict[Slot, int | None] = {}
    first: dict[int, Slot] = {}
    for move in moves:
        if isinstance(move, Arrive):
            old = holders.get(move.slot)
            is_over = old is None or (not queues[old] and endings[old] in _ENDINGS)
            if not is_over or (move.slot in holders and not move.resets):
                raise VerificationError(f"qubit {move.qubit} takes a place that is still in use")
            holders[move.slot] = move.qubit
            if not move.resets:
                first[move.qubit] = move.slot
        elif isinstance(move, Exchange):
            p, q = move.slots
            holders[p], holders[q] = holders.get(q), holders.get(p)
        elif not operations[move.operation].is_barrier:
            qubits = operations[move.operation].qubits
            is_there = tuple(map(holders.get, move.slots)) == qubits
            in_order = all(queues[qubit].popleft() == move.operation for qubit in qubits)
            on_one_chiplet = len({slot.chiplet for slot in move.slots}) == 1
            if not (is_there and in_order and on_one_chiplet):
                raise VerificationError(f"operation {move.operation} runs out of place or order")
    if any(queues):
        raise VerificationError("an operation of the circuit never runs")
    given_up = {q for q, site in enumerate(final_layout) if site < 0 and endings[q] in _ENDINGS}
    last = {q: slot for slot, q in holders.items() if q is not None and q not in given_up}
    return first, last


def _check_halo(routed: QuantumCircuit, share: Share) -> None:
    halo = {routed.qubits[wire] for wire in share.pins}
    if any(item.name != LINK_SWAP.name and halo & set(item.qubits) for item in routed.data):
        raise VerificationError("a halo qubit takes more than link SWAPs")
