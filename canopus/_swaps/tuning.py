"""The numbers in the score, and how they follow from what a first pass shows of a circuit.

They were fitted by CMA-ES on the families of `canopus/explore/_families.py`, at 12 to 90 qubits on
chains, grids and heavy-hex lattices in six ISAs, and then rounded. The optimum is broad.
`python -m benchmarks.fit swaps` fits the values again, but not the powers and spreads.
"""

from typing import NamedTuple

import numpy as np

from canopus._ir.settings import LEAST_LOSS, Options
from canopus._ir.trade_off import TradeOff
from canopus._swaps.state import TUNING

_DEPTH_WEIGHT = {"balanced": 1.0, "count": 0.15, "depth": 2.5, LEAST_LOSS: 0.2}
_LARGEST_WINDOW = 512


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
    "stretch": _Rule(0.35),
    "noise": _Rule(0.02),
    "window": _Rule(29, parallelism=0.55, overhead=-0.15, qubits=0.65),
    "exponent": _Rule(1.05, spread=0.06),  # of the penalty, which is not a setting of the kernel
}


class Profile(NamedTuple):
    """What the routed circuit is like, roughly."""

    busy_qubits: int
    qubits: int
    parallelism: float  # count over depth
    overhead: float = 0.5  # what routing adds to each gate, in SWAPs


class Variant(NamedTuple):
    """What sets one trial apart from the others."""

    jitter: np.ndarray | float = 0.0  # the logarithm of a factor on each rule's value
    commute: bool = True
    lateness: float = 0.5
    seed: int = 0

    @classmethod
    def random(cls, rng: np.random.Generator, index: int) -> "Variant":
        # Some patterns, such as the best one for a Fourier transform, show only in program order.
        commute = index % 8 not in (2, 5)
        return cls(_jitter(rng), commute, float(rng.choice([0, 0.5, 1])), int(rng.integers(2**62)))

    def mutated(self, rng: np.random.Generator) -> "Variant":
        return self._replace(jitter=self.jitter + _jitter(rng) / 3, seed=int(rng.integers(2**62)))


def _jitter(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=len(RULES)) * [rule.spread for rule in RULES.values()]


def tuning_for(
    variant: Variant, profile: Profile, options: Options, trade_off: TradeOff, width: int
) -> tuple[np.ndarray, float]:
    """The kernel's settings, and the exponent of the penalty."""
    features = np.log(
        [profile.parallelism / 2, profile.overhead / 0.5, profile.busy_qubits / 20, width / 4]
    )
    table = np.array(list(RULES.values()))
    scaled = table[:, 0] * np.exp(table[:, 1:-1] @ features + variant.jitter)
    values = dict(zip(RULES, scaled.tolist(), strict=True))
    values |= {
        "crowding": min(values["crowding"], 1),
        "decay": min(values["decay"], 0.95),
        "depth": values["depth"] * trade_off.depth_weight(profile.parallelism, _DEPTH_WEIGHT),
        "window": int(min(max(values["window"], 8), _LARGEST_WINDOW)),
        "final_depth": trade_off.depth_share(profile.parallelism) * profile.parallelism,
        "seed": variant.seed,
        "width": width,
        "children": 3 * width // 2,
        "patience": 12 + profile.busy_qubits // 4,
        "active": max(1, profile.qubits),
        "commute": options.commute and variant.commute,
        "defer": options.commute and options.absorb,
        "absorb": options.absorb,
    }
    tuning = np.array([tuple(values[name] for name in TUNING.names or ())], TUNING)
    return tuning, round(values["exponent"], 1)
