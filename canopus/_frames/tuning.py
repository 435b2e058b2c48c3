"""The numbers in the frame search's score.

They were fitted by an evolution strategy on molecules, lattice models, arithmetic and random
Clifford gates, on heavy-hex and grids, and then rounded. The optimum is very broad.
`python -m benchmarks.fit frames` fits the values again.
"""

from typing import NamedTuple

import numpy as np

from canopus._frames.state import TUNING
from canopus._ir.settings import LEAST_LOSS


class _Rule(NamedTuple):
    value: float
    spread: float  # of its logarithm, between passes


RULES = {
    "price": _Rule(6.0, 0.2),
    "depth": _Rule(0.65, 0.3),
    "waiting": _Rule(0.025, 0.3),
    "reward": _Rule(1.7, 0.3),
    "relief": _Rule(0.6, 0.25),
    "decay": _Rule(0.885, 0.025),
    "lead": _Rule(0.2, 0.5),
    "blocked": _Rule(0.64, 0.2),
    "home": _Rule(0.14, 0.5),
    "in_hand": _Rule(2.2, 0.2),
    "others": _Rule(0.7, 0.3),
    "others_decay": _Rule(0.82, 0.06),
    "noise": _Rule(0.08, 0.0),
}
_FIXED = {"scored": 40, "focus": 5, "goals": 4}
_DEPTH_WEIGHT = {"balanced": 1.0, "count": 0.1, "depth": 4.0, LEAST_LOSS: 0.1}
WINDOW = 64  # rotations


def tuning_for(objective: str, rng: np.random.Generator | None) -> np.ndarray:
    """With no generator, the values themselves. The limits are left for the caller to set."""
    means, spreads = np.array(list(RULES.values())).T
    jitter = 0.0 if rng is None else rng.normal(size=len(means)) * spreads
    values = dict(zip(RULES, (means * np.exp(jitter)).tolist(), strict=True)) | _FIXED
    values |= {name: values[name] * _DEPTH_WEIGHT[objective] for name in ("depth", "waiting")}
    values["seed"] = 1 if rng is None else int(rng.integers(2**62))
    return np.array([tuple(values.get(name, 0) for name in TUNING.names or ())], TUNING)
