"""The order of steps on each wire, classical ones included."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from canopus._base.errors import VerificationError
from canopus._base.jit import kernel
from canopus._ir.tape import NONE
from canopus._verify.qiskit.forms import Form
from canopus._verify.qiskit.reading import classical_wires

_PARALLEL = 1e-9


class _Uses(NamedTuple):
    """Each use of a wire by a step, sorted by wire and then by step."""

    wires: np.ndarray
    steps: np.ndarray
    sides: np.ndarray  # which of a gate's two wires


def _numbering(first: int) -> defaultdict[Hashable, int]:
    numbers: defaultdict[Hashable, int] = defaultdict(lambda: first + len(numbers))
    return numbers


def _fence_wires(form: Form, bits: defaultdict[Hashable, int]) -> dict[int, list[int]]:
    return {
        step: [*fence.qubits, *map(bits.__getitem__, classical_wires(fence.instruction))]
        or [bits[None]]
        for step, fence in form.fences.items()
    }


def _uses(form: Form, fence_wires: dict[int, list[int]]) -> _Uses:
    steps, sides = np.nonzero(form.wires != NONE)
    more = np.array([(w, step, 0) for step, own in fence_wires.items() for w in own], np.int64)
    table = np.vstack([np.c_[form.wires[steps, sides], steps, sides], more.reshape(-1, 3)])
    return _Uses(*table[np.argsort(table[:, 0] * len(form.wires) + table[:, 1])].T.copy())


def check_order(form: Form, clusters: np.ndarray) -> None:
    """Sorting the steps by cluster must move each only past steps that it commutes with."""
    if (np.diff(clusters) >= 0).all():
        return
    wires, steps, sides = _uses(form, _fence_wires(form, _numbering(form.num_qubits)))
    axes = form.axes[steps, sides] if len(form.axes) else np.zeros((len(steps), 2))
    apart = np.minimum(*(abs(axes[1:] - sign * axes[:-1]).max(axis=1) for sign in (1, -1)))
    is_same_wire = wires[1:] == wires[:-1]
    commutes = is_same_wire & (apart < _PARALLEL) & axes[1:].any(axis=1)
    # Within a run of steps that commute, any order will do; the runs must not overlap.
    firsts = np.flatnonzero(np.append(True, ~commutes))
    lowest, highest = (each.reduceat(clusters[steps], firsts) for each in (np.minimum, np.maximum))
    if len(broken := np.flatnonzero(is_same_wire[firsts[1:] - 1] & (lowest[1:] < highest[:-1]))):
        wire = wires[firsts[broken[0]]]
        raise VerificationError(f"operations that do not commute changed order on wire {wire}")


def match_output(blocks: Form, output: Form, gate_counts: np.ndarray) -> np.ndarray:
    """For each step of the output, the block that it is part of, read off along the wires."""
    bits = _numbering(output.num_qubits)
    wanted, found = _fence_wires(blocks, bits), _uses(output, _fence_wires(output, bits))
    # An unbound or a fenced one-qubit gate reads as part of the next step.
    wires, counts = (
        blocks.wires[:, 0].copy(),
        gate_counts[blocks.rows] * (blocks.wires[:, 1] != NONE),
    )
    wires[list(wanted)], counts[list(wanted)] = [own[0] for own in wanted.values()], 1
    starts = np.searchsorted(
        found.wires, np.arange(max(output.num_qubits + len(bits), wires.max(initial=0) + 1) + 1)
    )
    clusters = np.full(len(output.wires), NONE)
    if (
        short := _assign(wires, counts, starts[:-1].copy(), starts[1:], found.steps, clusters)
    ) != NONE:
        raise VerificationError(f"an operation on wire {short} is missing")
    if len(extra := np.flatnonzero(clusters[found.steps] == NONE)):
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
    """Return a wire that has too few steps, or NONE."""
    for block in range(len(wires)):
        wire = wires[block]
        for _ in range(counts[block]):
            while cursors[wire] < stops[wire] and clusters[steps[cursors[wire]]] != NONE:
                cursors[wire] += 1
            if cursors[wire] == stops[wire]:
                return wire
            clusters[steps[cursors[wire]]] = block
    return NONE
