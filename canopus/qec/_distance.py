"""The distance of a circuit, for users."""

from typing import Any

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.results.adapted import AdaptationResult
from canopus._core.results.stim import RoutingResult
from canopus._io.formats.stim_limits import check_circuit
from canopus.qec._codes.memory_circuit import memory_circuit
from canopus.qec._decoding.shots import check_decodable
from canopus.qec._faults.distance import distance_if_searched


class CircuitDistance(int):
    """The fewest faults found that flip an observable and no detector. It is an `int`.

    Example:
        >>> found = distance("surface:3")
        >>> found, found.is_exact
        (3, True)
    """

    is_exact: bool
    """Whether the circuit is graph-like, so that no fewer faults do. If not, this is a bound."""

    def __new__(cls, faults: int, is_exact: bool = False) -> "CircuitDistance":
        found = super().__new__(cls, faults)
        found.is_exact = is_exact
        return found


def distance(circuit: stim.Circuit | RoutingResult | AdaptationResult | Any) -> CircuitDistance:
    """Find the fewest faults that flip an observable unseen, where every operation may fail.

    For a graph-like circuit, such as a surface code's, that is exact. For any other it is an upper
    bound from a random search, which gives the same answer each time.

    Args:
        circuit: A Stim circuit with detectors and observables, whose own noise is ignored; a
            result of `route` or `adapt`; or a code that `memory_circuit` takes, for the lower
            distance of its two memories.

    Returns:
        The number of faults, which also tells whether it is exact.

    Raises:
        CanopusError: The circuit has no detector or no observable, or is too large to search.

    Example:
        >>> distance(memory_circuit("bb18"))
        3
    """
    if isinstance(circuit, RoutingResult | AdaptationResult):
        circuit = circuit.circuit
    if not isinstance(circuit, stim.Circuit):
        return min(distance(memory_circuit(circuit, basis=basis)) for basis in "XZ")
    check_circuit(circuit)
    check_decodable(circuit)
    found = distance_if_searched(circuit.without_noise())
    if found is None:
        raise CanopusError(
            "no logical error was found: the circuit is too large to search, or no faults flip an "
            "observable unseen"
        )
    return CircuitDistance(found.faults, found.is_exact)
