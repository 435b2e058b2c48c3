"""Telling whose dialect a file is in, for the gates that mean different things to their makers."""

import re
from collections.abc import Collection
from enum import Enum, auto

from canopus._io.formats.gate_library import BRAKETS_GATES, IONQS_GATES, ONLY_BRAKETS, known_gates

_LIBRARY = re.compile(r"""\binclude\s*["'](stdgates|qelib1|hqslib1\w*)\.inc""", re.IGNORECASE)
_INCLUDE = re.compile(r"""\binclude\s*["']""")
_DEFINED = re.compile(r"\b(?:gate|def)\s+(\w+)")
# A name that starts a statement or follows a condition or a modifier, and is not assigned to.
_CALLED = re.compile(r"(?:^|[;{}@)]|\belse\b)[ \t]*(\w+)(?=\s*\(|\s+[\w$])", re.MULTILINE)
_BRAKETS_PRAGMA = re.compile(r"\bpragma\s+braket\b")
# How Braket's SDK starts a program that measures.
_BRAKETS_HEAD = re.compile(r"\s*OPENQASM 3\.0;\s*(?:input float \w+;\s*)*bit\[\d+\] b;")
UNKNOWN_UNIT = (
    "the angles of {name} are turns for IonQ and radians for Braket, and the file does not show "
    "which; define the gate in the file, or write `r`, `rxx` and `rzz`, which take radians"
)
UNKNOWN_PHASE = (
    "under a control or a fractional power the phase of U matters, and the file does not show "
    "whose it is; write `u` for Braket's and Qiskit's gate, or for the specification's include "
    '"stdgates.inc" and use none of the gates and pragmas of Braket'
)


class Dialect(Enum):
    STANDARD = auto()  # U has the specification's phase
    IONQ = auto()  # so has U here, and the angles of IonQ's gates are in turns
    BRAKET = auto()  # U has Qiskit's phase, and all angles are in radians
    BARE = auto()  # no library, and no sign of whose the file is
    MIXED = auto()  # signs of Braket beside a library, or includes that may be anyone's


def dialect_of(text: str) -> Dialect:
    """Tell the dialect of OpenQASM 3 from its includes and the gates that it leaves undefined."""
    defined = set(_DEFINED.findall(text))
    assumed = (set(_CALLED.findall(text)) & known_gates().keys()) - defined - {"U"}
    has_pragma = bool(_BRAKETS_PRAGMA.search(text))
    if libraries := {name.lower() for name in _LIBRARY.findall(text)}:
        if has_pragma or assumed & ONLY_BRAKETS:
            return Dialect.MIXED
        is_native = "stdgates" in libraries and _has_ionqs_own(assumed)
        return Dialect.IONQ if is_native else Dialect.STANDARD
    if has_pragma:
        return Dialect.BRAKET
    if _INCLUDE.search(text):
        return Dialect.MIXED  # it may define the gates that seem to be Braket's
    if assumed & ONLY_BRAKETS:
        return Dialect.BRAKET
    if defined:
        return Dialect.BARE if assumed else Dialect.STANDARD
    is_like_brakets = assumed <= BRAKETS_GATES if assumed else _BRAKETS_HEAD.match(text)
    return Dialect.BRAKET if is_like_brakets else Dialect.BARE


def _has_ionqs_own(names: Collection[str]) -> bool:
    """IonQ has a `zz` in turns among its native gates, and one in radians among the others."""
    return any(name in names for name in IONQS_GATES - {"zz"})
