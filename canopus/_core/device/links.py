"""How much the links between chiplets weigh: Eq. 1 of "Chipmunq", and its three settings."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.device.coupling import CouplingGraph


class LinkWeights(NamedTuple):
    """What a link's error counts for, and what each earlier use of it does, beside a length."""

    error: float  # the paper's alpha
    congestion: float  # and its beta


PRESETS = {"basic": LinkWeights(0, 0), "focus": LinkWeights(10, 0), "tradeoff": LinkWeights(1, 0.5)}
_HEAVIEST = 400.0  # the cap on a link's scaled weight: twice that on an edge's in `build.py`
_LARGEST_WEIGHT = 1000  # that a user may give; far above those of the presets


def link_weights(links: Any) -> LinkWeights:
    """Read the weights from a preset's name, a pair of numbers, or text such as "1,0.5"."""
    if isinstance(links, str) and links.strip().lower() in PRESETS:
        return PRESETS[links.strip().lower()]
    try:
        pair = [*map(float, links.split(","))] if isinstance(links, str) else [*links]
    except (TypeError, ValueError):
        pair = [math.nan]
    in_range = (isinstance(x, Real) and 0 <= float(x) <= _LARGEST_WEIGHT for x in pair)
    if len(pair) != 2 or not all(in_range):
        raise CanopusError(
            f"unknown links {links!r}; give one of {', '.join(PRESETS)}, or two weights from 0 to "
            f"{_LARGEST_WEIGHT} as in 1,0.5"
        )
    return LinkWeights(*pair)


def with_links(coupling: CouplingGraph, weights: LinkWeights) -> CouplingGraph:
    """Return the coupling graph with the excess weight of each link scaled."""
    error_weight, congestion = map(float, weights)
    scaled = np.minimum(1 + error_weight * np.maximum(coupling.weights - 1, 0), _HEAVIEST)
    scaled = np.where(coupling.links, scaled, coupling.weights)
    return replace(coupling, weights=scaled, congestion=congestion)


def hop_lengths(coupling: CouplingGraph) -> np.ndarray:
    """Return each edge's length for a bridge, which crosses a link once and other edges twice."""
    return np.where(coupling.links, 1 + coupling.weights, 2 * coupling.weights)
