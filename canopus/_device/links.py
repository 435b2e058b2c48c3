"""How much the links between chiplets weigh: Eq. 1 of "Chipmunq", and its three settings."""

from dataclasses import replace

import numpy as np

from canopus._device.coupling import CouplingGraph

# What a link's error counts for, and what each earlier use of it does, beside a path's length.
_SETTINGS = {"basic": (0.0, 0.0), "focus": (10.0, 0.0), "tradeoff": (1.0, 0.5)}
_HEAVIEST = 400.0


def with_links(coupling: CouplingGraph, setting: str) -> CouplingGraph:
    error_weight, congestion = _SETTINGS[setting]
    scaled = np.minimum(1 + error_weight * np.maximum(coupling.weights - 1, 0), _HEAVIEST)
    weights = np.where(coupling.links, scaled, coupling.weights)
    return replace(coupling, weights=weights, congestion=congestion)


def hop_lengths(coupling: CouplingGraph) -> np.ndarray:
    """For a bridge, which crosses a link once and any other edge twice."""
    return np.where(coupling.links, 1 + coupling.weights, 2 * coupling.weights)
