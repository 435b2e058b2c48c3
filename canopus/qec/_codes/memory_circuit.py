"""Memory experiments: prepare a basis state, measure the checks in rounds, and read it out."""

import re
from typing import Any

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_QUBITS, check_whole
from canopus.qec._adaptation import codes
from canopus.qec._adaptation.codes import Round, logicals_of
from canopus.qec._adaptation.operators import BASES, Operator
from canopus.qec._codes.css import Code, as_code
from canopus.qec._memory.plain import plain_circuit
from canopus.qec._memory.reader import Memory

_SURFACE = re.compile(r"surface[:_-]?d?(\d{1,9})")


def memory_circuit(code: Any, *, rounds: int | None = None, basis: str = "Z") -> stim.Circuit:
    """A noiseless memory experiment, with an ancilla for each check and an observable per logical.

    Args:
        code: A name such as "bb72" or "surface:5" (`docs/qec.md` lists them), a pair of X and Z
            check matrices or of their files, an .npz file that holds both, or a CSS code of the
            `qldpc` package.
        rounds: By default the distance of a named code, else 3.
        basis: "Z" or "X". The checks of the other basis get detectors from the second round on.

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
    return plain_circuit(_memory(code, rounds or code.rounds, basis.upper()))


def _memory(code: Code, rounds: int, basis: str) -> Memory:
    data = range(code.checks[basis].shape[1])
    rows = ((each, np.flatnonzero(row).tolist()) for each in BASES for row in code.checks[each])
    checks = [Operator(each, frozenset(qubits)) for each, qubits in rows]
    if not (logicals := logicals_of(checks, basis, data)):
        raise CanopusError("the checks leave no logical qubit")
    ancillas = {ancilla: check.basis for ancilla, check in enumerate(checks, start=len(data))}
    layers = [
        [(check, qubit) if ancillas[check] == "X" else (qubit, check) for check, qubit in layer]
        for layer in code.layers
    ]
    return Memory(
        Round(layers, ancillas, data),
        codes.Code(checks, {basis: logicals}),
        basis,
        rounds,
        observables=[[k] for k in range(len(logicals))],
        watches_both_bases=True,
        turned=frozenset(),
    )
