"""Writing out the evolution gates whose terms may be reordered, in each order that may be best."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from canopus._core.algebra.canonical import ROUNDING
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Settings
from canopus._core.results.rewrites import Edit, Placed
from canopus._routing.evolution.fermions import fermionic_sweeps
from canopus._routing.evolution.in_frames import (
    by_size,
    framed_gatherings,
    framed_sweep,
    written_in_frames,
)
from canopus._routing.evolution.orders import by_likeness, in_colours, nearly_as_written
from canopus._routing.evolution.product import Factor, Gate, Writer, merged, repeated, shares_of
from canopus._routing.evolution.terms import PauliTerm, Sweep
from canopus._routing.frames.emission import Framed
from canopus._routing.planning.request import searched_options
from canopus._routing.rewrites.listing import circuit_of, edited, listing_of, place, replacing


class Expansion(NamedTuple):
    """A circuit with those gates written out, by one edit each."""

    circuit: QuantumCircuit
    edits: Sequence[Edit]
    products: list[SparsePauliOp]  # for each, its factors in the order of time


class _Hamiltonian(NamedTuple):
    """Distinct Pauli strings with their coefficients."""

    labels: list[tuple[str, tuple[int, ...]]]
    coefficients: list[float]
    terms: tuple[PauliTerm, ...]

    @classmethod
    def of(cls, gate: PauliEvolutionGate) -> "_Hamiltonian":
        sums: dict[tuple[str, tuple[int, ...]], float] = defaultdict(float)
        for letters, qubits, coefficient in gate.operator.to_sparse_list():
            sums[letters, tuple(qubits)] += coefficient.real
        return cls(list(sums), list(sums.values()), tuple(PauliTerm.of(*label) for label in sums))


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
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    *,
    from_zeros: bool,
) -> Iterator[Expansion]:
    """Yield the circuit with every such gate in its first order, then in its second, and so on."""
    listing = listing_of(circuit)
    evolutions = {
        position: _Hamiltonian.of(placed.instruction.operation)
        for position, placed in enumerate(listing)
        if not placed.instruction.is_standard_gate() and _is_free(placed.instruction.operation)
    }
    orders = _Orders(coupling, pins, settings, from_zeros, is_alone=len(evolutions) == 1)
    choices = {k: orders.of(listing[k], hamiltonian) for k, hamiltonian in evolutions.items()}
    for number in range(max(map(len, choices.values()))):
        edits = []
        products = []
        for position, sweeps in choices.items():
            instruction, wires = listing[position]
            sweep = sweeps[min(number, len(sweeps) - 1)]
            gates, product = _written(instruction.operation, evolutions[position], sweep)
            placed = [place(gate, *(wires[k] for k in own)) for gate, own in gates]
            edits.append(replacing([position], placed))
            products.append(product)
        yield Expansion(circuit_of(edited(listing, edits), circuit), edits, products)


class _Orders:
    """Lists the sweeps that are worth routing. Gates with the same terms share the searches."""

    def __init__(
        self,
        coupling: CouplingGraph,
        pins: Mapping[int, int],
        settings: Settings,
        from_zeros: bool,
        *,
        is_alone: bool,
    ) -> None:
        options = searched_options(settings, coupling)
        self._pins = pins
        self._is_alone = is_alone
        self._allows_frames = options.frames
        self._may_part_terms = settings.tolerance.radius > ROUNDING
        self._in_colours = cache(in_colours)
        self._networks = cache(
            lambda terms: list(fermionic_sweeps(terms, options, from_zeros=from_zeros))
        )
        self._gathered = cache(partial(framed_gatherings, options=options))
        self._framed = cache(partial(framed_sweep, coupling=coupling, options=options))

    def of(self, placed: Placed, hamiltonian: _Hamiltonian) -> Sequence[Sweep | Framed]:
        terms = hamiltonian.terms
        sweeps = [self._in_colours(terms), *self._networks(terms)]
        has_long_strings = any(term.x and term.support.bit_count() > 2 for term in terms)
        if len(sweeps) > 1 or not has_long_strings:
            return sweeps
        framed = self._in_a_frame(placed, hamiltonian) if self._allows_frames else None
        gathered = self._gathered(terms) if self._allows_frames else None
        others = [*sweeps, by_likeness(terms)] if framed is None else [framed]
        return [nearly_as_written(terms), *others, *([] if gathered is None else [gathered])]

    def _in_a_frame(self, placed: Placed, hamiltonian: _Hamiltonian) -> Framed | None:
        """Search in a Pauli frame, if most terms are so small that they may run in any order."""
        gate = placed.instruction.operation
        if placed.instruction.is_parameterized() or not self._may_part_terms:
            return None
        formula = gate.synthesis
        sizes = by_size(hamiltonian.terms, hamiltonian.coefficients, float(gate.time), formula.reps)
        if len(sizes.small) <= len(sizes.large):
            return None
        sites = tuple(map(self._pins.get, placed.wires))
        keeps_places = formula.order == 1 and (formula.reps > 1 or not self._is_alone)
        return self._framed(hamiltonian.terms, sizes, sites, keeps_places)


def _written(
    gate: PauliEvolutionGate, hamiltonian: _Hamiltonian, sweep: Sweep | Framed
) -> tuple[list[Gate], SparsePauliOp]:
    """Return the gates of an evolution by one sweep, and the product that they make."""
    labels, coefficients, terms = hamiltonian
    order = gate.synthesis.order
    shares = shares_of(order, gate.synthesis.reps)
    angles = [gate.time * each for each in coefficients]
    if isinstance(sweep, Framed):
        gates, factors = written_in_frames(sweep, terms, angles, shares, is_symmetric=order > 1)
    else:
        sweeps = repeated(sweep, shares)
        gates = Writer(terms, angles, gate.num_qubits).gates(merged(sweeps, terms), sweep.modes)
        factors = [step for each in sweeps for step in each if isinstance(step, Factor)]
    listed = [(*labels[term], share * coefficients[term]) for term, share in factors]
    return gates, SparsePauliOp.from_sparse_list(listed, gate.num_qubits)
