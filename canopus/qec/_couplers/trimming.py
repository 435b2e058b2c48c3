"""Cutting a patch's chip down to the sites that its circuit needs."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator

from canopus._core.device.device import Device
from canopus._core.results.stim import RoutingResult
from canopus.qec._stim.reader import Reader


def trimmed(
    device: Device, result: RoutingResult, route: Callable[[Device], RoutingResult]
) -> Device:
    """Return the smallest of a few parts of a device on which routing does as well as it did."""
    for sites in _parts(device, set(Reader(result.circuit).qubits)):
        part = _restricted(device, sites)
        cost = route(part).cost
        if cost.count <= result.cost.count and cost.depth <= result.cost.depth:
            return part
    return device


def _parts(device: Device, used: set[int]) -> Iterator[set[int]]:
    """Yield the used sites, then with their notches filled, and then with a rim around them.

    A site at a loose end shows neither its place on the lattice nor the cell's long couplers.
    """
    ways = (way for edge in device.edges for way in (edge, edge[::-1]))
    beside = Counter(far for near, far in ways if near in used and far not in used)
    yield used
    yield used | {site for site, count in beside.items() if count > 1}
    yield used | beside.keys()


def _restricted(device: Device, sites: Collection[int]) -> Device:
    assert device.coordinates is not None
    numbers = {site: number for number, site in enumerate(sorted(sites))}
    edges = [(numbers[p], numbers[q]) for p, q in device.edges if p in numbers and q in numbers]
    places = [device.coordinates[site] for site in numbers]
    return Device(edges, num_qubits=len(numbers), coordinates=places, name=device.name)
