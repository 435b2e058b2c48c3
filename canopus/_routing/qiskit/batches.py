"""Routing a list of circuits, so that the variants of one circuit share a plan."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from qiskit.circuit import QuantumCircuit
from tqdm import tqdm

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.coupling import CouplingGraph
from canopus._core.results.qiskit import RoutingResult
from canopus._routing.planning.precedents import Precedents

RouteOne = Callable[[QuantumCircuit, Mapping[int, int], Precedents, CouplingGraph], RoutingResult]
_QUIET_SECONDS = 2.0  # a shorter batch shows no progress


@contextmanager
def naming_circuit(position: int) -> Iterator[None]:
    """Say in an error which circuit of the list it is about."""
    try:
        yield
    except CanopusError as error:
        raise type(error)(f"circuit {position} of the list: {error}") from None


def route_all(
    circuits: Sequence[QuantumCircuit],
    pins: Sequence[Mapping[int, int]],
    coupling: CouplingGraph,
    route_one: RouteOne,
    *,
    shares_layout: bool,
    progress: bool,
) -> list[RoutingResult]:
    """Route each set of variants in turn, and return the results in the order of the list."""
    variants: dict[Hashable, list[int]] = defaultdict(list)
    for position, circuit in enumerate(circuits):
        variants[_skeleton(circuit), tuple(pins[position].items())].append(position)
    results: dict[int, RoutingResult] = {}
    with progress_bar(len(circuits), progress) as bar:
        for positions in variants.values():
            precedents = Precedents()
            for k in positions:
                with naming_circuit(k):
                    results[k] = route_one(circuits[k], pins[k], precedents, coupling)
                bar.update()
            if not shares_layout:
                continue
            # An angle of 0 takes gates away, and such a variant has had a search of its own.
            layout = _commonest_layout([results[k] for k in positions])
            for k in positions:
                if results[k].initial_layout != layout:
                    with naming_circuit(k):
                        pinned = dict(enumerate(layout))
                        results[k] = route_one(circuits[k], pinned, precedents, coupling)
    return [results[position] for position in range(len(circuits))]


def progress_bar(circuits: int, is_wanted: bool) -> tqdm:
    is_hidden = not (is_wanted and _is_watched())
    return tqdm(
        total=circuits, unit="circuit", delay=_QUIET_SECONDS, leave=False, disable=is_hidden
    )


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _skeleton(circuit: QuantumCircuit) -> Hashable:
    """Return what variants have in common: all but their angles and their one-qubit gates.

    A circuit with unbound angles is no variant of a bound one, which other plans may suit.
    """
    number = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    operations = tuple(
        (each.name, *[number[qubit] for qubit in each.qubits])
        for each in instructions_of(circuit)
        if len(each.qubits) > 1 or not (each.is_standard_gate() or each.name == "unitary")
    )
    return circuit.num_qubits, circuit.num_parameters > 0, operations


def _commonest_layout(results: Sequence[RoutingResult]) -> list[int]:
    """In a tie, return that of the dearest circuit, which has lost the fewest gates."""
    counts = Counter(tuple(each.initial_layout) for each in results)
    best = max(results, key=lambda each: (counts[tuple(each.initial_layout)], each.cost.count))
    return best.initial_layout
