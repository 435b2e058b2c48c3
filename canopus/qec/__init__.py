"""Error-correction circuits: routing and adapting them, running them, and their error rates."""

from canopus._core.results.adapted import AdaptationResult
from canopus._core.results.stim import RoutingResult
from canopus.qec._codes.memory_circuit import memory_circuit
from canopus.qec._couplers.suggest import suggest_couplers
from canopus.qec._decoding.shots import DecodingResult, decode
from canopus.qec._distance import CircuitDistance, distance
from canopus.qec._hardware.writer import to_qiskit
from canopus.qec._memory.adapt import adapt
from canopus.qec._noise import add_noise
from canopus.qec._stim.route import route
from canopus.qec._studies.experiment import experiment
from canopus.qec._studies.rows import ErrorRate

__all__ = [
    "AdaptationResult",
    "CircuitDistance",
    "DecodingResult",
    "ErrorRate",
    "RoutingResult",
    "adapt",
    "add_noise",
    "decode",
    "distance",
    "experiment",
    "memory_circuit",
    "route",
    "suggest_couplers",
    "to_qiskit",
]
