"""Routing error-correction circuits, and measuring their logical error rates."""

from canopus.qec._experiment import ErrorRate, experiment
from canopus.qec._memory import memory_circuit
from canopus.qec._noise import add_noise
from canopus.qec._result import RoutingResult
from canopus.qec._route import route

__all__ = ["ErrorRate", "RoutingResult", "add_noise", "experiment", "memory_circuit", "route"]
