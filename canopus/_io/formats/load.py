"""Reading a circuit file, whose format is told from its content."""

import contextlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit

from canopus._core.base.collector import collector_paused
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import decode, read_bytes, read_stream
from canopus._io.formats import qasm2
from canopus._io.formats.source import VERSION_LINE, line_of, without_comments

STANDARD_STREAM = "-"
_STANDARD_ERROR = 2  # its file descriptor
_ONLY_IN_VERSION_2 = re.compile(r"(?:qe|hqs)lib1\w*\.inc|\bopaque\s")
_QUANTINUUMS_LIBRARY = re.compile(r"hqslib1\w*\.inc")
# Version 2 itself can only compare a whole register with a number.
_OTHER_CONDITION = re.compile(r"\bif\s*\((?!\s*\w+\s*==\s*\d+\s*\))")
_ONLY_IN_VERSION_3 = re.compile(
    r"stdgates\.inc|=\s*measure\b|(?:\A|[;}])\s*(?:qubit|bit)\s*(?:\[[^\]]*\]\s*|\s)\w+\s*[;=]|\$\d"
    r"|(?:\A|[;}])\s*(?:const|input)\s+(?:u?int|float|angle|bool)\b"
)


class Source(NamedTuple):
    """The bytes of a file or of standard input, and the folder in which includes are sought."""

    name: str
    folder: Path
    data: bytes

    @classmethod
    def read(cls, source: str | Path) -> "Source":
        if source == STANDARD_STREAM:
            return cls("standard input", Path(), read_stream(sys.stdin.buffer, "standard input"))
        return cls(str(source), Path(source).parent, read_bytes(Path(source)))

    def is_stim(self) -> bool:
        """Return whether this is a Stim circuit.

        Its suffix may tell. Otherwise it must start with a capital, and have no semicolon outside
        comments.
        """
        suffix = Path(self.name).suffix.lower()
        if suffix == ".stim" or suffix.startswith(".qasm"):
            return suffix == ".stim"
        if self.data.startswith(b"QISKIT"):
            return False
        code = re.sub("#.*", "", decode(self.data, self.name)).lstrip()
        return ";" not in code and bool(re.match(r"(?!OPENQASM)[A-Z]", code))


def load(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file.

    The format is told from the content. `docs/formats.md` says what is read.

    Args:
        path: The file. What it includes is looked for beside it.

    Returns:
        The circuit. One from OpenQASM takes the file's name.

    Raises:
        CanopusError: The file cannot be read, is not valid or is over a limit. The message gives
            the line.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = Path(folder, "bell.qasm")
        ...     _ = file.write_text("qubit[2] q; h q[0]; cx q[0], q[1];")
        ...     dict(load(file).count_ops())
        {'h': 1, 'cx': 1}
    """
    if not isinstance(path, str | os.PathLike):
        raise CanopusError(f"expected the path of a circuit file, not {type(path).__name__}")
    source = Source.read(Path(path))
    if source.is_stim():
        raise CanopusError(f"{source.name} is a Stim circuit; read it with stim.Circuit.from_file")
    return load_circuit(source)


def load_circuit(source: str | Path | Source, *, flattens: bool = True) -> QuantumCircuit:
    """Read a file or standard input. Unless the caller `flattens`, gates may be of any size."""
    name, folder, data = source if isinstance(source, Source) else Source.read(source)
    if data.startswith(b"QISKIT"):
        return _load_qpy(data, name)
    text = without_comments(decode(data, name), name)
    if not text.strip():
        raise CanopusError(f"{name} holds no circuit")
    with collector_paused():
        circuit = _load_openqasm(text, name, folder, flattens)
    circuit.name = Path(name).stem  # Qiskit would number it by how many circuits came before
    return circuit


def _load_openqasm(text: str, name: str, folder: Path, flattens: bool) -> QuantumCircuit:
    """Read either version. A file that does not show its version is version 2 if it can be.

    Quantinuum and PennyLane add to version 2 the conditions and assignments of version 3. If both
    readers fail, the error of the one that got further is raised.
    """
    version = _version(text, name)
    if version == 3:
        return _load_version_3(text, name, folder)
    try:
        return qasm2.read(text, name, folder, flattens)
    except CanopusError as error:
        is_extended = _QUANTINUUMS_LIBRARY.search(text) or _OTHER_CONDITION.search(text)
        if (version == 2 and not is_extended) or "the limit of" in str(error):
            raise
        as_version_2 = error
    try:
        return _load_version_3(text, name, folder, has_real_angles=version == 2)
    except CanopusError as as_version_3:
        errors = [as_version_3, as_version_2] if is_extended else [as_version_2, as_version_3]
        raise max(errors, key=_line_reached) from None


def _load_version_3(
    text: str, name: str, folder: Path, *, has_real_angles: bool = False
) -> QuantumCircuit:
    from canopus._io.formats.qasm3.interpreter import read

    return read(text, name, folder, has_real_angles)


def _version(text: str, name: str) -> int | None:
    """Return the version that the text states or that its syntax shows; None if neither does."""
    if stated := VERSION_LINE.match(text):
        if stated[1] not in ("2", "3"):
            place = f"{name}, line {line_of(text, stated.start(1))}"
            raise CanopusError(f"{place}: OpenQASM {stated[1]} is not known; use 2 or 3")
        return int(stated[1])
    if _ONLY_IN_VERSION_3.search(text):
        return 3
    return 2 if _ONLY_IN_VERSION_2.search(text) else None


def _line_reached(error: CanopusError) -> int:
    found = re.search(r", line (\d+):", str(error))
    return int(found[1]) if found else 0


def _load_qpy(data: bytes, name: str) -> QuantumCircuit:
    from qiskit import qpy

    try:
        with _without_rust_backtraces():
            circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can fail anywhere, in Rust too
        cause = str(getattr(error, "message", error)) or type(error).__name__
        if "Backtrace" in cause:
            cause = "it is cut short or damaged"
        raise CanopusError(f"{name} is not a QPY file that can be read: {cause}") from None
    if len(circuits) != 1:
        raise CanopusError(f"{name} holds {len(circuits)} circuits; give one per file")
    return circuits[0]


@contextlib.contextmanager
def _without_rust_backtraces() -> Iterator[None]:
    """Hold back standard error, and drop what was written to it if the block raises.

    A Rust panic is printed straight to the process's standard error, and then raised.
    """
    try:
        original = os.dup(_STANDARD_ERROR)
    except OSError:  # there is none
        yield
        return
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(original, _STANDARD_ERROR)
            os.close(original)
        held.seek(0)
        os.write(_STANDARD_ERROR, held.read())  # warnings, as there was no panic
