"""The numbers in the score, and how they follow from what a first pass shows of a circuit.

The values and powers in `RULES` were fitted by CMA-ES, for count and depth together, and then
rounded. The circuits were the ten families of `canopus/explore/_families.py`, at 12 to 90 qubits,
on chains, grids and heavy-hex lattices in six ISAs. Nothing here was fitted to the loss.
`python -m benchmarks.fit swaps` fits the values again, but not the powers.

The spreads and the other numbers in this file are chosen, not measured.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.ir.settings import LEAST_LOSS, Options
from canopus._core.ir.trade_off import TradeOff
from canopus._routing.swaps.state import TUNING

_DEPTH_WEIGHT = {"balanced": 1.0, "count": 0.15, "depth": 2.5, LEAST_LOSS: 0.2}
# Limits on the rules. A step's time grows with the window, which is counted in nodes.
_SMALLEST_WINDOW = 8
_LARGEST_WINDOW = 512
_SLOWEST_DECAY = 0.95  # below 1, so that later gates always weigh less
# SWAPs without progress before a gate is forced through: some, and more on a wider circuit.
_BASE_PATIENCE = 12
_QUBITS_PER_PATIENCE = 4
# The features at which each rule gives just its value.
_TYPICAL_PARALLELISM = 2
_TYPICAL_OVERHEAD = 0.5
_TYPICAL_QUBITS = 20
_TYPICAL_WIDTH = 4
_MUTATION_DIVISOR = 3  # a mutation is this many times smaller than the spread between trials


class _Rule(NamedTuple):
    """A value, and the power of each feature that scales it."""

    value: float
    parallelism: float = 0.0
    overhead: float = 0.0
    qubits: float = 0.0
    width: float = 0.0
    spread: float = 0.22  # of its logarithm, between trials


RULES = {
    "progress": _Rule(0.16, parallelism=0.3, overhead=0.1),
    "lookahead": _Rule(0.78, overhead=0.2, width=0.05),
    "reference": _Rule(1.1, spread=0.06),
    "decay": _Rule(0.66, parallelism=0.1, overhead=-0.07, qubits=-0.05, width=0.05, spread=0.08),
    "crowding": _Rule(0.48, parallelism=0.05, qubits=0.05, spread=0.2),
    "nearest": _Rule(0.09, parallelism=0.78, qubits=0.15, width=-0.2),
    "unlock": _Rule(0.46, overhead=0.25),
    "depth": _Rule(0.4, parallelism=0.7, overhead=0.25, qubits=0.1, width=-0.05, spread=0.4),
    "softness": _Rule(1.35, parallelism=-0.05),
    "path_growth": _Rule(0.35),
    "noise": _Rule(0.02),
    "window": _Rule(29, parallelism=0.55, overhead=-0.15, qubits=0.65),
    "exponent": _Rule(1.05, spread=0.06),  # of the penalty, which is not a setting of the kernel
}


class Profile(NamedTuple):
    """What the routed circuit is like, roughly."""

    busy_qubits: int
    qubits: int
    parallelism: float  # count over depth
    overhead: float = _TYPICAL_OVERHEAD  # what routing adds to each gate, in SWAPs


class Variant(NamedTuple):
    """What sets one trial apart from the others."""

    jitter: np.ndarray | float = 0.0  # the logarithm of a factor on each rule's value
    commute: bool = True
    lateness: float = 0.5
    seed: int = 0
    haste: float = 1.0  # a factor on the weight of depth

    @classmethod
    def random(cls, rng: np.random.Generator, index: int) -> "Variant":
        """Draw the variant of a trial. Two trials in every eight do not commute gates."""
        # Some patterns, such as the best one for a Fourier transform, show only in program order.
        commute = index % 8 not in (2, 5)
        jitter = _jitter(rng)
        lateness = int(rng.integers(3)) / 2
        return cls(jitter, commute, lateness, seed=int(rng.integers(2**62)))

    def mutated(self, rng: np.random.Generator) -> "Variant":
        """Return a nearby variant, with a new seed."""
        jitter = self.jitter + _jitter(rng) / _MUTATION_DIVISOR
        return self._replace(jitter=jitter, seed=int(rng.integers(2**62)))


def _jitter(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=len(RULES)) * [rule.spread for rule in RULES.values()]


def tuning_for(
    variant: Variant, profile: Profile, options: Options, trade_off: TradeOff, width: int
) -> tuple[np.ndarray, float]:
    """Return the kernel's settings, and the exponent of the penalty."""
    features = np.log(
        [
            profile.parallelism / _TYPICAL_PARALLELISM,
            profile.overhead / _TYPICAL_OVERHEAD,
            profile.busy_qubits / _TYPICAL_QUBITS,
            width / _TYPICAL_WIDTH,
        ]
    )
    table = np.array(list(RULES.values()))
    base_values = table[:, 0]
    powers = table[:, 1:-1]
    scaled = base_values * np.exp(powers @ features + variant.jitter)
    values = dict(zip(RULES, scaled.tolist(), strict=True))
    values |= {
        "crowding": min(values["crowding"], 1),
        "decay": min(values["decay"], _SLOWEST_DECAY),
        "depth": values["depth"]
        * variant.haste
        * trade_off.depth_weight(profile.parallelism, _DEPTH_WEIGHT),
        "window": int(min(max(values["window"], _SMALLEST_WINDOW), _LARGEST_WINDOW)),
        "final_depth": trade_off.depth_share(profile.parallelism) * profile.parallelism,
        "seed": variant.seed,
        "width": width,
        "children": 3 * width // 2,
        "patience": _BASE_PATIENCE + profile.busy_qubits // _QUBITS_PER_PATIENCE,
        "active": max(1, profile.qubits),
        "commute": options.commute and variant.commute,
        "defer": options.commute and options.absorb,
        "absorb": options.absorb,
    }
    tuning = np.array([tuple(values[name] for name in TUNING.names or ())], TUNING)
    return tuning, round(values["exponent"], 1)
