"""Sizes past which input is refused. `docs/limits.md` lists them for users."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from canopus._core.base.errors import CanopusError

MAX_FILE_BYTES = 256 * 2**20
MAX_INCLUDES = 1000
MAX_OPERATIONS = 10_000_000  # after every definition is expanded
MAX_NESTING = 100  # of gate definitions and control flow together
MAX_QUBITS = 20_000  # of a device, and so of a circuit
MAX_EDGES = 2_000_000
MAX_CLASSICAL_BITS = 1_000_000
MAX_RECURSIVE_CALLS = 100_000  # in one OpenQASM file; so many take a few seconds to read
MAX_ANGLE_TERMS = 20_000  # of one unbound angle in an OpenQASM file
MAX_ISA_GATES = 32
MAX_SENTENCE = 64  # native gates in the synthesis of one block
_FRAMES_PER_LEVEL = 40


@contextmanager
def room_for_nesting() -> Iterator[None]:
    """For the parsers and writers of OpenQASM 3, which use many Python frames on each level."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _FRAMES_PER_LEVEL * MAX_NESTING)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def check_whole(name: str, value: Any, least: int, most: int | None = None) -> None:
    if not is_whole(value) or value < least or (most is not None and value > most):
        span = f"from {least} " + ("up" if most is None else f"to {most}")
        raise CanopusError(f"{name} must be a whole number {span}, not {value!r}")
