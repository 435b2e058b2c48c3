"""`canopus precompile`: compile every kernel now, so that no later call waits for one."""

import argparse
import os
import time

from canopus._cli.progress import progress_on_terminal
from canopus._core.base.background import start_warm_up
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import cache_directory
from canopus._core.base.threads import run_all
from canopus._warm_up import JOBS


def run(_: argparse.Namespace) -> None:
    folder = cache_directory("kernels")
    if folder is None:
        root = os.environ.get("CANOPUS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
        raise CanopusError(
            f"the cache folder {root or 'of this user'} cannot be written to; "
            "set CANOPUS_CACHE_DIR to one that can"
        )
    began = time.perf_counter()
    with progress_on_terminal():
        run_all(_warm_up, list(JOBS), "compiling")
    print(f"The kernels are in {folder} ({time.perf_counter() - began:.0f} s).")


def _warm_up(job: str) -> None:
    process = start_warm_up(job)
    _, errors = process.communicate()
    if process.returncode:
        lines = errors.decode(errors="replace").splitlines() or [f"status {process.returncode}"]
        raise CanopusError(f"compiling the kernels for {job} failed: {lines[-1]}")
