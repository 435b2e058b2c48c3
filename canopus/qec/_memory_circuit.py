"""Memory experiments: prepare a basis state, measure the checks in rounds, and read it out."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import stim

from canopus._core.algebra.gf2 import independent
from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_QUBITS, check_whole
from canopus.qec._codes import Code, as_code

_SURFACE = re.compile(r"surface[:_-]?d?(\d{1,9})")


def memory_circuit(code: Any, *, rounds: int | None = None, basis: str = "Z") -> stim.Circuit:
    """A noiseless memory experiment, with an ancilla for each check and an observable per logical.

    Args:
        code: A name such as "bb72" or "surface:5" (`docs/qec.md` lists them), a pair of X and Z
            check matrices or of their files, an .npz file that holds both, or a CSS code of the
            `qldpc` package.
        rounds: By default the distance of a named code, else 3.
        basis: "Z" or "X". But for the surface code, only checks of this basis get detectors.

    Returns:
        The memory, with its rounds in a REPEAT block. Check matrices get a schedule that is
        searched for few layers and harmless hook errors.

    Raises:
        CanopusError: If the code cannot be read, its checks do not commute, or they leave no
            logical qubit.

    Example:
        >>> memory_circuit("bb18").num_observables
        4
    """
    if rounds is not None:
        check_whole("rounds", rounds, 1, 10**18)
    if not isinstance(basis, str) or basis.upper() not in ("X", "Z"):
        raise CanopusError(f"the basis must be X or Z, not {basis!r}")
    if isinstance(code, str) and (found := _SURFACE.fullmatch(code.replace(" ", "").lower())):
        distance = int(found[1])
        if distance < 2 or 2 * distance**2 > MAX_QUBITS:
            raise CanopusError(f"a surface code's distance must be from 2 to 100, not {distance}")
        task = f"surface_code:rotated_memory_{basis.lower()}"
        return stim.Circuit.generated(task, distance=distance, rounds=rounds or distance)
    code = as_code(code)
    return _memory(code, rounds or code.rounds, basis.upper())


def _memory(code: Code, rounds: int, basis: str) -> stim.Circuit:
    own = code.checks[basis]
    (x_count, width), z_count = code.checks["X"].shape, len(code.checks["Z"])
    ancillas = {"X": range(width, width + x_count)}
    ancillas["Z"] = range(width + x_count, width + x_count + z_count)
    lines = [_line("RX", ancillas["X"]), _line("R", ancillas["Z"]), "TICK"]
    for layer in code.layers:
        pairs = ((ancillas[b][check], qubit)[:: 1 if b == "X" else -1] for b, check, qubit in layer)
        lines += _line("CX", (qubit for pair in pairs for qubit in pair)), "TICK"
    lines += _line("MX", ancillas["X"]), _line("M", ancillas["Z"])
    each_round, period = stim.Circuit("\n".join(lines)), x_count + z_count
    results = [ancilla - width - period for ancilla in ancillas[basis]]

    def detectors(records: Iterable[Iterable[int]]) -> stim.Circuit:
        notes = [_note(f"DETECTOR({k}, 0)", each) for k, each in enumerate(records)]
        return stim.Circuit("\n".join([*notes, "SHIFT_COORDS(0, 1)", "TICK"]))

    def readout(support: np.ndarray) -> list[int]:
        return (np.flatnonzero(support) - width).tolist()

    circuit = stim.Circuit(_line(f"R{basis}", range(width)))
    circuit += each_round + detectors([k] for k in results)
    circuit += (each_round + detectors([k, k - period] for k in results)) * (rounds - 1)
    circuit += stim.Circuit(_line(f"M{basis}", range(width)))
    circuit += detectors([*readout(row), k - width] for row, k in zip(own, results, strict=True))
    logicals = _logicals(own, code.checks["Z" if basis == "X" else "X"])
    notes = (_note(f"OBSERVABLE_INCLUDE({k})", readout(row)) for k, row in enumerate(logicals))
    return circuit + stim.Circuit("\n".join(notes))


def _line(name: str, qubits: Iterable[int]) -> str:
    targets = " ".join(map(str, qubits))
    return targets and f"{name} {targets}"


def _note(head: str, records: Iterable[int]) -> str:
    return " ".join([head, *(f"rec[{k}]" for k in records)])


def _logicals(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """What commutes with the other basis's checks, and is no product of this basis's."""
    width = own.shape[1]
    # Rows of [other^T | identity] whose left part cancels spell out the null space.
    stacked = np.hstack([np.eye(width, dtype=np.uint8), other.T])
    commuting = [row for row in independent(_as_numbers(stacked), {}) if row < 1 << width]
    pivots: dict[int, int] = {}
    independent(_as_numbers(own), pivots)
    if not (found := independent(commuting, pivots)):
        raise CanopusError("the checks leave no logical qubit")
    return np.array([[row >> k & 1 for k in range(width)] for row in found])


def _as_numbers(matrix: np.ndarray) -> list[int]:
    return [int.from_bytes(row, "little") for row in np.packbits(matrix, 1, bitorder="little")]
