"""Which connected part of a coupling graph each wire must lie in."""

from collections.abc import Mapping

import numpy as np
import rustworkx

from canopus._core.base.errors import NoRoomError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Node, Program
from canopus._routing.layout.annealing import NOWHERE, Constraints

# Steps of backtracking; bin packing can take exponential time. Chosen, not measured.
_PACKING_BUDGET = 200_000
_SIZES_SHOWN = 6  # in an error message


def check_enough_qubits(needed: int, coupling: CouplingGraph) -> None:
    working = int(coupling.usable.sum())
    if needed > working:
        raise NoRoomError(
            f"the circuit uses {needed} qubits, but {coupling.name} has only {working} that work"
        )


def layout_constraints(
    program: Program, coupling: CouplingGraph, pins: Mapping[int, int]
) -> Constraints:
    """Assign each set of interacting qubits to a connected part of the device that has room."""
    sites = coupling.num_qubits
    site_parts = coupling.parts
    room = np.bincount(site_parts, coupling.usable).astype(int).tolist()

    wire_parts, pinned = np.full((2, sites), NOWHERE)
    pinned[list(pins)] = list(pins.values())
    free = []
    for cluster in _clusters(program):
        homes = {int(site_parts[pins[w]]): pins[w] for w in cluster if w in pins}
        if len(homes) > 1:
            p, q, *_ = homes.values()
            raise NoRoomError(
                f"the initial layout puts qubits that interact on {p} and {q}, "
                f"but {coupling.name} has no working path between them"
            )
        if not homes:
            free.append(cluster)
            continue
        part, site = homes.popitem()
        wire_parts[cluster] = part
        if coupling.usable[site]:
            room[part] -= len(cluster)
        if room[part] < 0 or (len(cluster) > 1 and not coupling.usable[site]):
            raise NoRoomError(
                f"the initial layout uses qubit {site} of {coupling.name}, which has too few "
                f"working qubits connected to it for the {len(cluster)} that interact with it"
            )
    free_parts = _pack([len(cluster) for cluster in free], room, coupling.name)
    for cluster, part in zip(free, free_parts, strict=True):
        wire_parts[cluster] = part

    tables = site_tables(
        coupling, program.pulses, program.waiting, program.operations, program.swap_prices[0]
    )
    return Constraints(pinned, wire_parts, site_parts, coupling.usable, *tables)


def site_tables(
    coupling: CouplingGraph,
    pulses: np.ndarray,
    waiting: np.ndarray,
    operations: Mapping[str, np.ndarray],
    swap_price: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `demands` and `site_costs` of `Constraints`, for the kinds that cost anything."""
    kinds = [(pulses, coupling.pulse)]
    for name in sorted(operations.keys() & coupling.operations.keys()):
        kinds.append((operations[name], coupling.operations[name][:, 0]))
    if coupling.times is not None and waiting.any():
        # What waiting costs on the best site is the same in every layout.
        decay = coupling.times.decay
        kinds.append((waiting, decay - decay[coupling.usable].min(initial=decay.max())))
    kinds = [(needs, costs) for needs, costs in kinds if needs.any() and costs.any()]
    demands, site_costs = np.zeros((2, coupling.num_qubits, len(kinds)))
    for kind, (needs, costs) in enumerate(kinds):
        demands[: len(needs), kind] = needs
        site_costs[:, kind] = costs / swap_price
    return demands, site_costs


def _clusters(program: Program) -> list[list[int]]:
    """Return the sets of qubits that gates join, without the idle qubits."""
    keys = program.wires[program.kinds <= Node.RIGID] @ [program.num_qubits, 1]
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(program.num_qubits))
    graph.add_edges_from_no_data([divmod(key, program.num_qubits) for key in set(keys.tolist())])
    members = map(sorted, rustworkx.connected_components(graph))
    clusters = sorted(members, key=lambda each: (-len(each), each[0]))
    return [cluster for cluster in clusters if len(cluster) > 1 or program.busy[cluster[0]]]


def _pack(sizes: list[int], room: list[int], name: str) -> list[int]:
    """Choose a part for each size, largest first: first fit, with bounded backtracking."""
    left = list(room)
    chosen: list[int] = []
    start = 0
    steps = _PACKING_BUDGET + len(sizes) if sum(sizes) <= sum(room) else 0
    for _ in range(steps):
        if len(chosen) == len(sizes):
            break
        size = sizes[len(chosen)]
        tried = set(left[:start])  # a part with the same room as a failed one fails too
        fitting = (k for k in range(start, len(left)) if left[k] >= size and left[k] not in tried)
        part = next(fitting, None)
        if part is not None:
            left[part] -= size
            chosen.append(part)
            start = 0
        elif chosen:
            left[chosen[-1]] += sizes[len(chosen) - 1]
            start = chosen.pop() + 1
        else:
            break
    if len(chosen) < len(sizes):
        raise NoRoomError(_no_room_message(sizes, room, name))
    return chosen


def _no_room_message(sizes: list[int], room: list[int], name: str) -> str:
    message = (
        f"the circuit's groups of interacting qubits ({_format_sizes(sizes)}) do not fit in the "
        f"connected groups of working qubits on {name} ({_format_sizes(room)})"
    )
    if sum(sizes) <= sum(room):
        message += ", which have no path between them"
    if max(room, default=0) < 2:
        message += "; an edge with an error of 0.75 or more is dead"
    return message


def _format_sizes(sizes: list[int]) -> str:
    sizes = sorted(filter(None, sizes), reverse=True) or [0]
    text = ", ".join(map(str, sizes[:_SIZES_SHOWN]))
    return text + ", ..." if len(sizes) > _SIZES_SHOWN else text
