"""Running trials on every core. Results come back in order, so the core count changes nothing."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from canopus._core.base.errors import CanopusError
from canopus._core.base.progress import report

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# For rustworkx's `parallel_threshold`. A process that forks once rustworkx has started its own
# threads leaves its child waiting for them.
NEVER_PARALLEL = 2**30

thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_stop_flag: ContextVar[np.ndarray | None] = ContextVar("stop_flag", default=None)


def thread_count() -> int:
    if limit := thread_limit.get():
        return limit
    if setting := os.environ.get("CANOPUS_NUM_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise CanopusError(f"CANOPUS_NUM_THREADS must be a positive number, not {setting!r}")
        return int(setting)
    if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE":
        return 1  # Qiskit already has a process on every core
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Stopped(Exception):
    """Ends a task whose result nobody waits for any longer."""


def stop_flag() -> np.ndarray:
    """Return the (1,) flag that is set when this thread's task should stop, for a kernel to read.

    Python handles Ctrl-C only in the main thread, and only between calls of compiled code.
    """
    flag = _stop_flag.get()
    return np.zeros(1, bool) if flag is None else flag


def check_stop() -> None:
    if stop_flag()[0]:
        raise _Stopped


def run_all(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], stage: str = ""
) -> list[_Result]:
    """Run the tasks on every core. Progress is reported if the stage has a name."""
    inherited = _stop_flag.get()
    flag = stop_flag()
    # A pool that outlived the call would be left without its threads in a forked process.
    pool = ThreadPoolExecutor(thread_count(), initializer=_stop_flag.set, initargs=(flag,))
    results: list[_Result] = []
    tell = report if stage else lambda *_: None
    try:
        tell(stage, 0, len(tasks))
        for result in pool.map(work, tasks):
            results.append(result)
            tell(stage, len(results), len(tasks))
    finally:
        if inherited is None:
            flag[0] = True
        pool.shutdown(cancel_futures=True)
    return results
