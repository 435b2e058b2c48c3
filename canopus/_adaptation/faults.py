"""What each fault in two alternating rounds does to the detectors and the logical operators."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from canopus._adaptation.lattice import Lattice
from canopus._adaptation.mending import SubsystemCode
from canopus._adaptation.operators import members
from canopus._adaptation.rounds import Operation, Rounds
from canopus._adaptation.walks import BOUNDARY, Edge, failure_estimate

_GATES_EACH_PERIOD = 4  # what a qubit of the surface code suffers, as a measure of any code at rest
_UNMATCHED = 30.0  # the price of the share of faults that set off more than two detectors
_PER_GAUGE = 1.1  # or merging stabilizers would seem a way to fewer detection events

# A stabilizer's detectors: the one that is open as the two rounds begin, the one between them if
# both measure it, and the one that is open at their end, which is the next period's first.
_OPENING, _MIDDLE, _CLOSING = range(3)


class Faults:
    """For the operators of one basis. An effect has a bit for each logical one and detector.

    `distance` is zero unless the code is graph-like and has boundaries.
    """

    def __init__(self, code: SubsystemCode, lattice: Lattice, basis: str, distance: int) -> None:
        self._lattice, self._basis, self._distance = lattice, basis, distance
        self._noise = lattice.noise
        self._gauges = len(code.checks) - len(code.stabilizers)
        self._logicals = len(code.logicals[basis])
        self._first_bits: dict[int, int] = defaultdict(int)  # by check, of its stabilizers
        self._at_mid_cycle: dict[int, int] = defaultdict(int)
        self._edges: dict[int, Edge | None] = {}
        for k, logical in enumerate(code.logicals[basis]):
            for site in logical.qubits:
                self._at_mid_cycle[site] ^= 1 << k
        own = (each for each in code.stabilizers if code.checks[each[0]].basis == basis)
        for k, factors in enumerate(own):
            for check in factors:
                self._first_bits[check] |= (bit := 1 << self._logicals + 3 * k)
                for site in code.checks[check].qubits:
                    self._at_mid_cycle[site] ^= bit << _CLOSING

    def _chances(self, rounds: Rounds) -> dict[int, float]:
        """The chance of each effect, found from the end of the second round backwards."""
        effects = defaultdict(int, self._at_mid_cycle)
        for gate in (gate for layer in rounds.foldings[1].layers for gate in layer):
            changed, source = gate if self._basis == "Z" else gate[::-1]
            effects[changed] ^= effects[source]
        early, late = ({*each.roots, *each.pairs} for each in rounds.foldings)
        chances: dict[int, float] = defaultdict(float)
        for turn in (1, 0):
            both = (_MIDDLE, _CLOSING) if turn else (_OPENING, _MIDDLE)
            shifts = dict.fromkeys(early & late, both)
            self._undo(rounds.operations[turn], rounds, turn, shifts, effects, chances)
        chances.pop(0, None)
        return chances

    def _undo(
        self,
        operations: Sequence[Operation],
        rounds: Rounds,
        turn: int,
        shifts: Mapping[int, tuple[int, int]],
        effects: dict[int, int],
        chances: dict[int, float],
    ) -> None:
        gate_errors, basis = self._lattice.gate_errors, self._basis
        waits = dict.fromkeys(rounds.sites, rounds.depths[turn])
        at_end = dict(effects)
        for name, site, other in reversed(operations):
            if name == "CX":
                chance = self._noise.gate_flip * gate_errors[site, other]
                first, second = effects[site], effects[other]
                chances[first] += chance
                chances[second] += chance
                chances[first ^ second] += chance
                effects[site if basis == "Z" else other] = first ^ second
                waits[other] = waits.get(other, 0) - 1
            elif name[0] == "R":
                chances[effects[site]] += self._noise.p * self._noise.reset * (name[1] == basis)
                effects[site] = 0
            elif name[1] == basis:
                before, after = shifts.get(other, (_OPENING, _CLOSING))
                effect = self._first_bits[other] << before | self._first_bits[other] << after
                chances[effect] += (
                    self._noise.p * self._noise.measurement * self._lattice.readout[site]
                )
                effects[site] ^= effect
            waits[site] = waits.get(site, 0) - 1
        for site in rounds.sites:
            chances[at_end.get(site, 0)] += self._noise.waiting_flip * max(0, waits[site])

    def estimate(self, rounds: Rounds) -> float:
        """It grows with the chance of a logical error."""
        return self._failures(self._chances(rounds))

    def estimate_at_rest(self) -> float:
        """The same for the code alone, with no schedule."""
        chances: dict[int, float] = defaultdict(float)
        for effect in self._at_mid_cycle.values():
            chances[effect] += _GATES_EACH_PERIOD * self._noise.p
        return self._failures(chances)

    def _failures(self, chances: Mapping[int, float]) -> float:
        if not self._distance:  # there are no walks to count, so count detection events
            events = (c * (effect >> self._logicals).bit_count() for effect, c in chances.items())
            return sum(events) * _PER_GAUGE**self._gauges
        edges: dict[Edge, float] = defaultdict(float)
        unmatched = 0.0
        for effect, chance in chances.items():
            if effect not in self._edges:
                self._edges[effect] = self._edge(effect)
            if (edge := self._edges[effect]) is None:
                unmatched += chance
            elif chance:
                edges[edge] += chance
        penalty = 1 + _UNMATCHED * unmatched / sum(edges.values())
        return failure_estimate(edges, self._distance) * penalty

    def _edge(self, effect: int) -> Edge | None:
        observables = effect & (1 << self._logicals) - 1
        detectors = [divmod(bit, 3) for bit in members(effect >> self._logicals)]
        ends = sorted((2 * k + (which == _MIDDLE), which == _CLOSING) for k, which in detectors)
        if len(ends) == 2:
            return Edge(ends[0][0], ends[1][0], observables, ends[1][1] - ends[0][1])
        return (
            None if len(ends) > 2 else Edge(BOUNDARY, ends[0][0] if ends else BOUNDARY, observables)
        )
