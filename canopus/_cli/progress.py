"""Showing long runs, and the one-off compilation, on a terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from canopus._core.base.compiling import notice
from canopus._core.base.progress import listener

_REFRESH_SECONDS = 0.5


class _Status:
    """What is going on now."""

    def __init__(self) -> None:
        self.stage, self.done, self.total = "reading", 0, 0

    def update(self, stage: str, done: int, total: int) -> None:
        self.stage, self.done, self.total = stage, done, total

    def __str__(self) -> str:
        if notice.depth:
            return "compiling for this machine (first run only)"
        return self.stage + (f", {self.done} of {self.total}" if self.total else "")


def _draw(status: _Status, finished: threading.Event) -> None:
    if finished.wait(_REFRESH_SECONDS):
        return
    from tqdm import tqdm

    with tqdm(desc=str(status), bar_format="[{elapsed}] {desc}", leave=False) as line:
        while not finished.wait(_REFRESH_SECONDS):
            line.set_description_str(str(status))


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    status, finished = _Status(), threading.Event()
    painter = threading.Thread(target=_draw, args=(status, finished))
    token = listener.set(status.update)
    notice.is_due = False
    painter.start()
    try:
        yield
    finally:
        finished.set()
        painter.join()
        listener.reset(token)
