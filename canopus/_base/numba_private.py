"""Every use of Numba's private parts. Without them, Canopus is only slower."""

import contextlib
import pickle
from typing import Any

try:
    from numba.core.caching import FunctionCache
    from numba.core.cpu import CPUTargetOptions
except ImportError:
    FunctionCache = CPUTargetOptions = object  # type: ignore[assignment,misc]


def without_reference_counting() -> dict[str, bool]:
    """It would dominate small functions that take many arrays."""
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def enable_caching(kernel: Any) -> None:
    is_known = hasattr(FunctionCache, "_load_overload") and hasattr(kernel, "_cache")
    if is_known and without_reference_counting():
        kernel._cache = _KernelCache(kernel.py_func)
    else:
        kernel.enable_caching()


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
