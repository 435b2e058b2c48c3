"""Every use of Numba's private parts. Without them, Canopus is only slower."""

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

import numba
from filelock import AcquireReturnProxy, BaseFileLock, FileLock

from canopus._core.base.compiling import notice
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import write_whole

try:
    from numba.core.caching import FunctionCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.cpu import CPUTargetOptions
    from numba.core.serialize import dumps
except ImportError:
    FunctionCache = CPUTargetOptions = object  # type: ignore[assignment,misc]
    global_compiler_lock = contextlib.nullcontext()  # type: ignore[assignment]

_DIGEST_BYTES = 32
_LONGEST_COMPILATION = 120  # seconds; the longest takes under 15 on an idle core


def without_reference_counting() -> dict[str, bool]:
    """It would dominate small functions that take many arrays."""
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def enable_caching(kernel: Any) -> None:
    is_known = hasattr(FunctionCache, "_load_overload") and hasattr(kernel, "_cache")
    if is_known and without_reference_counting():
        kernel._cache = _KernelCache(kernel.py_func)
    else:
        kernel.enable_caching()


def compile_in_one_process(kernel: Any, lock_file: Path) -> None:
    """Make a process wait for a kernel that another is compiling, and then load it."""
    compile_or_load = kernel.compile

    def locked(signature: Any) -> Any:
        # Numba's own lock comes first, so that no two threads take the two in opposite orders.
        with global_compiler_lock, contextlib.ExitStack() as held:
            with contextlib.suppress(OSError, NotImplementedError):  # a time-out among them
                held.enter_context(_acquired(FileLock(lock_file)))
            return compile_or_load(signature)

    kernel.compile = locked


def _acquired(lock: BaseFileLock) -> AcquireReturnProxy:
    with contextlib.suppress(TimeoutError):
        return lock.acquire(blocking=False)
    notice.begin()
    try:
        return lock.acquire(timeout=_LONGEST_COMPILATION)
    finally:
        notice.end()


class _KernelCache(FunctionCache):
    """The cache is only a convenience, so a damaged entry or a full disk must not stop a run."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, which takes longer than a small circuit's
        # routing. Code that does without Numba's runtime needs none of it.
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError, CanopusError):
            super().save_overload(sig, data)


class _CheckedFiles:
    """A file for each compiled signature, which opens with a digest of the rest.

    Damaged machine code can unpickle and then crash the process, so it must never be loaded.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder = folder
        self._stem = stem

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return self._folder / f"{self._stem}.{digest[:16]}.nbc"

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        stored = content[_DIGEST_BYTES:]
        if hashlib.sha256(stored).digest() != content[:_DIGEST_BYTES]:
            return None
        stored_key, data = pickle.loads(stored)
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        stored = dumps((key, data))
        write_whole(self._path(key), hashlib.sha256(stored).digest() + stored)

    def flush(self) -> None:
        """Numba calls this when it compiles a function again; there is no index to empty."""
