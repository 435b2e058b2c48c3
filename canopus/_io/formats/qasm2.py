"""Reading OpenQASM 2 with Qiskit's parser, after checking sizes and smoothing over dialects."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import GlobalPhaseGate

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_CLASSICAL_BITS, MAX_OPERATIONS, MAX_QUBITS
from canopus._io.formats.dialects import UNKNOWN_UNIT
from canopus._io.formats.gate_library import IONQS_GATES, KnownGate, known_gates
from canopus._io.formats.source import (
    VERSION_LINE,
    Includes,
    error_at,
    is_built_in,
    line_of,
    parser_error,
    pragma_warning,
)

_INCLUDE = re.compile(r"""\binclude\s*(["'])([^"'\n]*)\1\s*;""")
_PRAGMA = re.compile(r"^[ \t]*#pragma\b(.*)", re.MULTILINE)
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*0*(\d+)\s*\]")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_DECLARED = re.compile(r"\b(gate|opaque|[qc]reg)\s+(\w+)")
# The first word of a statement, which may follow a condition.
_CALL = re.compile(r"(?:\A|[;{}])\s*(?:if\s*\([^()]*\)\s*)?(\w+)")
_GLOBAL_PHASE = re.compile(r"\bgphase\s*(\([^;]*\))[^;()]*;")
_CAPITALISED = re.compile(r"\b(?:U1q|Rz|RZZ|ZZ|Rxxyyzz)\b")
_LONGEST_SIZE = 18  # digits; any more are over every limit


def read(text: str, name: str, folder: Path, flattens: bool) -> QuantumCircuit:
    """Read text that has no comments. Unless the caller `flattens`, gates may be of any size."""
    text = _with_includes(text, name, Includes(folder))
    _check_sizes(text, name)
    if flattens:
        _check_definitions(text, name)
    text, assumed = _with_known_gates(text, name)
    try:
        return qasm2.loads(
            text, custom_instructions=assumed, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
        )
    except RecursionError:
        raise CanopusError(f"{name}: the program is nested too deeply") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        message = str(getattr(error, "message", error)) or type(error).__name__
        raise parser_error(name, message) from None


def _with_includes(text: str, name: str, includes: Includes) -> str:
    """Put each included file on the line of its include, so that lines keep their numbers."""

    def include(match: re.Match[str]) -> str:
        line_ends = "\n" * match[0].count("\n")
        if is_built_in(match[2]):
            return 'include "qelib1.inc";' + line_ends
        place = f"{name}, line {line_of(match.string, match.start())}"
        with includes.opened(match[2], place) as (inner_name, inner):
            inner = _with_includes(inner, inner_name, includes)
        if version := VERSION_LINE.match(inner):
            inner = inner[version.end() :]
        return inner.replace("\n", " ") + line_ends

    return _once_included(_INCLUDE.sub(include, _without_pragmas(text, name)))


def _once_included(text: str) -> str:
    """Drop every include of `qelib1.inc` but the first.

    The built-in libraries all stand for `qelib1.inc`, which the parser takes only once.
    """
    before, include, after = text.partition('include "qelib1.inc";')
    return before + include + after.replace('include "qelib1.inc";', "")


def _without_pragmas(text: str, name: str) -> str:
    """Remove the pragmas, with a warning for the first."""
    for number, pragma in enumerate(_PRAGMA.finditer(text)):
        try:
            message = pragma_warning(pragma[1])
        except ValueError as error:
            raise error_at(pragma, name, str(error)) from None
        if number == 0:
            warnings.warn(str(error_at(pragma, name, message)), stacklevel=2)
    return _PRAGMA.sub("", text)


def _with_known_gates(text: str, file: str) -> tuple[str, list[qasm2.CustomInstruction]]:
    """Find the gates that a file uses without defining them, and rename those in capitals."""
    declared = {name: kind for kind, name in _DECLARED.findall(text)}
    # An `opaque` line for one of the gates that old releases of Qiskit built in means that gate.
    assumed = [
        gate
        for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if declared.get(gate.name, "opaque") == "opaque"
    ]
    known = dict(known_gates())
    if "gphase" in text and "gphase" not in declared:
        text = _GLOBAL_PHASE.sub(_without_operands, text)
        known["gphase"] = KnownGate(1, 0, GlobalPhaseGate)
    called = set(_CALL.findall(text)) & (known.keys() - declared.keys())
    if unclear := called & IONQS_GATES:
        call = next(call for call in _CALL.finditer(text) if call[1] in unclear)
        line = line_of(text, call.start(1))
        raise CanopusError(f"{file}, line {line}: {UNKNOWN_UNIT.format(name=call[1])}")
    if 'include "qelib1.inc";' not in text:
        assumed = [replace(gate, builtin=True) if gate.name in called else gate for gate in assumed]
    legacy = {"U", "CX", *(gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS)}
    for name in sorted(called - legacy):
        num_angles, num_qubits, build = known[name]
        assumed.append(
            qasm2.CustomInstruction(
                _in_lower_case(name), num_angles, num_qubits, build, builtin=True
            )
        )
    return _CAPITALISED.sub(lambda match: _in_lower_case(match[0]), text), assumed


def _without_operands(global_phase: re.Match[str]) -> str:
    """Rewrite a `gphase` statement with its angle alone, on as many lines as before."""
    statement = global_phase[0]
    angle = global_phase[1]
    lost_line_ends = statement.count("\n") - angle.count("\n")
    return f"gphase{angle};" + "\n" * lost_line_ends


def _in_lower_case(name: str) -> str:
    """Prefix a name that starts with a capital, as the parser takes none such."""
    return f"hqs_{name}" if name[0].isupper() else name


def _check_definitions(text: str, name: str) -> None:
    """Refuse a gate whose definition would expand past the limit on operations."""
    sizes: dict[str, int] = {}
    for match in _DEFINITION.finditer(text):
        size = 1 + sum(sizes.get(word, 1) for word in _CALL.findall(match[2]))
        if size > MAX_OPERATIONS:
            cause = f"the gate {match[1]!r} expands past the limit of {MAX_OPERATIONS} operations"
            raise error_at(match, name, cause)
        sizes[match[1]] = size


def _check_sizes(text: str, name: str) -> None:
    """Refuse text with too many qubits, bits or operations.

    The parser builds every bit and every broadcast gate before anything can be counted.
    """
    totals = {"q": 0, "c": 0}
    sizes = {}
    for match in _REGISTER.finditer(text):
        kind, register, digits = match.groups()
        what = "qubits" if kind == "q" else "bits"
        limit = MAX_QUBITS if kind == "q" else MAX_CLASSICAL_BITS
        size = int(digits[:_LONGEST_SIZE])
        totals[kind] += size
        if totals[kind] > limit:
            raise error_at(match, name, f"the {what} are over the limit of {limit}")
        if kind == "q":
            sizes[register] = size
    operations = text.count(";")
    if operations * max(sizes.values(), default=1) > MAX_OPERATIONS:
        for statement in text.split(";"):
            whole_registers = re.findall(r"(?<!\w)(\w+)\s*(?:,|->|\Z)", statement)
            operations += max((sizes.get(each, 0) for each in whole_registers), default=0)
    if operations > MAX_OPERATIONS:
        raise CanopusError(f"{name} has more operations than the limit of {MAX_OPERATIONS}")
