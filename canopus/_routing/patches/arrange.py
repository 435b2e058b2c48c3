"""From an interaction graph to a layout."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from canopus._core.base.errors import NoRoomError
from canopus._core.base.graphs import Graph, components
from canopus._core.device.coupling import CouplingGraph
from canopus._routing.layout.constraints import check_enough_qubits
from canopus._routing.patches.chiplet import Fit, chiplets_of
from canopus._routing.patches.finding import Finder, split_message
from canopus._routing.patches.packing import NoSpotError, Packer
from canopus._routing.patches.partition import partition
from canopus._routing.patches.patch import Patch, PatchOptions


class Arrangement(NamedTuple):
    """A layout by patches."""

    sites: dict[int, int]  # of each qubit
    patches: list[list[int]]
    loose: set[int]  # the qubits of patches that need SWAPs within
    splits: list[str]  # a warning for each patch that was split

    def warn_of_splits(self) -> None:
        for message in self.splits:
            warnings.warn(message, stacklevel=2)


def arrange(graph: Graph, coupling: CouplingGraph, patch_options: PatchOptions) -> Arrangement:
    """Find the patches of an interaction graph, and pack them on the chiplets.

    If a patch finds no room, packing starts again: from the corners, then with it halved.
    """
    check_room(graph, coupling)
    chiplets = chiplets_of(coupling)
    finder = Finder(graph, chiplets, coupling.usable)
    patches = finder.patches(patch_options.patches)
    centred = patch_options.placement == "center"
    while True:
        try:
            spots = Packer(graph, coupling, chiplets, centred).pack(patches)
            break
        except NoSpotError as error:
            if not centred:  # patches in the middle may be all that wastes the room
                patches = _with_halves(patches, error.patch, coupling)
                finder.splits.append(split_message(error.patch, "finds no chiplet with room"))
            centred = False
    sites: dict[int, int] = {}
    loose: set[int] = set()
    for patch in patches:
        spot = spots[patch]
        sites.update(zip(patch.qubits, spot.sites.tolist(), strict=True))
        if not spot.intact:
            loose.update(patch.qubits)
    return Arrangement(sites, [patch.qubits for patch in patches], loose, finder.splits)


def as_one_lattice(graph: Graph, coupling: CouplingGraph) -> dict[int, int] | None:
    """Return a layout with no SWAP, if circuit and device are pieces of the square lattice."""
    patch = Patch(graph, graph)
    chiplet, *_ = chiplets_of(coupling)
    if not graph:
        return None
    orientations = chiplet.poses(patch, coupling.usable, Fit.RIGID)
    if not orientations:
        return None
    return dict(zip(patch.qubits, orientations[0].pose(0).tolist(), strict=True))


def check_room(graph: Graph, coupling: CouplingGraph) -> None:
    """Raise `NoRoomError` if the device has too few working qubits, or too few connected."""
    check_enough_qubits(len(graph), coupling)
    neighbours = {site: coupling.graph.neighbors(site) for site in range(coupling.num_qubits)}
    parts = components(neighbours)
    needed = max(map(len, components(graph)), default=0)
    if needed > len(parts[0]):
        first, second = (coupling.chiplets[part[0]] for part in parts[:2])
        apart = f"chiplets {first} and {second}" if first != second else f"parts of chiplet {first}"
        raise NoRoomError(
            f"{needed} qubits interact, but at most {len(parts[0])} are connected on "
            f"{coupling.name}: there is no path between {apart}"
        )


def _with_halves(patches: Sequence[Patch], patch: Patch, coupling: CouplingGraph) -> list[Patch]:
    """Return the patches with one of them cut in two."""
    if len(patch) == 1:
        raise NoRoomError(
            f"the connected working qubits of {coupling.name} are too few for the circuit"
        )
    size = (len(patch) + 1) // 2
    halves = partition(patch.graph, [size, size])
    others = [each for each in patches if each is not patch]
    return others + [Patch(patch.graph, half, patch.cells) for half in halves]
