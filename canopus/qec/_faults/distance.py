"""A circuit's distance under faults on every operation, before and after routing."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import stim
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from canopus._io.formats.stim_limits import with_fewer_trips
from canopus.qec._adaptation.operators import members
from canopus.qec._adaptation.walks import double_cover
from canopus.qec._clifford.instructions import unrolled_size
from canopus.qec._faults.bases import in_own_basis
from canopus.qec._faults.bound import distance_bound
from canopus.qec._faults.error_models import edges_of, has_only_edges, is_matchable
from canopus.qec._faults.noisy_circuits import with_faults

# Chosen, not measured.
_MOST_TARGETS = 100_000  # unrolled, in a circuit that is searched
_TRIPS_SEARCHED = 2  # of each loop, for a bound

_MOST_ENTRIES = 2**22  # of one table of distances, which bounds the memory


class Distance(NamedTuple):
    faults: int
    is_exact: bool  # as far as graph-like errors go; otherwise it is an upper bound


def distances(circuit: stim.Circuit, routed: stim.Circuit) -> tuple[Distance, Distance] | None:
    """Return both distances, found in the same way. None if either has none, or is too large."""
    circuit = circuit.without_noise()
    search = _search_for(circuit)
    before = search and search(circuit)
    after = search(routed) if search and before else None
    return (before, after) if before and after else None


def distance_if_searched(circuit: stim.Circuit) -> Distance | None:
    """Return the distance of a noiseless circuit, or None if it has none or is too large."""
    search = _search_for(circuit)
    return search(circuit) if search else None


def _search_for(circuit: stim.Circuit) -> Callable[[stim.Circuit], Distance | None] | None:
    if not (circuit.num_observables and circuit.num_detectors):
        return None
    if unrolled_size(with_fewer_trips(circuit, _TRIPS_SEARCHED)) > _MOST_TARGETS:
        return None  # too large for either search, so no error model is built to choose one
    return _exact if _is_graph_like(circuit) else _bound


def _is_graph_like(circuit: stim.Circuit) -> bool:
    """Whether every fault splits into parts with two detectors, and no X or Z needs to be split."""
    short = _shortened(circuit)
    if not has_only_edges(with_faults(short, single_flips=True).detector_error_model()):
        return False
    return is_matchable(with_faults(short))


def _shortened(circuit: stim.Circuit) -> stim.Circuit:
    """Return a circuit with few trips in each loop, unless its detectors look further back."""
    short = with_fewer_trips(circuit, _TRIPS_SEARCHED)
    try:
        short.detector_error_model()
    except (ValueError, IndexError):
        return circuit
    return short


def _exact(circuit: stim.Circuit) -> Distance | None:
    if unrolled_size(circuit) > _MOST_TARGETS:
        return None
    faults = graph_like_distance(with_faults(circuit).detector_error_model())
    return None if faults is None else Distance(faults, is_exact=True)


def _bound(circuit: stim.Circuit) -> Distance | None:
    short = _shortened(circuit)
    if unrolled_size(short) > _MOST_TARGETS:
        return None
    faults = distance_bound(with_faults(in_own_basis(short)).detector_error_model())
    return None if faults is None else Distance(faults, is_exact=False)


def distance_of(circuit: stim.Circuit) -> int:
    """Of a noiseless circuit; zero unless no fault sets off more than two detectors."""
    model = with_faults(circuit).detector_error_model()
    return (has_only_edges(model) and graph_like_distance(model)) or 0


def has_unseen_fault(circuit: stim.Circuit) -> bool:
    """Whether a noiseless circuit has distance 1: a fault flips an observable and no detector."""
    model = with_faults(circuit).detector_error_model()
    return any(not edge.detectors for edge in edges_of(model))


def warn_of_lost_distance(
    circuit: stim.Circuit, routed: stim.Circuit, step: str = "routing", basis: str = ""
) -> None:
    if found := distances(circuit, routed):
        warn_if_lower(*found, step, basis)


def warn_if_lower(before: Distance, after: Distance, step: str, basis: str = "") -> None:
    if after.faults >= before.faults:
        return
    message = f"{step} has lowered the code's distance from {before.faults} to {after.faults}"
    if basis:
        message += f" in the {basis} basis"
    if not after.is_exact:
        message += " (both are upper bounds)"
    warnings.warn(message, stacklevel=4)


def graph_like_distance(model: stim.DetectorErrorModel) -> int | None:
    """Return that number, or None if no such faults flip an observable.

    Faults are edges between detectors, or to the boundary, and a logical error is a closed walk
    that flips an observable. Stim searches over all pairs of detectors, which takes longer than
    routing. A search from the boundary gives a bound at once, and the rest need only look so far.
    """
    boundary = model.num_detectors
    faults = list(edges_of(model.flattened()))
    edges = np.array([[*each.detectors, boundary, boundary][:2] for each in faults], int)
    flipping = defaultdict(list)  # by observable, the faults that flip it
    for row, fault in enumerate(faults):
        for observable in members(fault.observables):
            flipping[observable].append(row)
    shortest = np.inf
    for rows in flipping.values():
        flips = np.zeros(len(edges), int)
        flips[rows] = 1
        shortest = _shortest_walk(_cover(edges, flips, boundary), [boundary], shortest)
        inner = edges[:, 1] != boundary
        cover = _cover(edges[inner], flips[inner], boundary)
        starts = np.unique(edges[inner & (flips == 1), 0]).tolist()
        step = max(1, _MOST_ENTRIES // cover.shape[0])
        for first in range(0, len(starts), step):
            shortest = _shortest_walk(cover, starts[first : first + step], shortest)
    return int(shortest) if np.isfinite(shortest) else None


def _shortest_walk(cover: csr_array, starts: list[int], bound: float) -> float:
    """Return the length of the shortest logical error through a start, or the bound if less.

    Half-way along it is a detector that is reached both with a flip and without.
    """
    hops = dijkstra(cover, indices=2 * np.array(starts), unweighted=True, limit=bound / 2)
    return min(bound, float((hops[:, ::2] + hops[:, 1::2]).min()))


def _cover(edges: np.ndarray, flips: np.ndarray, boundary: int) -> csr_array:
    """Return the graph whose node 2d + b is detector d, reached with b flips of the observable."""
    arcs = np.array(double_cover(edges[:, 0], edges[:, 1], flips), np.int32)  # as SciPy 1.14 needs
    size = 2 * boundary + 2
    return csr_array((np.ones(arcs.shape[1]), tuple(arcs)), shape=(size, size))
