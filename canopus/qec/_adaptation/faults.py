"""What each fault in two alternating rounds does to the detectors and the logical operators."""

from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum

from canopus.qec._adaptation.lattice import Lattice
from canopus.qec._adaptation.mending import SubsystemCode
from canopus.qec._adaptation.operators import members
from canopus.qec._adaptation.rounds import Rounds
from canopus.qec._adaptation.walks import BOUNDARY, Edge, failure_estimate

# These are all chosen, not measured.
_GATES_EACH_PERIOD = 4  # what a qubit of the surface code suffers, as a measure of any code at rest
# Faults that set off more than two detectors are in no walk. Their share, times this, is added to
# the estimate as a fraction of it, so that a schedule gains nothing by hiding faults there.
_UNMATCHED = 30.0
# The factor on detection events for each gauge operator, or merging stabilizers would seem a way
# to fewer of them.
_PER_GAUGE = 1.1


class _Detector(IntEnum):
    """A stabilizer's detectors in one period of two rounds, as offsets from its first bit."""

    OPENING = 0  # it is open as the period begins
    MIDDLE = 1  # between the rounds, if both measure the stabilizer
    CLOSING = 2  # it is open at the period's end, and is the next period's first


_BITS_PER_STABILIZER = len(_Detector)
# The two detectors that a measurement is part of: if only one round measures its stabilizer, and
# by turn if both do.
_AROUND_ONLY = (_Detector.OPENING, _Detector.CLOSING)
_AROUND_EACH = ((_Detector.OPENING, _Detector.MIDDLE), (_Detector.MIDDLE, _Detector.CLOSING))


class Faults:
    """Estimates of the logical errors that flip the operators of one basis.

    A fault's *effect* has a bit for each logical operator that it flips, and above those one for
    each detector. `distance` is zero unless the code is graph-like and has boundaries.
    """

    def __init__(self, code: SubsystemCode, lattice: Lattice, basis: str, distance: int) -> None:
        self._lattice = lattice
        self._noise = lattice.noise
        self._basis = basis
        self._distance = distance
        self._gauges = len(code.checks) - len(code.stabilizers)
        self._logicals = len(code.logicals[basis])
        self._first_bits: dict[int, int] = defaultdict(int)  # by check, of its stabilizers
        self._at_mid_cycle: dict[int, int] = defaultdict(int)  # by site, the effect of a flip
        self._edges: dict[int, Edge | None] = {}  # by effect
        for k, logical in enumerate(code.logicals[basis]):
            for site in logical.qubits:
                self._at_mid_cycle[site] ^= 1 << k
        own = (each for each in code.stabilizers if code.checks[each[0]].basis == basis)
        for k, factors in enumerate(own):
            first_bit = 1 << (self._logicals + _BITS_PER_STABILIZER * k)
            for check in factors:
                self._first_bits[check] |= first_bit
                for site in code.checks[check].qubits:
                    self._at_mid_cycle[site] ^= first_bit << _Detector.CLOSING

    def estimate(self, rounds: Rounds) -> float:
        """Return a number that grows with the chance of a logical error in these rounds."""
        return self._failures(self._chances(rounds))

    def estimate_at_rest(self) -> float:
        """Return the same for the code alone, with no schedule."""
        chances: dict[int, float] = defaultdict(float)
        for effect in self._at_mid_cycle.values():
            chances[effect] += _GATES_EACH_PERIOD * self._noise.p
        return self._failures(chances)

    def _chances(self, rounds: Rounds) -> dict[int, float]:
        """Return the chance of each effect, found from the end of the second round backwards."""
        effects = defaultdict(int, self._at_mid_cycle)
        for control, target in rounds.foldings[1].gates:
            if self._basis == "Z":
                effects[control] ^= effects[target]
            else:
                effects[target] ^= effects[control]
        early, late = ({*each.roots, *each.pairs} for each in rounds.foldings)
        measured_twice = early & late
        chances: dict[int, float] = defaultdict(float)
        for turn in (1, 0):
            self._undo_round(rounds, turn, measured_twice, effects, chances)
        chances.pop(0, None)
        return chances

    def _undo_round(
        self,
        rounds: Rounds,
        turn: int,
        measured_twice: set[int],
        effects: dict[int, int],
        chances: dict[int, float],
    ) -> None:
        """Take `effects` from a round's end to its start, and add its faults to `chances`."""
        basis = self._basis
        noise = self._noise
        gate_errors = self._lattice.gate_errors
        readout_time = noise.readout_time
        waits = dict.fromkeys(rounds.sites, rounds.depths[turn])
        at_end = dict(effects)
        for name, site, other in reversed(rounds.operations[turn]):
            if name == "CX":
                chance = noise.gate_flip * gate_errors[site, other]
                on_control = effects[site]
                on_target = effects[other]
                chances[on_control] += chance
                chances[on_target] += chance
                chances[on_control ^ on_target] += chance
                effects[site if basis == "Z" else other] = on_control ^ on_target
                waits[other] = waits.get(other, 0) - 1
            elif name[0] == "R":
                chance = noise.p * noise.reset * self._lattice.resets[site]
                chances[effects[site]] += chance if name[1] == basis else 0.0
                effects[site] = 0
            elif name[1] == basis:  # a measurement of the check `other`
                before, after = _AROUND_EACH[turn] if other in measured_twice else _AROUND_ONLY
                first_bits = self._first_bits[other]
                effect = (first_bits << before) | (first_bits << after)
                chances[effect] += noise.p * noise.measurement * self._lattice.readout[site]
                effects[site] ^= effect
            waits[site] = waits.get(site, 0) - (readout_time if name[0] == "M" else 1)
        for site in rounds.sites:
            wait = max(0, waits[site]) * self._lattice.decay[site]
            chances[at_end.get(site, 0)] += noise.waiting_flip * wait

    def _failures(self, chances: Mapping[int, float]) -> float:
        """Return the estimate, given the chance of each effect."""
        if not self._distance:  # there are no walks to count, so count detection events
            events = sum(
                chance * (effect >> self._logicals).bit_count()
                for effect, chance in chances.items()
            )
            return events * _PER_GAUGE**self._gauges
        edges: dict[Edge, float] = defaultdict(float)
        unmatched = 0.0
        for effect, chance in chances.items():
            if effect not in self._edges:
                self._edges[effect] = self._edge(effect)
            edge = self._edges[effect]
            if edge is None:
                unmatched += chance
            elif chance:
                edges[edge] += chance
        penalty = 1 + _UNMATCHED * unmatched / sum(edges.values())
        return failure_estimate(edges, self._distance) * penalty

    def _edge(self, effect: int) -> Edge | None:
        """Return the effect's edge of the matching graph, or None if it has over two detectors."""
        observables = effect & ((1 << self._logicals) - 1)
        ends = []  # each is a node and a period; the opening and closing detectors share a node
        for bit in members(effect >> self._logicals):
            stabilizer, detector = divmod(bit, _BITS_PER_STABILIZER)
            node = 2 * stabilizer + 1 if detector == _Detector.MIDDLE else 2 * stabilizer
            period = 1 if detector == _Detector.CLOSING else 0
            ends.append((node, period))
        if len(ends) > 2:
            return None
        if len(ends) == 2:
            (first, first_period), (second, second_period) = sorted(ends)
            return Edge(first, second, observables, second_period - first_period)
        return Edge(BOUNDARY, ends[0][0] if ends else BOUNDARY, observables)
