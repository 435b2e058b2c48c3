"""Running jobs, with a journal of a file for each result, so that an interruption loses none."""

import json
import os
import pickle
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from tqdm.auto import tqdm

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import make_folder, write_whole
from canopus._core.base.limits import check_whole
from canopus._core.base.threads import thread_count, thread_limit
from canopus._io.jobs.fingerprint import code_fingerprint, fingerprint

_VERSION = 1  # of the format of the journal's entries


class Job(NamedTuple):
    """A piece of work for a worker."""

    key: str  # a fingerprint of everything that the result depends on
    call: Callable[[], Any]  # holds its inputs, as workers share no disk; returns plain JSON data


class Outcome(NamedTuple):
    """A job's result, or None and the reason why it failed."""

    result: Any
    error: str = ""


class Runner(ExitStack):
    """A context in which to run jobs on Dask, reusing the results in the journal.

    It connects when the first job has to run, and stays connected until its block ends.
    """

    def __init__(
        self, output: str | os.PathLike[str] | None, scheduler: str | None, workers: int | None
    ) -> None:
        super().__init__()
        if workers is not None:
            check_whole("workers", workers, 1)
        if workers is not None and scheduler is not None:
            raise CanopusError("give either workers or a scheduler, whose cluster has its own")
        self.output = None if output is None else Path(output)
        self._journal = Journal(self.output)
        self._scheduler = scheduler
        self._workers = workers or thread_count()
        self._client: Any = None

    def run(self, jobs: Sequence[Job], title: str) -> list[Outcome]:
        """Return each job's outcome, in order. `title` labels the progress bar."""
        keys = [fingerprint(job.key, code_fingerprint()) for job in jobs]
        stored = {key: self._journal.read(key) for key in keys}
        outcomes = {key: Outcome(result) for key, result in stored.items() if result is not None}
        waiting = {key: job for key, job in zip(keys, jobs, strict=True) if key not in outcomes}
        if waiting:
            with tqdm(
                total=len(stored),
                initial=len(outcomes),
                desc=title,
                unit="job",
                disable=None,
                leave=False,
            ) as bar:
                outcomes |= self._compute(waiting, bar)
        return [outcomes[key] for key in keys]

    def _compute(self, jobs: dict[str, Job], bar: tqdm) -> dict[str, Outcome]:
        """Run the jobs on the workers, and write each success to the journal as it arrives."""
        from distributed import KilledWorker, as_completed

        from canopus._io.jobs.cluster import connect

        if self._client is None:
            self._client = self.enter_context(connect(self._scheduler, self._workers))
        # As bytes, the inputs are not searched through by Dask or opened by the scheduler.
        payloads = [pickle.dumps(job.call) for job in jobs.values()]
        futures = self._client.map(_perform, payloads, code=code_fingerprint(), pure=False)
        keys = dict(zip(futures, jobs, strict=True))
        outcomes = {}
        for future in as_completed(futures, loop=self._client.loop):
            if future.cancelled():
                raise CanopusError("the Dask scheduler was lost; run again to resume")
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(None, "its worker died repeatedly, perhaps out of memory")
            except Exception as error:
                outcome = Outcome(None, _reason(error))
            if not outcome.error:
                self._journal.write(keys[future], outcome.result)
            outcomes[keys[future]] = outcome
            future.release()  # or the loss of its worker would have it computed again
            bar.update()
        return outcomes


def _perform(payload: bytes, code: str) -> Outcome:
    """Run a pickled job on a worker, if the worker's `code_fingerprint` is `code`."""
    if code != code_fingerprint():
        return Outcome(None, "the worker has other releases of Canopus, Qiskit or gulps")
    token = thread_limit.set(1)  # Dask already has a job on every core
    try:
        return Outcome(pickle.loads(payload)())
    except Exception as error:
        return Outcome(None, _reason(error))
    finally:
        thread_limit.reset(token)


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, CanopusError) else f"{type(error).__name__}: {error}"


def warn_of_failures(errors: Sequence[str]) -> None:
    """Warn once if any case failed. `errors` has an empty string for each that did not."""
    if failed := [error for error in errors if error]:
        message = f"{len(failed)} of {len(errors)} cases failed, the first because: {failed[0]}"
        warnings.warn(message, stacklevel=3)


class Journal:
    """Finished jobs' results by key, in the output folder. Without one, it keeps nothing."""

    def __init__(self, output: Path | None) -> None:
        self._folder = None if output is None else make_folder(make_folder(output) / ".finished")

    def read(self, key: str) -> Any:
        """Return a stored result; None if its entry is missing, damaged or from a later release."""
        if self._folder is None:
            return None
        try:
            entry = json.loads((self._folder / f"{key}.json").read_bytes())
            return entry["result"] if entry["version"] == _VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, key: str, result: object) -> None:
        if self._folder is not None:
            entry = json.dumps({"version": _VERSION, "result": result})
            write_whole(self._folder / f"{key}.json", entry.encode())
