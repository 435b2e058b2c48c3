"""Routing a list of circuits onto the same qubits, so that one model of noise serves them all."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain

import numpy as np
from qiskit.circuit import QuantumCircuit

from canopus._core.base.errors import NoRoomError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Tolerance
from canopus._core.ir.tape import NONE
from canopus._core.results.qiskit import RoutingResult
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.planning.series import Series
from canopus._routing.qiskit.batches import RouteOne, naming_circuit, progress_bar
from canopus._routing.qiskit.reader import Rules, read

_ANY_ANGLE = 0.4  # of the turns that keep a stand-in's gates from cancelling or commuting


def route_on_same_layout(
    circuits: Sequence[QuantumCircuit],
    pins: Sequence[Mapping[int, int]],
    coupling: CouplingGraph,
    tolerance: Tolerance,
    route_one: RouteOne,
    route_stand_in: Callable[[QuantumCircuit, Mapping[int, int]], RoutingResult],
    *,
    progress: bool,
) -> list[RoutingResult]:
    """Route the longest circuit first, and the others on its sites and, if they can, by its plan.

    If it lacks qubits or pairs that the others have, a stand-in for all of them chooses the sites.
    """
    policy = Policy(coupling.isas[0], tolerance)
    gates = []
    for position, circuit in enumerate(circuits):
        with naming_circuit(position):
            gates.append(_pairs_of(circuit, policy))
    order = sorted(range(len(circuits)), key=lambda k: (-len(gates[k]), -circuits[k].num_qubits))
    widest = max(order, key=lambda k: circuits[k].num_qubits)
    unlike = _with_new_pairs([gates[k] for k in order])
    series = Series()
    results = {}
    with progress_bar(len(circuits), progress) as bar:
        if len(unlike) == 1 and widest == order[0]:
            with naming_circuit(widest):
                lead = route_one(circuits[widest], pins[widest], series, coupling)
            results[widest] = lead
            bar.update()
        else:
            lead = route_stand_in(_stand_in(unlike, circuits[widest].num_qubits), pins[widest])
        confined = coupling.confined_to(_sites_of(lead))
        for k in order[len(results) :]:
            own_pins = dict(enumerate(lead.initial_layout[: circuits[k].num_qubits]))
            with naming_circuit(k):
                try:
                    results[k] = route_one(circuits[k], own_pins, series, confined)
                except NoRoomError:  # the lead's gates have cancelled, or its sites cannot measure
                    results[k] = route_one(circuits[k], own_pins, series, coupling)
            bar.update()
    return [results[position] for position in range(len(circuits))]


def _pairs_of(circuit: QuantumCircuit, policy: Policy) -> list[tuple[int, int]]:
    """List the pair of each block, so that gates which vanish at an angle of 0 do not count."""
    tape = read(circuit, Rules(borrow=False, inline_bodies=True)).tape
    wires = Lowered.from_tape(tape, policy).blocks.wires
    return list(map(tuple, np.sort(wires[wires[:, 1] != NONE], axis=1).tolist()))


def _with_new_pairs(gates: Sequence[list[tuple[int, int]]]) -> list[list[tuple[int, int]]]:
    """Keep the first circuit's gates, and those of each that has a pair which none before has."""
    kept = [gates[0]]
    seen = set(gates[0])
    for pairs in gates[1:]:
        if not seen.issuperset(pairs):
            kept.append(pairs)
            seen.update(pairs)
    return kept


def _stand_in(gates: Sequence[list[tuple[int, int]]], width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for pair in chain(*gates):
        circuit.cz(*pair)
        circuit.rx(_ANY_ANGLE, pair)
    circuit.measure_all()
    return circuit


def _sites_of(result: RoutingResult) -> np.ndarray:
    """Return a mask of the sites that hold a qubit or have an operation."""
    circuit = result.circuit
    busy = {qubit for each in instructions_of(circuit) for qubit in each.qubits}
    sites = np.array([qubit in busy for qubit in circuit.qubits])
    sites[result.initial_layout] = True
    return sites
