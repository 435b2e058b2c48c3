"""Writing out the evolution gates whose terms may be reordered, in each order that may be best."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from canopus._core.ir.settings import Options
from canopus._core.results.rewrites import Edit
from canopus._routing.evolution.fermions import fermionic_sweeps
from canopus._routing.evolution.orders import as_written, by_likeness, in_colours
from canopus._routing.evolution.product import Factor, Writer, merged, repeated, shares_of
from canopus._routing.evolution.terms import PauliTerm, Sweep
from canopus._routing.rewrites.listing import circuit_of, edited, listing_of, place, replacing


class Expansion(NamedTuple):
    """A circuit with those gates written out, by one edit each."""

    circuit: QuantumCircuit
    edits: Sequence[Edit]
    products: list[SparsePauliOp]  # for each, its factors in the order of time


class _Hamiltonian(NamedTuple):
    """Distinct Pauli strings with their coefficients, and the sweeps to try for them."""

    labels: list[tuple[str, tuple[int, ...]]]
    coefficients: list[float]
    terms: list[PauliTerm]
    sweeps: list[Sweep]


def has_free_order(circuit: QuantumCircuit) -> bool:
    """Return whether a circuit has an evolution gate whose terms we may reorder."""
    return "PauliEvolution" in circuit.count_ops() and any(
        _is_free(each.operation) for each in circuit.data if not each.is_standard_gate()
    )


def _is_free(operation: Any) -> bool:
    if type(operation) is not PauliEvolutionGate or isinstance(operation.operator, list):
        return False
    formula = operation.synthesis
    if type(formula) not in (LieTrotter, SuzukiTrotter) or formula.preserve_order:
        return False
    letters = {letter for term in operation.operator.to_sparse_list() for letter in term[0]}
    return letters <= set("XYZ") and not (formula.insert_barriers or formula.atomic_evolution)


def expansions(
    circuit: QuantumCircuit, options: Options, *, from_zeros: bool
) -> Iterator[Expansion]:
    """Yield the circuit with every such gate in its first order, then in its second, and so on."""
    listing = listing_of(circuit)
    sweeps_for = cache(partial(_sweeps_for, options=options, from_zeros=from_zeros))
    hamiltonians = {
        position: _hamiltonian_of(placed.instruction.operation, sweeps_for)
        for position, placed in enumerate(listing)
        if not placed.instruction.is_standard_gate() and _is_free(placed.instruction.operation)
    }
    for number in range(max(len(each.sweeps) for each in hamiltonians.values())):
        edits = []
        products = []
        for position, hamiltonian in hamiltonians.items():
            instruction, wires = listing[position]
            sweep = hamiltonian.sweeps[min(number, len(hamiltonian.sweeps) - 1)]
            gates, product = _written(instruction.operation, hamiltonian, sweep)
            placed = [place(gate, *(wires[k] for k in own)) for gate, own in gates]
            edits.append(replacing([position], placed))
            products.append(product)
        yield Expansion(circuit_of(edited(listing, edits), circuit), edits, products)


def _hamiltonian_of(
    gate: PauliEvolutionGate, sweeps_for: Callable[[tuple[PauliTerm, ...]], list[Sweep]]
) -> _Hamiltonian:
    sums: dict[tuple[str, tuple[int, ...]], float] = defaultdict(float)
    for letters, qubits, coefficient in gate.operator.to_sparse_list():
        sums[letters, tuple(qubits)] += coefficient.real
    terms = [PauliTerm.of(*label) for label in sums]
    return _Hamiltonian(list(sums), list(sums.values()), terms, sweeps_for(tuple(terms)))


def _sweeps_for(terms: Sequence[PauliTerm], options: Options, from_zeros: bool) -> list[Sweep]:
    networks = list(fermionic_sweeps(terms, options, from_zeros=from_zeros))
    has_long_strings = any(term.x and term.support.bit_count() > 2 for term in terms)
    for_frames = (
        [as_written(terms), by_likeness(terms)] if has_long_strings and not networks else []
    )
    return [in_colours(terms), *networks, *for_frames]


def _written(
    gate: PauliEvolutionGate, hamiltonian: _Hamiltonian, sweep: Sweep
) -> tuple[list[tuple[Any, tuple[int, ...]]], SparsePauliOp]:
    """Return the gates of an evolution by one sweep, and the product that they make."""
    labels, coefficients, terms, _ = hamiltonian
    sweeps = repeated(sweep, shares_of(gate.synthesis.order, gate.synthesis.reps))
    writer = Writer(terms, [gate.time * each for each in coefficients], gate.num_qubits)
    gates = writer.gates(merged(sweeps, terms), sweep.modes)
    factors = [step for each in sweeps for step in each if isinstance(step, Factor)]
    listed = [(*labels[term], share * coefficients[term]) for term, share in factors]
    return gates, SparsePauliOp.from_sparse_list(listed, gate.num_qubits)
