"""Blocks as the search's program."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import IDENTITY, ROUNDING, mirror
from canopus._core.algebra.kak import kak
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import PRICE_TIE
from canopus._core.ir.program import Node, Program
from canopus._core.ir.tape import NONE, Blocks, Role
from canopus._core.ir.timeline import GATES, Timeline
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.barriers import between_barriers
from canopus._routing.lowering.commutation import groups

_KINDS = {
    Role.PLAIN: Node.ORDER,
    Role.WALL: Node.FENCE,
    Role.CONTROL: Node.FENCE,
    Role.COUPLED: Node.RIGID,
    Role.ROTATION: Node.GATE,
}
_KIND_OF_ROLE = np.array([_KINDS[role] for role in sorted(_KINDS)])
_NO_WIRES = np.zeros(0, np.int64)


class ProgramRows(NamedTuple):
    """A program, and how its nodes stand for rows. An operation's rows run when its first does."""

    program: Program
    first_rows: np.ndarray  # (nodes,) or NONE for nodes that only carry order
    final_rows: np.ndarray  # the first rows of the operations that follow all routing
    lengths: np.ndarray  # (rows,) at each first row, the operation's number of rows
    node_rows: np.ndarray  # (nodes,) the row of each, those that only carry order too
    prices: np.ndarray  # (rows, ISAs, 2) the cost of each row and of its mirror
    operations: Mapping[str, np.ndarray]  # by name, masks of the rows such as `measure` on a qubit


def first_rows(blocks: Blocks) -> np.ndarray:
    """Return the first row of each operation."""
    refs = blocks.refs
    is_first = np.ones(len(refs), bool)
    is_first[1:] = (refs[1:] == NONE) | (refs[1:] != refs[:-1])
    return np.flatnonzero(is_first)


def program_rows(
    blocks: Blocks,
    coupling: CouplingGraph,
    commute: bool,
    read: np.ndarray = _NO_WIRES,
    weights: np.ndarray | None = None,
    closed: np.ndarray = _NO_WIRES,
) -> ProgramRows:
    """Convert blocks to the nodes of a `Program`, priced in each of the device's ISAs.

    The wires in `read` are measured afterwards. For each row of the `unrouted_timeline`, `weights`
    says what the waits after it and its own loss count for.
    The wires in `closed` wait for a last pulse.
    """
    isas = coupling.isas
    firsts = first_rows(blocks)
    lengths = np.zeros(len(blocks.refs), np.int64)
    lengths[firsts] = np.append(firsts[1:], len(lengths)) - firsts
    final = _final(blocks, firsts, lengths)
    row, own = _rows_of_nodes(firsts[~final], lengths)
    wires, numbers = _wires_and_groups(blocks, row, own, commute)

    roles = blocks.of_others("role", Role.ROTATION)[row]
    kinds = _KIND_OF_ROLE[roles]
    kinds[~own & (kinds == Node.RIGID)] = Node.FENCE
    by_row = np.stack([row_prices(blocks, isa) for isa in isas], axis=1)
    prices = by_row[row]
    # Between barriers, a SWAP of the router's must not cancel one of the user's.
    fenced = between_barriers(blocks.wires, blocks.refs, blocks.others)[row]
    mirror_is_cheaper = prices[:, 0, 1] < prices[:, 0, 0] - PRICE_TIE
    kinds[fenced & (kinds == Node.GATE) & mirror_is_cheaper] = Node.RIGID
    operations = _operations(blocks)
    busy = _busy(blocks)
    busy[read] = True
    timeline = unrouted_timeline(blocks, coupling, read, by_row[:, 0, 0])
    timeline.is_use[len(blocks.refs) + closed] = True
    if weights is None:
        weights = np.ones((len(timeline.wires), 3))

    def by_qubit(of_rows: np.ndarray, of_ends: np.ndarray) -> np.ndarray:
        counts = np.append(of_rows, of_ends) * weights[:, 2]
        return np.bincount(timeline.wires[:, 0], counts)[: blocks.num_qubits]

    is_read = np.isin(np.arange(blocks.num_qubits), read)
    masks = {"measure": np.zeros(len(blocks.refs), bool)} if len(read) else {}
    operation_counts = {
        name: by_qubit(rows, is_read & (name == "measure"))
        for name, rows in (masks | operations).items()
    }
    waiting = timeline.by_site(timeline.waits()[0] * weights[:, :2], blocks.num_qubits)
    program = Program(
        num_qubits=blocks.num_qubits,
        num_wires=blocks.num_wires,
        kinds=kinds,
        wires=wires,
        groups=numbers,
        prices=prices,
        swap_prices=np.array([isa.swap_cost for isa in isas]),
        busy=busy,
        operations=operation_counts,
        pulses=busy * by_qubit(pulses_before(blocks), busy),
        waiting=busy * waiting,
        weights=weights[row, 2],
        shares=_shares(weights[row], blocks.wires[row, 1] != NONE),
    )
    return ProgramRows(
        program, np.where(own, row, NONE), firsts[final], lengths, row, by_row, operations
    )


def _shares(weights: np.ndarray, is_paired: np.ndarray) -> np.ndarray:
    """Split each gate's weight between its wires, as the waits after it are weighed."""
    sides = weights[:, :2]
    shares = weights[:, 2:] * sides / sides.sum(axis=1, keepdims=True)
    return np.where(is_paired[:, None], shares, 0.5)


def _operations(blocks: Blocks) -> dict[str, np.ndarray]:
    """Return a mask of the rows on qubits, for each operation that only a device can run."""
    names = [other.name if other.is_primitive else "" for other in blocks.others]
    by_row = np.array([*names, ""])[blocks.refs]
    on_qubit = blocks.wires[:, 0] < blocks.num_qubits
    return {name: (by_row == name) & on_qubit for name in sorted(set(names) - {""})}


def unrouted_timeline(
    blocks: Blocks, coupling: CouplingGraph, read: np.ndarray, prices: np.ndarray | None = None
) -> Timeline:
    """Time the rows on typical sites, as if none needed a SWAP. A last row follows for each qubit.

    That row measures the wires in `read`, and does nothing to the others.
    """
    prices = row_prices(blocks, coupling.isas[0])[:, 0] if prices is None else prices
    qubits = np.arange(blocks.num_qubits)
    is_read = np.isin(qubits, read)
    wires = np.vstack([blocks.wires, np.c_[qubits, np.full_like(qubits, NONE)]])
    losses = np.zeros((len(wires), 3))
    losses[: len(prices), GATES] = prices
    durations = losses[:, GATES] * coupling.typical_gate_time
    is_delay, delays = delays_of(blocks)
    if coupling.times is not None:
        durations[: len(prices)] += delays
        operations = _operations(blocks)
        for name, table in coupling.operations.items():
            rows = operations.get(name, np.zeros(len(prices), bool))
            durations[np.append(rows, is_read & (name == "measure"))] = table[:, 1].mean()
    continues = np.arange(len(wires)) < len(prices)
    continues[first_rows(blocks)] = False
    return Timeline(wires, continues, np.append(~is_delay, is_read), durations, losses)


def delays_of(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows only pass time, and the seconds that each row does so."""
    is_delay = np.array([*(other.name == "delay" for other in blocks.others), False])
    delays = np.array([*(other.delay for other in blocks.others), 0.0])
    return is_delay[blocks.refs], delays[blocks.refs]


def _rows_of_nodes(firsts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's row, and which nodes are the operations' own.

    An operation on many wires becomes links that gather them, its own node, and links back.
    """
    spans = 2 * lengths[firsts] - 1
    middles = np.cumsum(spans) - lengths[firsts]
    offsets = abs(np.arange(spans.sum()) - np.repeat(middles, spans))
    return np.repeat(firsts, spans) + offsets, offsets == 0


def _wires_and_groups(
    blocks: Blocks, row: np.ndarray, own: np.ndarray, commute: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's two wires, and its commuting group on each.

    A link joins its row's wire to the one before, and commutes with nothing.
    """
    wires = blocks.wires[row]
    numbers = groups(blocks, commute)[row]
    wires[~own, 1] = blocks.wires[row[~own] - 1, 0]
    numbers[~own] = -np.arange(2, 2 + np.count_nonzero(~own))[:, None]
    alone = wires[:, 1] == NONE
    wires[alone, 1] = wires[alone, 0]
    numbers[alone, 1] = numbers[alone, 0]
    return wires, numbers


def _busy(blocks: Blocks) -> np.ndarray:
    """Return a mask of the qubits that anything but a barrier or a delay acts on."""
    last_gates = blocks.last_gates
    busy = abs(last_gates[:, 0, 1]) + abs(last_gates[:, 0, 0] - last_gates[:, 1, 1]) > ROUNDING
    wires = blocks.wires[blocks.of_others("role", Role.ROTATION) != Role.WALL]
    busy[wires[wires != NONE]] = True
    turned = abs(blocks.bases - IDENTITY).max(axis=(2, 3), initial=0) > ROUNDING
    busy[blocks.wires[turned]] = True
    return busy[: blocks.num_qubits]


def pulses_before(blocks: Blocks) -> np.ndarray:
    """Return the pulses before each row that are not those of a two-qubit gate or a last one."""
    is_apart = (blocks.refs != NONE) & ~blocks.of_others("reads_out", False)
    return (is_apart & (blocks.wires[:, 0] < blocks.num_qubits)).astype(float)


def _final(blocks: Blocks, firsts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return which operations no two-qubit gate waits for.

    These are held back, so that final measurements stay final.
    """
    roles = blocks.of_others("role", Role.ROTATION)
    passive = (roles == Role.PLAIN) | (roles == Role.WALL)
    last_active = np.full(blocks.num_wires + 1, NONE)
    np.maximum.at(last_active, blocks.wires[~passive], np.flatnonzero(~passive)[:, None])
    needed_until = last_active.tolist()
    first_wires = blocks.wires[:, 0].tolist()
    final = passive[firsts]
    candidates = np.flatnonzero(final & (firsts < max(needed_until)))[::-1]
    for k, row in zip(candidates.tolist(), firsts[candidates].tolist(), strict=True):
        wires = first_wires[row : row + lengths[row]]
        if any(needed_until[wire] >= row for wire in wires):
            final[k] = False
            for wire in wires:
                needed_until[wire] = max(needed_until[wire], row)
    return final


def row_prices(blocks: Blocks, isa: ISA) -> np.ndarray:
    """Return the (rows, 2) cost of each row and of its mirror."""
    is_gate = blocks.refs == NONE
    points = blocks.coordinates[is_gate]
    prices = np.zeros((len(is_gate), 2))
    prices[is_gate] = isa._cheapest(np.concatenate([points, mirror(points)]))[0].reshape(2, -1).T
    unbound = blocks.of_others("role", Role.PLAIN) == Role.ROTATION
    if unbound.any():
        reaches = [blocks.others[ref].reach for ref in blocks.refs[unbound].tolist()]
        known = {reach: _unbound_prices(isa, reach) for reach in set(reaches)}
        prices[unbound] = [known[reach] for reach in reaches]
    kept = kept_gates(blocks)
    if kept:
        points = kak(np.array(list(kept.values()))).coordinates
        prices[list(kept)] = isa._cheapest(points)[0][:, None]
    return prices


def _unbound_prices(isa: ISA, reach: tuple[float, float]) -> tuple[float, float]:
    """Return the cost of a rotation by an unbound angle, and that of its mirror."""
    cx = isa.cost(0.5, 0, 0)
    native = isa._rotation(0.0, reach)
    cost = native.gates[0].cost if native else 2 * cx
    return cost, cx + isa.cost(0.5, 0.5, 0)


def kept_gates(blocks: Blocks) -> dict[int, np.ndarray]:
    """Return the rows of the two-qubit gates that barriers fence, with their matrices."""
    rows = np.flatnonzero((blocks.refs != NONE) & (blocks.wires[:, 1] != NONE)).tolist()
    matrices = {row: blocks.others[blocks.refs[row]].matrix for row in rows}
    return {row: matrix for row, matrix in matrices.items() if matrix is not None}
