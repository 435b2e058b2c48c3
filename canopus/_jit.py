"""The decorators that own every Numba option."""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from canopus._files import cache_directory

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code never allocates: callers hand it every array. Without Numba's runtime there is no
# reference counting either, which would otherwise dominate small functions that take many arrays.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

# Conversions that pin a compiled variable's machine type, which would otherwise be compiled for
# twice. To the type checker their results are ordinary numbers.
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)
float32 = cast(Callable[[Any], float], np.float32)


def helper(function: _Function) -> _Function:
    """Compile a function that only other compiled functions of its package call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is function:
        return _interpreted(function)
    folder = _cache_for(Path(inspect.getfile(function)).parent)
    if folder is not None:
        config: Any = numba.config
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            compiled._cache = _KernelCache(function)
        finally:
            config.CACHE_DIR = users_folder
    return cast(_Function, compiled)


def _interpreted(function: _Function) -> _Function:
    """Under NUMBA_DISABLE_JIT: fields are attributes and hashes overflow, as in compiled code."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments))

    return cast(_Function, call)


def _with_attributes(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_with_attributes, value))
    return value.view(np.recarray) if isinstance(value, np.ndarray) and value.dtype.names else value


class _KernelCache(FunctionCache):
    """The cache is only a convenience, so a damaged entry or a full disk must not stop a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, which takes longer than a small circuit's
        # routing. Code that does without Numba's runtime needs none of it.
        try:
            return self._load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


@cache
def _cache_for(package: Path) -> Path | None:
    """Numba notices edits to a kernel's own file only, so the folder is named for all of them."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in [Path(__file__).with_name("_heap.py"), *sorted(package.glob("*.py"))]:
        text = source.read_bytes()
        if b"canopus._jit" in text:
            digest.update(text)
    return cache_directory(f"kernels/{digest.hexdigest()[:16]}")
