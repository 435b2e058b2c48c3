"""A Dask client: for the user's scheduler, or for local processes that end with it."""

import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dask
import psutil
from distributed import Client, LocalCluster

from canopus._base.errors import CanopusError

_CONNECT_SECONDS = 5
_QUIET = {
    "distributed.scheduler.worker-ttl": None,  # decoders hold the interpreter for minutes
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    with _local(workers) if scheduler is None else _remote(scheduler) as client:
        yield client


def _remote(address: str) -> Client:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise CanopusError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        warnings.warn(f"waiting for workers to join {address}", stacklevel=2)
    return client


@contextmanager
def _local(workers: int) -> Iterator[Client]:
    """Workers start as commands: spawned ones would run a user's unguarded script again."""
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set(_QUIET | {"temporary-directory": scratch}))
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
        process = start_workers(cluster.scheduler_address, workers, scratch)
        stack.callback(stop_workers, process)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        while not client.nthreads():
            if process.poll() is not None:
                raise CanopusError(f"Dask's workers did not start (exit status {process.poll()})")
            time.sleep(0.05)
        yield client


def start_workers(address: str, count: int, scratch: str) -> subprocess.Popen[bytes]:
    command = [
        sys.executable,
        "-P",
        "-m",
        "distributed.cli.dask_worker",
        address,
        "--host",
        "127.0.0.1",
    ]
    command += ["--nworkers", str(count), "--nthreads", "1", "--memory-limit", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--death-timeout", "60"]
    return subprocess.Popen(
        [*command, "--local-directory", scratch],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},  # so they find the same code
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def stop_workers(process: subprocess.Popen[bytes]) -> None:
    """They hold nothing worth a graceful end, which would wait for the jobs that are running."""
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()
