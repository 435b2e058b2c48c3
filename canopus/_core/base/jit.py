"""The decorators that own every Numba option, with the cache of compiled kernels."""

import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from canopus._core.base import background, numba_pipeline, numba_private  # noqa: F401 (it listens)
from canopus._core.base.files import cache_directory
from canopus._core.base.package import PACKAGE

_IMPORT = re.compile(r"^from canopus\.([\w.]+) import (\([^)]*|[\w, ]*)", re.MULTILINE)
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code never allocates: callers hand it every array.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS |= numba_private.without_reference_counting()
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_HELPER_OPTIONS |= numba_pipeline.helper_options()

# Conversions that pin a compiled variable's machine type, which would otherwise be compiled for
# twice. To the type checker their results are ordinary numbers.
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)
boolean = cast(Callable[[Any], bool], np.bool_)
float32 = cast(Callable[[Any], float], np.float32)


def helper(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return cast(_Function, numba.njit(**_HELPER_OPTIONS, forceinline=True)(function))


def inlined(function: _Function) -> _Function:
    """A large helper with one caller. Pasted into that, it is optimised once and not twice."""
    return cast(_Function, numba.njit(**_OPTIONS, inline="always")(function))


def subroutine(function: _Function) -> _Function:
    """A helper that is large and seldom called, so that it is not copied into each caller."""
    # Left unset, `forceinline` would be inherited from the first helper that calls this one.
    return cast(_Function, numba.njit(**_HELPER_OPTIONS, forceinline=False)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    compiled: Any = numba.njit(**_OPTIONS, **numba_pipeline.kernel_options())(function)
    if compiled is function:
        return _interpreted(function)
    folder = _cache_for(Path(inspect.getfile(function)))
    if folder is not None:
        config: Any = numba.config
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            numba_private.enable_caching(compiled)
        finally:
            config.CACHE_DIR = users_folder
        numba_private.compile_in_one_process(compiled, folder / f"{function.__name__}.lock")
    return cast(_Function, compiled)


def _interpreted(function: _Function) -> _Function:
    """Under NUMBA_DISABLE_JIT: fields are attributes and hashes overflow, as in compiled code."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments))

    return cast(_Function, call)


class _Record(np.void):  # type: ignore[misc]
    """A record whose fields are attributes, even those named like NumPy's own `item` or `size`."""

    def __getattribute__(self, name: str) -> Any:
        fields = np.void.__getattribute__(self, "dtype").fields
        return self[name] if name in fields else np.void.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _with_attributes(value: Any) -> Any:
    if isinstance(value, tuple):
        members = map(_with_attributes, value)
        return tuple(members) if type(value) is tuple else type(value)(*members)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((_Record, value.dtype)))
    return value


@cache
def _cache_for(source: Path) -> Path | None:
    """Numba notices edits to a kernel's own file only, so the folder is named for all it uses."""
    return cache_directory(f"kernels/{_digest(source)[:16]}")


@cache
def _digest(source: Path) -> str:
    """Of a module, what it imports, and in turn what the compiled modules among those import."""
    text = source.read_text("utf-8")
    is_compiled = source.name == "jit.py" or f"from {__name__} import" in text
    imported = _imported_files(text) if is_compiled else []
    others = "".join(_digest(file) for file in imported if file != source)
    return hashlib.sha256((text + others).encode()).hexdigest()


def _imported_files(text: str) -> list[Path]:
    """List the modules of ours that a source imports, whether whole or for some of their names."""
    files = []
    for origin, names in _IMPORT.findall(text):
        path = PACKAGE.joinpath(*origin.split("."))
        modules = [path / name for name in re.findall(r"\w+", names)] if path.is_dir() else [path]
        files += [module.with_suffix(".py") for module in modules]
    return [file for file in files if file.exists()]
