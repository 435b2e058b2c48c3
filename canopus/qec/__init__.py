"""Routing error-correction circuits, and measuring their logical error rates."""

from canopus._results.stim import RoutingResult
from canopus._stim.route import route
from canopus.qec._experiment import ErrorRate, experiment
from canopus.qec._memory import memory_circuit
from canopus.qec._noise import add_noise

__all__ = ["ErrorRate", "RoutingResult", "add_noise", "experiment", "memory_circuit", "route"]
