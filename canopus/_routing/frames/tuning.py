"""The numbers in the frame search's score.

The values in `RULES` were fitted by an evolution strategy, and then rounded. The circuits were
molecules, lattice models, arithmetic and random Clifford gates, on heavy-hex and grids; which ones
is not recorded. Nothing here was fitted to the loss. `python -m benchmarks.fit frames` fits the
values again, on the circuits of those kinds in `benchmarks/workloads.py`.

The spreads, and the other numbers that name no source, are chosen, not measured.
"""

from typing import NamedTuple

import numpy as np

from canopus._core.ir.settings import LEAST_LOSS
from canopus._core.ir.trade_off import TradeOff
from canopus._routing.frames.state import TUNING


class _Rule(NamedTuple):
    value: float
    spread: float  # of its logarithm, between passes


# The keys are fields of `state.TUNING`. A rotation of the first rank weighs about 1 per CX.
RULES = {
    # The gates that have run.
    "price": _Rule(6.0, 0.2),  # per CX of cost
    "depth": _Rule(0.65, 0.3),  # per CX by which a gate raises the depth
    "waiting": _Rule(0.025, 0.3),  # per CX for which one of its sites waits for the other
    "reward": _Rule(1.7, 0.3),  # taken off for each rotation that runs
    "relief": _Rule(0.6, 0.25),  # the share forgiven of the rise as others then move up in rank
    # The distances of what is still to run.
    "decay": _Rule(0.885, 0.025),  # the factor on the weight from each rank to the next
    "lead": _Rule(0.2, 0.5),  # added to the first rank's weight
    "blocked": _Rule(0.64, 0.2),  # the factor for a rotation that is not ready
    "home": _Rule(0.14, 0.5),  # the least weight of the last Clifford gate's rows
    # The distances while the last Clifford gate is undone.
    "in_hand": _Rule(2.2, 0.2),  # the weight of the two rows of the qubit that is being finished
    "others": _Rule(0.7, 0.3),  # that of the nearest other qubit's rows
    "others_decay": _Rule(0.82, 0.06),  # the factor on that from each qubit to the next
    # Ties.
    "noise": _Rule(0.08, 0.0),  # the most that is added at random to an offer's score
}
# A wide frame drifts more easily, and each step then costs more gates and more time. This weight
# was set on hopping terms and Hubbard steps of 30 to 60 qubits.
_WIDE_RULES = {"home": _Rule(0.4, 0.3)}
# A frame that keeps each qubit near one site spreads its errors less. On Hubbard steps of 18 and 24
# qubits, this weight lowers the damping of Z by a fifth at equal cost; on a molecule it adds gates.
_NEAR_HOME_RULES = {"home": _Rule(0.9, 0.4)}
# In a free order the nearest rotations run first, so the far ones must hold the frame back. These
# were set on molecules of 6 to 14 qubits, on heavy-hex.
_FREE_RULES = {"floor": _Rule(0.1, 0.3), "price": _Rule(10.0, 0.2)}
# These are the same in every pass. Higher values see more, and make each step slower.
_FIXED = {
    "scored": 40,  # ranks that have a weight
    "focus": 5,  # nearest ready rotations that a move may bring closer
    "goals": 4,  # qubits that compete to be finished next
}
# What is estimated on a wide stretch. `far` and `most_patches` were set on hopping terms, Hubbard
# steps and Clifford gates of 30 to 60 qubits.
_ESTIMATING = {"exact_weight": 0.75, "far": 12, "most_patches": 12}
_MEASURING = {"exact_weight": 0.0, "far": np.inf, "most_patches": 0}
# By objective, the factor on "depth" and "waiting".
_DEPTH_WEIGHT = {"balanced": 1.0, "count": 0.1, "depth": 4.0, LEAST_LOSS: 0.1}
WINDOW = 64  # the unfinished rotations that a state sees; a step's time grows with it
FREE_WINDOW = 1024  # the same where their order is free, as any of them may be next


def tuning_for(
    trade_off: TradeOff,
    parallelism: float,
    rng: np.random.Generator | None,
    *,
    is_wide: bool,
    is_free: bool,
    stays_near_home: bool,
) -> np.ndarray:
    """Return one TUNING record, varied at random if there is a generator.

    The limits are left at zero for the caller to set.
    """
    rules = RULES | _WIDE_RULES if is_wide else RULES
    rules = rules | _NEAR_HOME_RULES if stays_near_home else rules
    rules = rules | _FREE_RULES if is_free else rules
    means, spreads = np.array(list(rules.values())).T
    jitter = 0.0 if rng is None else rng.normal(size=len(means)) * spreads
    varied = means * np.exp(jitter)
    values = dict(zip(rules, varied.tolist(), strict=True)) | _FIXED
    values |= _ESTIMATING if is_wide else _MEASURING
    for name in ("depth", "waiting"):
        values[name] *= trade_off.depth_weight(parallelism, _DEPTH_WEIGHT)
    values["seed"] = 1 if rng is None else int(rng.integers(2**62))
    fields = tuple(values.get(name, 0) for name in TUNING.names or ())
    return np.array([fields], TUNING)
