"""From one sweep to the gates of a whole product formula."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from qiskit.circuit.library import (
    CZGate,
    GlobalPhaseGate,
    PauliEvolutionGate,
    RXGate,
    RXXGate,
    RYGate,
    RYYGate,
    RZGate,
    RZZGate,
    SwapGate,
)
from qiskit.quantum_info import Pauli

from canopus._routing.evolution.terms import Exchange, PauliTerm, Sweep, qubits_in

ROTATIONS = {"X": RXGate, "Y": RYGate, "Z": RZGate, "XX": RXXGate, "YY": RYYGate, "ZZ": RZZGate}

Gate = tuple[Any, tuple[int, ...]]  # an operation and its qubits


class Factor(NamedTuple):
    """A term, by its position, for a share of the time."""

    term: int
    share: float


def shares_of(order: int, steps: int) -> list[float]:
    """Return the share of the time that each sweep of Suzuki's formula of this order has."""
    shares = [1.0] if order == 1 else [0.5, 0.5]
    for reached in range(4, order + 1, 2):
        outer = 1 / (4 - 4 ** (1 / (reached - 1)))
        parts = outer, outer, 1 - 4 * outer, outer, outer
        shares = [part * share for part in parts for share in shares]
    return [share / steps for share in shares] * steps


def repeated(sweep: Sweep, shares: Sequence[float]) -> list[list[Factor | Exchange]]:
    """Run a sweep forwards and backwards in turn, once for each share."""
    return [
        [
            step if isinstance(step, Exchange) else Factor(step, share)
            for step in sweep.steps[:: -1 if number % 2 else 1]
        ]
        for number, share in enumerate(shares)
    ]


def merged(
    sweeps: Sequence[Sequence[Factor | Exchange]], terms: Sequence[PauliTerm]
) -> list[Factor | Exchange]:
    """Join sweeps. A term that commutes with all that follows it in one takes in its next turn."""
    steps: list[Factor | Exchange] = []
    latest: dict[int, int] = {}  # by term, its position in `steps`
    first_terms = [step.term for step in sweeps[0] if isinstance(step, Factor)]
    # The terms that are last after a backward sweep, and after a forward one.
    at_turn = _last_terms(first_terms[::-1], terms), _last_terms(first_terms, terms)
    for number, sweep in enumerate(sweeps):
        for step in sweep:
            if isinstance(step, Exchange):
                steps.append(step)
            elif number and step.term in at_turn[number % 2]:
                earlier = steps[latest[step.term]]
                assert isinstance(earlier, Factor)
                steps[latest[step.term]] = Factor(step.term, earlier.share + step.share)
            else:
                latest[step.term] = len(steps)
                steps.append(step)
    return steps


def _last_terms(order: Sequence[int], terms: Sequence[PauliTerm]) -> set[int]:
    """Return the terms that commute with all those after them."""
    later: dict[int, list[PauliTerm]] = {}  # by qubit
    last = set()
    for position in reversed(order):
        term = terms[position]
        met = [later.setdefault(qubit, []) for qubit in qubits_in(term.support)]
        if all(term.commutes_with(other) for others in met for other in others):
            last.add(position)
        for others in met:
            others.append(term)
    return last


class Writer:
    """Writes the terms as gates, while exchanges move the modes and reorder their strings."""

    def __init__(self, terms: Sequence[PauliTerm], angles: Sequence[Any], width: int) -> None:
        """`angles` gives each term's coefficient times the time."""
        self._terms = terms
        self._angles = angles
        self._wires = list(range(width))  # by mode
        self._crossed = [0] * width  # by mode, a mask of those that an odd number of CZ join it to

    def gates(self, steps: Sequence[Factor | Exchange], modes: Sequence[int] | None) -> list[Gate]:
        """Return gates that do as the steps' factors do, and leave every mode on its own qubit.

        The modes are moved at the start so that they end at home. From a basis state those SWAPs
        and the first CZ gates then do nothing, and nor do the last ones before measurements.
        """
        gates = [*self._reordered(modes or ()), *self._moved_ahead_of(steps)]
        for step in steps:
            gates += self._exchange(step) if isinstance(step, Exchange) else [self._rotation(step)]
        for mode, others in enumerate(self._crossed):
            gates += [(CZGate(), (mode, other)) for other in qubits_in(others) if other > mode]
        return gates

    def _reordered(self, modes: Sequence[int]) -> Iterator[Gate]:
        """Change the order of the strings. The qubits that are no modes go last."""
        if not modes:
            return
        order = [*modes, *sorted(set(range(len(self._wires))) - set(modes))]
        for mode, other in combinations(order, 2):
            if mode > other:
                yield self._cross(other, mode)

    def _moved_ahead_of(self, steps: Sequence[Factor | Exchange]) -> Iterator[Gate]:
        """Put the modes where the exchanges among the steps will take them home from."""
        wanted = list(self._wires)
        for step in reversed(steps):
            if isinstance(step, Exchange):
                wanted[step.first], wanted[step.second] = wanted[step.second], wanted[step.first]
        for mode, wire in enumerate(wanted):
            if self._wires[mode] != wire:
                yield self._swap(mode, self._wires.index(wire))

    def _exchange(self, exchange: Exchange) -> list[Gate]:
        modes = exchange.first, exchange.second
        signs = [self._cross(*modes)] if exchange.is_fermionic else []
        return [*signs, self._swap(*modes)]

    def _cross(self, first: int, second: int) -> Gate:
        self._crossed[first] ^= 1 << second
        self._crossed[second] ^= 1 << first
        return CZGate(), (self._wires[first], self._wires[second])

    def _swap(self, first: int, second: int) -> Gate:
        wires = self._wires
        wires[first], wires[second] = wires[second], wires[first]
        return SwapGate(), (wires[first], wires[second])

    def _rotation(self, factor: Factor) -> Gate:
        term, sign = self._as_it_stands(self._terms[factor.term])
        angle = sign * factor.share * self._angles[factor.term]
        modes = list(qubits_in(term.support))
        letters = "".join(map(term.letter_on, modes))
        wires = tuple(self._wires[mode] for mode in modes)
        if not letters:
            return GlobalPhaseGate(-angle), ()
        if letters in ROTATIONS:
            return ROTATIONS[letters](2 * angle), wires
        return PauliEvolutionGate(Pauli(letters[::-1]), angle), wires

    def _as_it_stands(self, term: PauliTerm) -> tuple[PauliTerm, int]:
        """Return what the CZ gates so far have made of a term, and its sign."""
        z = term.z
        ends_among_flips = 0
        for mode in qubits_in(term.x):
            z ^= self._crossed[mode]
            ends_among_flips += (self._crossed[mode] & term.x).bit_count()
        quarter_turns = ends_among_flips + (term.x & term.z).bit_count() - (term.x & z).bit_count()
        return PauliTerm(term.x, z), 1 - quarter_turns % 4
