"""What all parts of the reader share: the place in the file, the names, and the work done."""

import math
import warnings
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING, MAX_OPERATIONS
from canopus._io.formats.dialects import Dialect
from canopus._io.formats.qasm3.values import ProgramError

Scope = ChainMap[str, Any]
_MOST_SCOPES = 3 * MAX_NESTING  # blocks, calls and gates may each nest up to the limit
_CONSTANTS = {
    **dict.fromkeys(["pi", "π"], math.pi),
    **dict.fromkeys(["tau", "τ"], math.tau),
    **dict.fromkeys(["euler", "ℇ"], math.e),
}


class Place(NamedTuple):
    file: str
    line: int

    def error(self, cause: object) -> CanopusError:
        return CanopusError(f"{self.file}, line {self.line}: {cause!s:.300}")


class Context:
    """The state of one reading."""

    def __init__(self, name: str, has_real_angles: bool, dialect: Dialect) -> None:
        self.dialect = dialect
        self.has_real_angles = has_real_angles  # as in version 2, where `rx(1/2)` is not rounded
        self.place = Place(name, 1)
        self.scope: Scope = ChainMap({}, _CONSTANTS)
        self.operations = 0  # so far, with every definition expanded
        self._depth = 0
        self._warnings: set[str] = set()

    @property
    def is_global(self) -> bool:
        return len(self.scope.maps) == 2  # the built-in constants, and the program's own names

    def declare(self, name: str, meaning: object) -> None:
        if name in self.scope.maps[0]:
            raise ProgramError(f"{name!r} is already defined")
        self.scope[name] = meaning

    @contextmanager
    def inside(self, scope: Scope, file: str | None = None) -> Iterator[None]:
        """Read a body in its own scope, and then come back to this statement."""
        if self._depth >= _MOST_SCOPES:
            raise ProgramError(f"definitions and blocks are nested past the limit of {MAX_NESTING}")
        outer_scope = self.scope
        outer_place = self.place
        self.scope = scope
        self.place = Place(file or outer_place.file, outer_place.line)
        self._depth += 1
        try:
            yield
        finally:
            self.scope = outer_scope
            self.place = outer_place
            self._depth -= 1

    def spend(self, operations: int) -> None:
        self.operations += operations
        check_operations(self.operations)

    def warn(self, message: str) -> None:
        """Give each warning once, with the first place that it applies to."""
        if message not in self._warnings:
            self._warnings.add(message)
            warnings.warn(f"{self.place.file}, line {self.place.line}: {message}", stacklevel=2)


def check_operations(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise ProgramError(f"written out, this is over the limit of {MAX_OPERATIONS} operations")
