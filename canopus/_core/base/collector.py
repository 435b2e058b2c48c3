"""Pausing Python's cycle collector, which would walk a long circuit again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def collect_new_cycles() -> None:
    """Free the cycles among objects made since the last call, which are all that it walks."""
    gc.collect(0)
