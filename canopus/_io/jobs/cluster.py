"""A Dask client: for the user's scheduler, or for local processes that end with it."""

import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

import dask
import psutil
from distributed import Client, LocalCluster

from canopus._core.base.errors import CanopusError

_CONNECT_SECONDS = 5  # before a scheduler counts as unreachable; short, so a typo fails soon
_POLL_SECONDS = 0.05  # between looks for the first local worker
_ORPHAN_SECONDS = 60  # that a worker waits for its scheduler before it ends
# Settings that keep Dask from taking long jobs and large inputs for faults.
_LOCAL_SETTINGS = {
    "distributed.scheduler.worker-ttl": None,  # decoders hold the interpreter for minutes
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


def connect(scheduler: str | None, workers: int) -> AbstractContextManager[Client]:
    """Open a client for the scheduler at this address, or for None, for new local workers."""
    return _local_client(workers) if scheduler is None else _remote_client(scheduler)


def _remote_client(address: str) -> Client:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise CanopusError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        warnings.warn(f"waiting for workers to join {address}", stacklevel=2)
    return client


@contextmanager
def _local_client(workers: int) -> Iterator[Client]:
    """Start a scheduler and its workers, and yield a client once a worker has joined.

    Workers start as commands: spawned ones would run a user's unguarded script again.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS | {"temporary-directory": scratch}))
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
            time.sleep(_POLL_SECONDS)
        yield client


def start_workers(address: str, count: int, scratch: str) -> subprocess.Popen[bytes]:
    """Start a process that runs `count` workers of one thread each, for this scheduler."""
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address]
    command += ["--host", "127.0.0.1"]
    command += ["--nworkers", str(count), "--nthreads", "1", "--memory-limit", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--death-timeout", str(_ORPHAN_SECONDS)]
    command += ["--local-directory", scratch]
    return subprocess.Popen(
        command,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},  # so they find the same code
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def stop_workers(process: subprocess.Popen[bytes]) -> None:
    """Kill the process from `start_workers`, and its descendants.

    They hold nothing worth a graceful end, which would wait for the jobs that are running.
    """
    with suppress(psutil.NoSuchProcess):
        descendants = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for descendant in descendants:
            with suppress(psutil.NoSuchProcess):
                descendant.kill()
    process.wait()
