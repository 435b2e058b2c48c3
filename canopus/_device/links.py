"""How much the links between chiplets weigh: Eq. 1 of "Chipmunq", and its three settings."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from canopus._base.errors import CanopusError
from canopus._device.coupling import CouplingGraph


class LinkWeights(NamedTuple):
    """What a link's error counts for, and what each earlier use of it does, beside a length."""

    error: float  # the paper's alpha
    congestion: float  # and its beta


PRESETS = {"basic": LinkWeights(0, 0), "focus": LinkWeights(10, 0), "tradeoff": LinkWeights(1, 0.5)}
_HEAVIEST = 400.0
_LARGEST_WEIGHT = 1000


def link_weights(links: Any) -> LinkWeights:
    """From a preset's name, a pair of numbers, or such a pair as text with a comma."""
    if isinstance(links, str) and links.strip().lower() in PRESETS:
        return PRESETS[links.strip().lower()]
    try:
        pair = [*map(float, links.split(","))] if isinstance(links, str) else [*links]
    except (TypeError, ValueError):
        pair = [math.nan]
    if len(pair) != 2 or not all(
        isinstance(x, Real) and 0 <= float(x) <= _LARGEST_WEIGHT for x in pair
    ):
        raise CanopusError(
            f"unknown links {links!r}; give one of {', '.join(PRESETS)}, or two weights from 0 to "
            f"{_LARGEST_WEIGHT} as in 1,0.5"
        )
    return LinkWeights(*pair)


def with_links(coupling: CouplingGraph, weights: LinkWeights) -> CouplingGraph:
    error_weight, congestion = map(float, weights)
    scaled = np.minimum(1 + error_weight * np.maximum(coupling.weights - 1, 0), _HEAVIEST)
    scaled = np.where(coupling.links, scaled, coupling.weights)
    return replace(coupling, weights=scaled, congestion=congestion)


def hop_lengths(coupling: CouplingGraph) -> np.ndarray:
    """For a bridge, which crosses a link once and any other edge twice."""
    return np.where(coupling.links, 1 + coupling.weights, 2 * coupling.weights)
