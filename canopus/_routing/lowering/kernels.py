"""The steps of lowering that must walk a circuit in order, or that NumPy is slow at."""

from typing import NamedTuple

import numpy as np

from canopus._core.base.jit import helper, kernel
from canopus._core.ir.tape import NONE, ONE, TWO


class Runs(NamedTuple):
    """Maximal runs of gates on one pair, and the rows of other operations between them."""

    wires: np.ndarray  # (runs, 2)
    refs: np.ndarray  # (runs,)
    leads: np.ndarray  # (runs, 2, 2, 2) the one-qubit gates before each
    matrices: np.ndarray  # (runs, 4, 4) from a run's first two-qubit gate to its last
    sizes: np.ndarray  # (runs,) two-qubit gates in each
    room: np.ndarray  # (runs,) how many each may have


@helper
def multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    """Multiply 2 x 2 matrices into `product`, which may be `right`."""
    for column in range(2):
        top, low = right[0, column], right[1, column]
        product[0, column] = left[0, 0] * top + left[0, 1] * low
        product[1, column] = left[1, 0] * top + left[1, 1] * low


@helper
def _take(pending: np.ndarray, into: np.ndarray) -> None:
    """Copy a pending gate out, and leave the identity in its place."""
    for i in range(2):
        for j in range(2):
            into[i, j] = pending[i, j]
            pending[i, j] = i == j


@helper
def _apply_single(gate: np.ndarray, bit: int, matrix: np.ndarray) -> None:
    """Apply a one-qubit gate after a 4 x 4 matrix, on the qubit with this bit (1 or 2)."""
    for half in range(2):
        row = half * (3 - bit)
        for column in range(4):
            top, low = matrix[row, column], matrix[row + bit, column]
            matrix[row, column] = gate[0, 0] * top + gate[0, 1] * low
            matrix[row + bit, column] = gate[1, 0] * top + gate[1, 1] * low


@helper
def _apply_double(gate: np.ndarray, flipped: bool, matrix: np.ndarray) -> None:
    """Apply a two-qubit gate after a 4 x 4 matrix, with its qubits exchanged if `flipped`."""
    one, two = (2, 1) if flipped else (1, 2)
    for column in range(4):
        w, x, y, z = matrix[0, column], matrix[one, column], matrix[two, column], matrix[3, column]
        for i, row in enumerate((0, one, two, 3)):
            matrix[row, column] = gate[i, 0] * w + gate[i, 1] * x + gate[i, 2] * y + gate[i, 3] * z


@kernel
def fuse(
    rows: np.ndarray,
    singles: np.ndarray,
    doubles: np.ndarray,
    longest: np.ndarray,
    runs: Runs,
    owners: np.ndarray,
    pending: np.ndarray,
    latest: np.ndarray,
) -> int:
    """Fill `runs`, whose matrices start as zeros, and each row's run; return their number.

    `longest` gives, for each of `doubles`, the most gates in a run that holds it.
    `pending` starts as identities, and ends as the one-qubit gates left on each wire.
    """
    count = 0
    for r in range(len(rows)):
        kind, a, b, ref = rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3]
        if kind == ONE:
            multiply(singles[ref], pending[a], pending[a])
            continue
        run = latest[a]
        follows = kind == TWO and run != NONE and run == latest[b]
        if follows and runs.sizes[run] < min(runs.room[run], longest[ref]):
            spare = runs.leads[count, 0]
            for side in range(2):
                _take(pending[runs.wires[run, side]], spare)
                _apply_single(spare, side + 1, runs.matrices[run])
        else:
            run = count
            count += 1
            runs.refs[run] = NONE if kind == TWO else ref
            runs.wires[run, 0], runs.wires[run, 1] = a, b
            for side in range(1 if b == NONE else 2):
                _take(pending[runs.wires[run, side]], runs.leads[run, side])
                latest[runs.wires[run, side]] = run if kind == TWO else NONE
            for i in range(4):
                runs.matrices[run, i, i] = 1
        if kind == TWO:
            _apply_double(doubles[ref], a != runs.wires[run, 0], runs.matrices[run])
            runs.sizes[run] += 1
            runs.room[run] = longest[ref]
        owners[r] = run
    return count


@kernel
def push_pending_gates(
    wires: np.ndarray,
    bases: np.ndarray,
    forms: np.ndarray,
    befores: np.ndarray,
    afters: np.ndarray,
    swaps: np.ndarray,
    pending: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Push all one-qubit gates to the ends of their wires, where they collect in `pending`.

    The gates before each row are given in `bases`, and are turned into its core's basis. Unless it
    is NONE, a row's entry in `forms` is the position of its KAK form in `befores` and `afters`.
    A row in `swaps` is followed by a SWAP, which only exchanges the `labels` of its wires.
    """
    for k in range(len(wires)):
        a, b = wires[k, 0], wires[k, 1]
        for side in range(1 if b == NONE else 2):
            wires[k, side] = labels[wires[k, side]]
            gate = pending[wires[k, side]]
            multiply(bases[k, side], gate, gate)
            if forms[k] != NONE:
                multiply(befores[forms[k], side], gate, gate)
            for i in range(4):
                bases[k, side, i // 2, i % 2] = gate[i // 2, i % 2]
            if forms[k] != NONE:
                multiply(afters[forms[k], side], gate, gate)
        if swaps[k]:
            labels[a], labels[b] = labels[b], labels[a]


@kernel
def make_unitary(gates: np.ndarray) -> None:
    """Move (n, 2, 2) gates a Newton step to the nearest unitary, so rounding does not build up."""
    for k in range(len(gates)):
        a, b, c, d = gates[k, 0, 0], gates[k, 0, 1], gates[k, 1, 0], gates[k, 1, 1]
        # The step is G (3 - G^H G) / 2, whose second factor is Hermitian.
        top = 1.5 - 0.5 * (a.conjugate() * a + c.conjugate() * c).real
        low = 1.5 - 0.5 * (b.conjugate() * b + d.conjugate() * d).real
        corner = -0.5 * (a.conjugate() * b + c.conjugate() * d)
        for row in range(2):
            left, right = gates[k, row, 0], gates[k, row, 1]
            gates[k, row, 0] = left * top + right * corner.conjugate()
            gates[k, row, 1] = left * corner + right * low
