"""Compiling the frame search on a second core, while a first call compiles the rest.

Numba compiles one function at a time in a process, and the frame search is about half of the work.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from numba.core import event

from canopus._core.base.files import cache_directory
from canopus._core.base.threads import thread_count

_FIRST_OF_A_ROUTING = "canopus._routing.lowering."  # only Qiskit circuits pass through this package


def start_warm_up(job: str) -> subprocess.Popen[bytes]:
    """Start a job of `canopus._warm_up` in a process that imports what this one would."""
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "CANOPUS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "canopus._warm_up", job],
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )


class _Starter(event.Listener):
    def __init__(self) -> None:
        self._is_due = True

    def on_start(self, event: event.Event) -> None:
        module = str(event.data["dispatcher"].py_func.__module__)
        if not self._is_due or not module.startswith(_FIRST_OF_A_ROUTING):
            return
        self._is_due = False
        is_python = bool(sys.executable) and not getattr(sys, "frozen", False)
        if is_python and thread_count() > 1 and cache_directory("kernels") is not None:
            with suppress(OSError):  # then this process compiles it when it is needed
                atexit.register(_end, start_warm_up("frames"), os.getpid())

    def on_end(self, event: event.Event) -> None:
        pass


def _end(process: subprocess.Popen[bytes], parent: int) -> None:
    """Leave nothing running. The kernels that are finished by now stay in the cache."""
    if os.getpid() == parent:
        process.kill()
        process.communicate()


event.register("numba:compile", _Starter())
