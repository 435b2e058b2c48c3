"""Layers between sparse and complete, on a line of sites: by SWAPs, or on parities.

The second form holds on each site the parity of two neighbouring members of the line, with one
member more that stands for no qubit. Their gate is then a one-qubit rotation there, and their
SWAP is a CX from that site to each of its neighbours. So a brick takes two CX and not three.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from canopus._core.ir.program import Plan
from canopus._core.ir.rotations import ROTATION
from canopus._core.ir.tape import NONE
from canopus._routing.layout.arrays import as_arrays
from canopus._routing.layout.bricks import Network, Pair, annealed_order, networks
from canopus._routing.layout.constraints import layout_constraints
from canopus._routing.layout.walks import best_path
from canopus._routing.lowering.layers import Layer, Levels
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.parities import Gate, Waiting, add_parity, lowered_on_parities
from canopus._routing.lowering.program import ProgramRows
from canopus._routing.lowering.sweeps import Sweep
from canopus._routing.planning.contest import Finished
from canopus._routing.planning.problem import BY_GATE, Leader, Problem, SwapCandidate
from canopus._routing.planning.request import Planned
from canopus._routing.swaps.budget import BUDGETS

# A network costs the same however few pairs have a gate. On random regular graphs of 12 to 80
# nodes it gained nothing below this degree on a line, nor below this share of all pairs on
# heavy-hex or a grid.
_LEAST_DEGREE = 4
_LEAST_DENSITY = 0.08
_LEAST_SHARE = 0.7  # of the circuit's gates; the others must take their turn in the bricks too
_FEWEST_QUBITS = 6  # smaller layers are left to the SWAP search
_MOST_LEVELS_PER_DENSE = 2  # sparse levels run in bricks too, so they must not be the majority
_BUDGET_DIVISOR = 4  # the search for a path gets this fraction of a layout search's budget
_NO_QUBIT = -1  # the member of the line whose parity with a qubit is that qubit itself


def _dense_layers(problem: Problem) -> list[Layer]:
    """Return the layers that a network may suit, if they are most of the circuit."""
    levels = problem.levels
    is_line = np.bincount(problem.coupling.edges.ravel()).max(initial=0) <= 2
    least_density = 0.0 if is_line else _LEAST_DENSITY
    dense = []
    for layer in levels.crowded:
        pairs = len(set(layer.pairs))
        size = len({wire for pair in layer.pairs for wire in pair})
        degree = 2 * pairs / size
        if size >= _FEWEST_QUBITS and degree >= max(_LEAST_DEGREE, least_density * size):
            dense.append(layer)
    held = sum(len(layer.rows) for layer in dense)
    return dense if held >= _LEAST_SHARE * np.count_nonzero(levels.is_gate) else []


def _members(layers: Sequence[Sequence[Pair]]) -> list[int]:
    return sorted({wire for pairs in layers for pair in pairs for wire in pair})


def _is_allowed(problem: Problem) -> bool:
    """Return whether the options and pins allow a network, and the circuit has a layer for one."""
    is_free = not problem.pins and problem.options.commute and problem.options.absorb
    return is_free and bool(problem.levels.crowded)


def by_swaps(problem: Problem, _: Leader) -> Iterator[Finished[Planned]]:
    """Propose a SWAP network that runs every level in bricks, the sparse ones too."""
    if not _is_allowed(problem):
        return
    dense = _dense_layers(problem)
    if not dense:
        return
    levels = problem.levels
    lowered = problem.lowered_by_gate
    is_paired = lowered.blocks.wires[:, 1] != NONE
    if (is_paired & ~levels.is_gate).any():
        return  # a fenced or opaque gate cannot take in a SWAP
    rows_by_pair: dict[int, dict[Pair, list[int]]] = {}
    for row in np.flatnonzero(is_paired).tolist():
        a, b = sorted(lowered.blocks.wires[row].tolist())
        of_level = rows_by_pair.setdefault(int(levels.by_row[row]), {})
        of_level.setdefault((a, b), []).append(row)
    numbers = sorted(rows_by_pair)
    if len(numbers) > _MOST_LEVELS_PER_DENSE * len(dense):
        return
    layers = [list(rows_by_pair[level]) for level in numbers]
    rng = np.random.default_rng(problem.options.seed)
    members = _members(layers)
    rows = problem.judge.rows_of(lowered, commute=True)
    sites = _line_of_sites(problem, rows, len(members), rng)
    if sites is None:
        return
    chain = networks(annealed_order(members, layers[0], rng), layers)
    by_level = {
        level: (rows_by_pair[level], net) for level, net in zip(numbers, chain, strict=True)
    }
    plan = _plan(problem, rows, sites, by_level)
    yield Finished(Planned(lowered, rows, plan, BY_GATE, problem.policy))


def _line_of_sites(
    problem: Problem, rows: ProgramRows, length: int, rng: np.random.Generator
) -> list[int] | None:
    """Return a good path of this many sites on the device, or None if none is found."""
    constraints = layout_constraints(rows.program, problem.coupling, {})
    constraints = constraints.renumbered(np.flatnonzero(rows.program.busy))
    budget = BUDGETS[problem.options.effort].partial_layouts // _BUDGET_DIVISOR
    return best_path(length, constraints, as_arrays(problem.coupling), budget, rng)


def _plan(
    problem: Problem,
    rows: ProgramRows,
    sites: Sequence[int],
    by_level: dict[int, tuple[dict[Pair, list[int]], Network]],
) -> Plan:
    """Turn networks into steps. Nodes that are no gates run after the gates of their level."""
    node_of = {row: node for node, row in enumerate(rows.first_rows.tolist())}
    node_levels = problem.levels.by_row[rows.node_rows]
    is_other = ~problem.levels.is_gate[rows.node_rows]
    steps: list[tuple[int, bool, int, int]] = []
    for level in range(int(problem.levels.by_row.max()) + 1):
        if level in by_level:
            rows_of, net = by_level[level]
            for _, place, meeting, swaps in net.bricks:
                nodes = [node_of[row] for row in rows_of[meeting]] if meeting else [NONE]
                steps += [(node, False, 0, 0) for node in nodes[:-1]]
                steps.append((nodes[-1], swaps, sites[place], sites[place + 1]))
        others = np.flatnonzero(is_other & (node_levels == level))
        steps += [(node, False, 0, 0) for node in others.tolist()]

    chain = [net for _, net in by_level.values()]
    start = _start_layout(problem, rows, chain[0], sites)
    end = start.copy()
    end[chain[-1].end] = sites
    table = np.array(steps)
    return Plan(start, end, table[:, 0], table[:, 1].astype(bool), table[:, 2:])


def _start_layout(
    problem: Problem, rows: ProgramRows, first: Network, sites: Sequence[int]
) -> np.ndarray:
    """Put the network's members on the line, and the other busy wires on usable sites."""
    start = np.full(problem.coupling.num_qubits, NONE)
    start[first.start] = sites
    free = np.setdiff1d(np.arange(len(start)), sites)
    usable_first = free[np.argsort(~problem.coupling.usable[free], kind="stable")]
    unplaced = np.flatnonzero(start == NONE)
    is_busy = np.isin(unplaced, np.flatnonzero(rows.program.busy))
    busy_first = unplaced[np.argsort(~is_busy, kind="stable")]
    start[busy_first] = usable_first
    return start


def on_parities(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Rewrite each dense layer for a line. The SWAP search places that, and routes the rest."""
    if not (_is_allowed(problem) and problem.allows_frames and problem.policy.relabel):
        return
    dense = _dense_layers(problem)
    if not dense or any(len(set(layer.pairs)) < len(layer.pairs) for layer in dense):
        return
    members, layers = _numbered(dense)
    # Parities are undone outwards from the empty member, so it should end in the middle.
    middle = len(members) // 2
    line = [*range(middle), _NO_QUBIT, *range(middle, len(members))]
    rng = np.random.default_rng(problem.options.seed)
    order = annealed_order(line, layers[-1], rng, kept=middle)
    chain = [each.backwards() for each in reversed(networks(order, layers[::-1]))]
    yield SwapCandidate(problem, partial(_lowered_on_networks, layers, chain))


def _numbered(dense: Sequence[Layer]) -> tuple[list[int], list[list[Pair]]]:
    """Return the wires of some layers, and each layer's pairs by position among those."""
    members = _members([layer.pairs for layer in dense])
    number = {wire: k for k, wire in enumerate(members)}
    return members, [[(number[a], number[b]) for a, b in layer.pairs] for layer in dense]


def _lowered_on_networks(
    layers: list[list[Pair]], chain: Sequence[Network], problem: Problem
) -> Lowered | None:
    """Write the dense layers on parities, if they are those that the networks were made for."""
    dense = _dense_layers(problem)
    members, own_layers = _numbered(dense)
    if own_layers != layers:
        return None
    sweeps = {
        layer.level: Sweep(members, dict(zip(pairs, layer.rows.tolist(), strict=True)))
        for layer, pairs in zip(dense, layers, strict=True)
    }
    remaining = iter(chain)
    return lowered_on_parities(
        problem.lowered_by_gate,
        _schedule(problem.levels, sweeps),
        lambda before, _: _on_parities(Waiting(before), next(remaining)),
        problem.policy,
        keeps_axes=True,
    )


def _schedule(levels: Levels, sweeps: dict[int, Sweep]) -> list[Sweep | int]:
    """List all rows by level, with the rotations of each dense layer as one sweep."""
    schedule: list[Sweep | int] = []
    left = dict(sweeps)
    for row in levels.order(~levels.is_rotation).tolist():
        level = int(levels.by_row[row])
        if level not in sweeps or not levels.is_rotation[row]:
            schedule.append(row)
        elif level in left:
            schedule.append(left.pop(level))
    return schedule


def _on_parities(waiting: Waiting, net: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the gates of a network, and the wire on which each qubit ends."""
    path = [member for member in net.start if member != _NO_QUBIT]
    gates: list[Gate] = []
    for source, onto in _unfolding(net.start)[::-1]:
        gates += add_parity(path[source], path[onto])
    for _, layer in groupby(net.bricks, key=lambda brick: brick.layer):
        # All bricks of a layer act to the left and then to the right, so the layer takes two steps.
        bricks = list(layer)
        for _, place, meeting, swaps in bricks:
            if swaps and place > 0:
                gates += add_parity(path[place], path[place - 1])
            if meeting:
                gates += waiting.rotation(meeting, path[place])
        for _, place, _, swaps in bricks:
            if swaps and place + 1 < len(path):
                gates += add_parity(path[place], path[place + 1])
    for source, onto in _unfolding(net.end):
        gates += add_parity(path[source], path[onto])
    ends = np.empty(len(path), np.int64)
    ends[[member for member in net.end if member != _NO_QUBIT]] = path
    return np.array(gates, ROTATION), ends


def _unfolding(line: Sequence[int]) -> list[tuple[int, int]]:
    """List the CX, by place, that turn the parities of neighbours back into qubits."""
    empty = line.index(_NO_QUBIT)
    leftwards = [(place, place - 1) for place in range(empty - 1, 0, -1)]
    return leftwards + [(place, place + 1) for place in range(empty, len(line) - 2)]
