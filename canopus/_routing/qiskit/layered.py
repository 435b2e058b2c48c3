"""Ordering the output layer by layer, with barriers that keep the layers apart."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Qubit

from canopus._core.ir.tape import NONE, Blocks
from canopus._routing.lowering.periods import rows_in
from canopus._routing.synthesis.native_gates import Lines


def with_barriers(
    lines: Lines, blocks: Blocks, qubits: Sequence[Qubit], *, is_in_ticks: bool
) -> tuple[Lines, dict[int, CircuitInstruction], str]:
    """Return the lines in the order of their ticks, the barriers before some, and their label.

    None is added where one of the circuit's own already spans the qubits in use.
    """
    label = "layer"
    while any(other.label == label for other in blocks.others):
        label += "_"
    rows = rows_in(blocks)
    sizes = np.bincount(lines.rows, minlength=len(blocks.refs))
    ticks = rows.best_layering(sizes, is_in_ticks=is_in_ticks).ticks
    order = np.argsort(ticks[lines.rows], kind="stable")
    lines = lines._replace(
        gates=[lines.gates[k] for k in order.tolist()],
        rows=lines.rows[order],
        wires=lines.wires[order],
        leads=lines.leads[order],
    )
    used = np.unique(blocks.wires[rows.is_gate])
    is_own = blocks.of_others("is_barrier", False) & np.isin(blocks.wires[:, 0], used)
    spans = np.bincount(blocks.refs[is_own], minlength=len(blocks.others) + 1)
    is_before_gates = np.arange(len(ticks)) < np.flatnonzero(rows.is_gate).max(initial=0)
    parted = ticks[is_own & is_before_gates & (spans[blocks.refs] == len(used))]
    by_line = ticks[lines.rows]
    firsts = np.flatnonzero(np.diff(by_line, prepend=NONE))[1:]
    barrier = CircuitInstruction(Barrier(len(used), label), [qubits[k] for k in used.tolist()])
    return lines, dict.fromkeys(firsts[~np.isin(by_line[firsts], parted)].tolist(), barrier), label
