"""Routing and adapting error-correction circuits, and measuring their logical error rates."""

from canopus._results.adapted import AdaptationResult
from canopus._results.stim import RoutingResult
from canopus._stim.route import route
from canopus.qec._adapt import adapt
from canopus.qec._experiment import ErrorRate, experiment
from canopus.qec._memory import memory_circuit
from canopus.qec._noise import add_noise

__all__ = [
    "AdaptationResult",
    "ErrorRate",
    "RoutingResult",
    "adapt",
    "add_noise",
    "experiment",
    "memory_circuit",
    "route",
]
