"""How much the links between chiplets weigh: Eq. 1 of "Chipmunq", and its three settings."""

from dataclasses import replace

import numpy as np

from canopus._device.machine import Machine

# What a link's error counts for, and what each earlier use of it does, beside a path's length.
_SETTINGS = {"basic": (0.0, 0.0), "focus": (10.0, 0.0), "tradeoff": (1.0, 0.5)}
_HEAVIEST = 400.0


def with_links(machine: Machine, setting: str) -> Machine:
    error_weight, congestion = _SETTINGS[setting]
    scaled = np.minimum(1 + error_weight * np.maximum(machine.weights - 1, 0), _HEAVIEST)
    weights = np.where(machine.links, scaled, machine.weights)
    return replace(machine, weights=weights, congestion=congestion)


def hop_lengths(machine: Machine) -> np.ndarray:
    """For a bridge, which crosses a link once and any other edge twice."""
    return np.where(machine.links, 1 + machine.weights, 2 * machine.weights)
