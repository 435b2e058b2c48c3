"""Simulating controlled matrices: on a whole state, or on one that stays nearly a product."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

WIDEST_STATE = 14  # qubits. Chosen, not measured.
_NO_AMPLITUDE = 1e-9  # what is left of an amplitude that cancels


class Action(NamedTuple):
    """A matrix that acts where each control has its bit."""

    matrix: np.ndarray
    targets: Sequence[int]
    controls: tuple[tuple[int, int], ...] = ()  # (wire, bit) pairs


class _Factor(NamedTuple):
    """The state of some wires, with an axis for each."""

    wires: list[int]
    tensor: np.ndarray


def inverse(actions: Sequence[Action]) -> list[Action]:
    return [each._replace(matrix=each.matrix.conj().T) for each in reversed(actions)]


def evolved(columns: np.ndarray, actions: Sequence[Action]) -> np.ndarray:
    """Apply the actions to each column."""
    width = len(columns).bit_length() - 1
    state = columns.astype(complex).reshape((2,) * width + (-1,))
    wires = list(reversed(range(width)))
    for action in actions:
        _apply(action, state, wires)
    return state.reshape(columns.shape)


def _apply(action: Action, state: np.ndarray, wires: list[int]) -> None:
    """Apply an action in place. `wires` names the first axes of the state."""
    matrix, targets, controls = action
    front = [wires.index(w) for w in (*(wire for wire, _ in controls), *reversed(targets))]
    moved = state.transpose([*front, *(k for k in range(state.ndim) if k not in front)])
    bits: list[Any] = [bit for _, bit in controls]
    active = moved[(*bits, ...)]
    active[...] = (matrix @ active.reshape(len(matrix), -1)).reshape(active.shape)


def amplitude_of_return(bits: Sequence[int], actions: Sequence[Action]) -> complex | None:
    """Return the amplitude with which a basis state comes back; None if it gets too entangled."""
    factors = [_Factor([wire], np.eye(2, dtype=complex)[bit]) for wire, bit in enumerate(bits)]
    for matrix, targets, controls in actions:
        if any(_is_never(factors[wire], bit) for wire, bit in controls):
            continue
        unsure = tuple(each for each in controls if not _is_never(factors[each[0]], 1 - each[1]))
        touched = [*targets, *(wire for wire, _ in unsure)] or [0]  # a phase may go anywhere
        wires, tensor = factors[touched[0]]
        for wire in touched:
            if wire not in wires:
                wires = wires + factors[wire].wires
                if len(wires) > WIDEST_STATE:
                    return None
                tensor = np.multiply.outer(tensor, factors[wire].tensor)
        _apply(Action(matrix, targets, unsure), tensor, wires)
        if len(touched) > 1:
            for factor in _split(_Factor(wires, tensor), touched):
                for wire in factor.wires:
                    factors[wire] = factor
    distinct = (each for wire, each in enumerate(factors) if each.wires[0] == wire)
    return complex(np.prod([each.tensor[tuple(bits[w] for w in each.wires)] for each in distinct]))


def _is_never(factor: _Factor, bit: int) -> bool:
    """Return whether the factor is one wire, which does not have this bit."""
    return len(factor.wires) == 1 and abs(factor.tensor[bit]) < _NO_AMPLITUDE


def _split(factor: _Factor, candidates: Sequence[int]) -> list[_Factor]:
    """Take out each of these wires that is in a state of its own."""
    wires, tensor = factor
    parts = []
    for wire in candidates:
        if len(wires) == 1:
            break
        axis = wires.index(wire)
        rows = tensor.reshape(2**axis, 2, -1).swapaxes(0, 1).reshape(2, -1)
        column = rows[:, abs(rows).argmax() % rows.shape[1]]
        own = column / np.vdot(column, column).real ** 0.5
        rest = own.conj() @ rows
        if abs(rows - own[:, None] * rest).max() < _NO_AMPLITUDE:
            parts.append(_Factor([wire], own))
            wires = [other for other in wires if other != wire]
            tensor = rest.reshape((2,) * len(wires))
    return [*parts, _Factor(wires, tensor)]
