"""The order of steps on each wire, classical ones included."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from canopus._core.base.errors import VerificationError
from canopus._core.base.jit import kernel
from canopus._core.ir.tape import NONE
from canopus._verify.qiskit.forms import CircuitForm
from canopus._verify.qiskit.reading import classical_wires

_PARALLEL = 1e-9  # the largest difference between two axes that is put down to rounding


class _Uses(NamedTuple):
    """Each use of a wire by a step, sorted by wire and then by step."""

    wires: np.ndarray
    steps: np.ndarray
    sides: np.ndarray  # which of a gate's two wires


def _numbering(first: int) -> defaultdict[Hashable, int]:
    """Return a dictionary that gives each new key the next number, starting from `first`."""
    numbers: defaultdict[Hashable, int] = defaultdict(lambda: first + len(numbers))
    return numbers


def _fence_wires(form: CircuitForm, bits: defaultdict[Hashable, int]) -> dict[int, list[int]]:
    """Return, by step, each fence's qubits and classical wires. Those with none share a wire."""
    wires = {}
    for step, fence in form.fences.items():
        classical = [bits[each] for each in classical_wires(fence.instruction)]
        wires[step] = [*fence.qubits, *classical] or [bits[None]]
    return wires


def _uses(form: CircuitForm, fence_wires: dict[int, list[int]]) -> _Uses:
    steps, sides = np.nonzero(form.wires != NONE)
    by_gates = np.c_[form.wires[steps, sides], steps, sides]
    by_fences = [(wire, step, 0) for step, own in fence_wires.items() for wire in own]
    table = np.vstack([by_gates, np.array(by_fences, np.int64).reshape(-1, 3)])
    order = np.argsort(table[:, 0] * len(form.wires) + table[:, 1])
    return _Uses(*table[order].T.copy())


def check_order(form: CircuitForm, clusters: np.ndarray) -> None:
    """Raise unless sorting the steps by cluster moves each only past those it commutes with."""
    if (np.diff(clusters) >= 0).all():
        return
    wires, steps, sides = _uses(form, _fence_wires(form, _numbering(form.num_qubits)))
    axes = form.axes[steps, sides] if len(form.axes) else np.zeros((len(steps), 2))
    # Each use is compared with the one before it. Opposite axes commute, too.
    from_same = abs(axes[1:] - axes[:-1]).max(axis=1)
    from_opposite = abs(axes[1:] + axes[:-1]).max(axis=1)
    is_parallel = np.minimum(from_same, from_opposite) < _PARALLEL
    is_same_wire = wires[1:] == wires[:-1]
    commutes = is_same_wire & is_parallel & axes[1:].any(axis=1)
    # Within a run of steps that commute, any order will do; the runs must not overlap.
    firsts = np.flatnonzero(np.append(True, ~commutes))
    lowest = np.minimum.reduceat(clusters[steps], firsts)
    highest = np.maximum.reduceat(clusters[steps], firsts)
    broken = np.flatnonzero(is_same_wire[firsts[1:] - 1] & (lowest[1:] < highest[:-1]))
    if len(broken):
        wire = wires[firsts[broken[0]]]
        raise VerificationError(f"operations that do not commute changed order on wire {wire}")


def match_output(blocks: CircuitForm, output: CircuitForm, gate_counts: np.ndarray) -> np.ndarray:
    """Return, for each step of the output, the block that it is part of.

    Each block takes the next so many steps on its first wire, as `gate_counts` says.
    """
    bits = _numbering(output.num_qubits)
    fences = _fence_wires(blocks, bits)
    found = _uses(output, _fence_wires(output, bits))
    wires = blocks.wires[:, 0].copy()
    # An unbound or a fenced one-qubit gate reads as part of the next step.
    counts = np.where(blocks.wires[:, 1] == NONE, 0, gate_counts[blocks.rows])
    wires[list(fences)] = [own[0] for own in fences.values()]
    counts[list(fences)] = 1

    num_wires = max(output.num_qubits + len(bits), wires.max(initial=0) + 1)
    starts = np.searchsorted(found.wires, np.arange(num_wires + 1))
    clusters = np.full(len(output.wires), NONE)
    short = _assign(wires, counts, starts[:-1].copy(), starts[1:], found.steps, clusters)
    if short != NONE:
        raise VerificationError(f"an operation on wire {short} is missing")
    extra = np.flatnonzero(clusters[found.steps] == NONE)
    if len(extra):
        raise VerificationError(f"an operation on wire {found.wires[extra[0]]} is not in the input")
    return clusters


@kernel
def _assign(
    wires: np.ndarray,
    counts: np.ndarray,
    cursors: np.ndarray,
    stops: np.ndarray,
    steps: np.ndarray,
    clusters: np.ndarray,
) -> int:
    """Give each block its steps in `clusters`. Return a wire that has too few, or NONE."""
    for block in range(len(wires)):
        wire = wires[block]
        for _ in range(counts[block]):
            while cursors[wire] < stops[wire] and clusters[steps[cursors[wire]]] != NONE:
                cursors[wire] += 1
            if cursors[wire] == stops[wire]:
                return wire
            clusters[steps[cursors[wire]]] = block
    return NONE
