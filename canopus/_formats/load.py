"""Reading a circuit file, whose format is told from its content."""

import contextlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, qasm2

from canopus._base.errors import CanopusError
from canopus._base.files import decode, read_bytes, read_stream
from canopus._base.limits import room_for_nesting
from canopus._formats.source import needs_unrolling, prepare

STANDARD_STREAM = "-"
_STANDARD_ERROR = 2
_POSITION = re.compile(r"(?:<input>:|L|line )?(\d+)(?:,|:C?)\d+:? *(.*)", re.DOTALL)


class Source(NamedTuple):
    name: str
    folder: Path
    data: bytes

    @classmethod
    def read(cls, source: str | Path) -> "Source":
        if source == STANDARD_STREAM:
            return cls("standard input", Path(), read_stream(sys.stdin.buffer, "standard input"))
        return cls(str(source), Path(source).parent, read_bytes(Path(source)))

    def is_stim(self) -> bool:
        """By its name; or by having instructions in capitals, and no semicolon outside comments."""
        if (suffix := Path(self.name).suffix.lower()) == ".stim" or suffix.startswith(".qasm"):
            return suffix == ".stim"
        if self.data.startswith(b"QISKIT"):
            return False
        code = re.sub("#.*", "", decode(self.data, self.name)).lstrip()
        return ";" not in code and bool(re.match(r"(?!OPENQASM)[A-Z]", code))


def load_circuit(source: str | Path | Source, *, flattens: bool = True) -> QuantumCircuit:
    """Unless the caller `flattens` it, its definitions may expand to any size."""
    name, folder, data = source if isinstance(source, Source) else Source.read(source)
    if data.startswith(b"QISKIT"):
        return _load_qpy(data, name)
    version, text = prepare(decode(data, name), name, folder, flattens)
    circuit = _load_qasm2(text, name) if version == 2 else _load_qasm3(text, name)
    circuit.name = Path(name).stem  # Qiskit would number it by how many circuits came before
    return circuit


def _load_qpy(data: bytes, name: str) -> QuantumCircuit:
    from qiskit import qpy

    try:
        with _without_rust_backtraces():
            circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can fail anywhere, in Rust too
        cause = _plain(error)
        cause = "it is cut short or damaged" if "Backtrace" in cause else cause
        raise CanopusError(f"{name} is not a QPY file that can be read: {cause}") from None
    if len(circuits) != 1:
        raise CanopusError(f"{name} holds {len(circuits)} circuits; give one per file")
    return circuits[0]


@contextlib.contextmanager
def _without_rust_backtraces() -> Iterator[None]:
    """A panic is printed straight to the process's standard error, and then raised."""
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


def _load_qasm2(text: str, name: str) -> QuantumCircuit:
    # Files lean on gates that old releases of Qiskit built in, but their own names win.
    defined = set(re.findall(r"\b(?:gate|[qc]reg)\s+(\w+)", text))
    assumed = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in defined]
    try:
        return qasm2.loads(
            text, custom_instructions=assumed, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
        )
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise _syntax_error(name, _plain(error)) from None


def _load_qasm3(text: str, name: str) -> QuantumCircuit:
    import openqasm3

    from canopus._formats.divisions import settle_divisions

    complaints = io.StringIO()  # the parser prints the place of some errors instead of raising it
    try:
        with room_for_nesting():
            with contextlib.redirect_stderr(complaints):
                program = openqasm3.parse(text)
            settle_divisions(program, name)
            return _imported(program, text)
    except Exception as error:
        message = complaints.getvalue() or _parser_message(error)
        is_lacking = re.search("not supported|unsupported|unhandled", message)
        raise _syntax_error(name, message, "; a QPY file can hold it" * bool(is_lacking)) from None


def _imported(program: Any, text: str) -> QuantumCircuit:
    """Loops stay loops if Qiskit can import them so."""
    from qiskit_qasm3_import import ConversionError, convert

    from canopus._formats.unrolling import unrolled

    if not needs_unrolling(text):
        try:
            return convert(program)
        except (ConversionError, TypeError, ValueError):
            if not re.search(r"\bfor\b", text):
                raise
    return convert(unrolled(program))


def _parser_message(error: BaseException) -> str:
    cause: object = error
    while isinstance(cause, BaseException):
        if token := getattr(cause, "offendingToken", None):
            return f"{token.line},0: unexpected {token.text!r}"
        inner = (each for each in cause.args if isinstance(each, BaseException))
        cause = cause.__cause__ or next(inner, None)
    return _plain(error)


def _plain(error: BaseException) -> str:
    if isinstance(error, RecursionError):
        return "the program is nested too deeply"
    return str(getattr(error, "message", error)) or type(error).__name__


def _syntax_error(name: str, message: str, advice: str = "") -> CanopusError:
    message = message.strip().splitlines()[0]
    if found := _POSITION.match(message):
        return CanopusError(f"{name}, line {found[1]}: {found[2]:.200}{advice}")
    return CanopusError(f"{name}: {message:.200}{advice}")
