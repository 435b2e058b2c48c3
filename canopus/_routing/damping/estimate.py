"""The damping of operators on a timed list of operations: -ln of the share that is left of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.ir.observables import AXES, PAULI_LETTERS, Terms
from canopus._core.ir.tape import NONE
from canopus._core.ir.timeline import GATES, READOUT, Timeline
from canopus._routing.damping.paths import RESET, Cores, Paths, Steps, follow

# The damping of an operator that an error touches, for each unit of loss. A random Pauli on one
# qubit flips its sign 2 times in 3, one on two qubits 8 times in 15, and a misreading always.
_ON_ONE_QUBIT = 4 / 3
_ON_TWO_QUBITS = 16 / 15
_MISREADING = 2.0
_SCRAMBLED = 1 - 1e-6  # the most of a signal that one operation takes, so that damping is finite


class Starts(NamedTuple):
    """Where each path starts, and which operator it is a part of."""

    letters: np.ndarray  # (readouts, paths) the axis that each reads there, or NONE
    owners: np.ndarray  # (paths,) numbered from 0, with none left out
    from_zeros: bool  # whether only the paths that the zero state can see count

    @classmethod
    def of_readouts(cls, readouts: int, paths: int) -> "Starts":
        """Start as many paths from Z at each readout, or one at each of an even sample."""
        paths = paths // readouts * readouts or paths
        letters = np.full((readouts, paths), NONE, np.int8)
        letters[np.arange(paths) * readouts // paths, np.arange(paths)] = AXES["Z"]
        return cls(letters, np.zeros(paths, np.int64), from_zeros=False)

    @classmethod
    def of_observables(
        cls, observables: Sequence[Terms], qubits: Sequence[int], paths_each: int
    ) -> "Starts":
        """Start paths from terms, in proportion to their squared coefficients.

        `qubits` gives the qubit of each readout. Every observable must have a term that acts.
        """
        readout_of = {qubit: k for k, qubit in enumerate(qubits)}
        letters = np.full((len(qubits), len(observables), paths_each), NONE, np.int8)
        rng = np.random.default_rng(0)
        for owner, terms in enumerate(observables):
            sizes = np.abs([term.coefficient * bool(term.qubits) for term in terms])
            weights = np.cumsum((sizes / sizes.max()) ** 2)
            ends = np.rint(paths_each * weights / weights[-1]).astype(int)
            for term, start, stop in zip(terms, [0, *ends], ends, strict=False):
                for letter, qubit in zip(term.letters, term.qubits, strict=True):
                    own = letters[readout_of[qubit], owner, start:stop]
                    # A projector is half the identity, and half a Pauli.
                    acts = letter in PAULI_LETTERS or rng.random(stop - start) < 0.5
                    own[:] = np.where(acts, AXES[letter], NONE)
        owners = np.arange(len(observables)).repeat(paths_each)
        return cls(letters.reshape(len(qubits), -1), owners, from_zeros=True)


class Course(NamedTuple):
    """Operations with their losses, as paths run through them."""

    steps: Steps
    cores: Cores
    losses: np.ndarray  # (steps, 3) in the order of `Steps.damping`
    factors: np.ndarray  # (steps, 3) the damping for each unit of those

    @classmethod
    def of(
        cls,
        timeline: Timeline,
        decay: np.ndarray,
        cores: Cores,
        own_cores: np.ndarray,
        swapped: np.ndarray,
        readouts: np.ndarray,
    ) -> "Course":
        """Join a timeline, whose sites lose `decay` in each second, to the cores of its rows.

        `readouts` lists the rows at which paths can start.
        """
        sites = np.where(timeline.wires < len(decay), timeline.wires, NONE)
        own = timeline.losses.sum(axis=1)
        waiting = timeline.waits()[0] * np.append(decay, 0)[sites] if decay.any() else 0.0 * sites
        losses = np.c_[waiting, own]
        factors = np.full(losses.shape, _ON_ONE_QUBIT)
        factors[sites[:, 1] != NONE, 2] = _ON_TWO_QUBITS
        factors[timeline.losses[:, READOUT] > timeline.losses[:, GATES], 2] = _MISREADING
        factors[readouts, 2] = _MISREADING
        # The chance of a sign's flip, and not its loss, is in proportion to the chance of an error.
        flips = np.minimum(-np.expm1(-own) * factors[:, 2], _SCRAMBLED)
        factors[:, 2] = np.maximum(factors[:, 2], -np.log1p(-flips) / np.where(own > 0, own, 1))
        damping = losses * factors
        # A reset ends a path, which has felt its error by then.
        is_reset = np.append(cores.kinds == RESET, False)[own_cores]
        damping[is_reset] = damping[is_reset] @ [[1, 0, 0], [0, 1, 0], [1, 0, 0]]

        _, wires = np.unique(np.append(NONE, sites), return_inverse=True)
        numbers = np.full(len(sites), NONE)
        numbers[readouts] = np.arange(len(readouts))
        steps = Steps(wires[1:].reshape(-1, 2) - 1, own_cores, swapped, numbers, damping)
        return cls(steps, cores, losses, factors)

    def dampings(self, starts: Starts) -> np.ndarray:
        """Return the damping of each operator."""
        paths = self._followed(starts, np.zeros(len(starts.owners)))
        weights = _weights(paths, starts)
        least = np.full(starts.owners[-1] + 1, np.inf)
        np.minimum.at(least, starts.owners, paths.damping)
        left = weights * np.exp(least[starts.owners] - paths.damping)
        return least - np.log(np.bincount(starts.owners, left))

    def exposures(self, starts: Starts) -> np.ndarray:
        """Return the (steps, 3) damping that a unit of each loss adds to the mean operator."""
        weights = np.full(len(starts.owners), 1 / len(starts.owners))
        if starts.from_zeros:
            weights = _weights(self._followed(starts, weights), starts) / (starts.owners[-1] + 1)
        return self._followed(starts, weights).exposures * self.factors

    def _followed(self, starts: Starts, weights: np.ndarray) -> Paths:
        count = len(weights)
        wires = self.steps.wires.max(initial=0) + 1
        paths = Paths(
            letters=starts.letters,
            weights=weights,
            is_active=np.zeros((wires, count), bool),
            vectors=np.zeros((wires, count, 3)),
            places=np.arange(wires),
            turns=np.zeros((4, 3, 3)),
            damping=np.zeros(count),
            overlaps=np.ones(count),
            exposures=np.zeros(self.losses.shape),
        )
        follow(self.steps, self.cores, paths)
        return paths


def _weights(paths: Paths, starts: Starts) -> np.ndarray:
    """Return each path's share of its operator's signal.

    All together count as one path more, for an operator of which none reaches the zero state.
    """
    weights = np.ones(len(starts.owners))
    if starts.from_zeros:
        on_zeros = np.where(paths.is_active, paths.vectors[..., AXES["Z"]] ** 2, 1.0)
        weights = paths.overlaps * on_zeros.prod(axis=0) + 1 / np.bincount(starts.owners)[0]
    return weights / np.bincount(starts.owners, weights)[starts.owners]
