"""The decorators that own every Numba option."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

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
    folder = _cache_for(Path(inspect.getfile(function)).parent)
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return cast(_Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


@cache
def _cache_for(package: Path) -> Path | None:
    """Numba notices edits to a kernel's own file only, so the folder is named for all of them."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in sorted(package.glob("*.py")):
        text = source.read_bytes()
        if b"canopus._jit" in text:
            digest.update(text)
    return cache_directory(f"kernels/{digest.hexdigest()[:16]}")
