"""Saying once, on a terminal, that a long wait is Numba's one-off compilation."""

import sys
import threading

from numba.core import event

_PATIENCE = 1.5  # seconds. Chosen, not measured.
_MESSAGE = "canopus: compiling for this machine (first run only)"


class _Notice(event.Listener):
    """Numba compiles under a lock, so the events of two threads do not interleave."""

    def __init__(self) -> None:
        self.is_due = True  # off once given, or where a progress line says the same
        self._timer: threading.Timer | None = None
        self.depth = 0  # of the compilations under way, as a kernel's helpers nest within its own

    def on_start(self, event: event.Event) -> None:
        if _is_ours(event):
            self.begin()

    def on_end(self, event: event.Event) -> None:
        if _is_ours(event):
            self.end()

    def begin(self) -> None:
        """Note that this process compiles, or waits for another that does."""
        self.depth += 1
        if self.depth == 1 and self.is_due and sys.stderr and sys.stderr.isatty():
            self._timer = threading.Timer(_PATIENCE, self._give)
            self._timer.start()

    def end(self) -> None:
        self.depth -= 1
        if not self.depth and self._timer:
            self._timer.cancel()

    def _give(self) -> None:
        self.is_due = False
        print(_MESSAGE, file=sys.stderr, flush=True)


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("canopus.")


notice = _Notice()
event.register("numba:compile", notice)
