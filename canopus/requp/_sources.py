"""A program from any of the forms that users have."""

import os
import re
from pathlib import Path

from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import decode
from canopus._io.formats.load import STANDARD_STREAM, Source, load_circuit
from canopus.requp._circuits import read_circuit
from canopus.requp._codes import DATA
from canopus.requp._hfqasm import read_hfqasm
from canopus.requp._program import Program

_MODULE = re.compile(r"^[^#/\n]*\bmodule\s+\w+\s*[({]", re.MULTILINE)
_OPENQASM = re.compile(r"OPENQASM|qreg|qubit\s*\[|include")
_QPY_MAGIC = b"QISKIT"


def read_program(source: object) -> Program:
    """Read a Qiskit circuit, HF-QASM text or a file. None stands for the built-in example."""
    if isinstance(source, QuantumCircuit):
        return read_circuit(source)
    if isinstance(source, str) and "{" in source and _MODULE.search(source):
        return read_hfqasm(decode(source.encode(errors="replace"), "the program"), "the program")
    if source is None:
        source = DATA / "example.hfq"
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise CanopusError(f"a program is a path, HF-QASM text or a QuantumCircuit, not {kind}")
    file = Source.read(STANDARD_STREAM if source == STANDARD_STREAM else Path(source))
    if not file.data.startswith(_QPY_MAGIC):
        text = decode(file.data, file.name)
        if _MODULE.search(text) or not _OPENQASM.search(text):
            return read_hfqasm(text, file.name)
    return read_circuit(load_circuit(file, flattens=False))
