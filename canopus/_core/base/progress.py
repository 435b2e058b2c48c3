"""How long work tells whoever is watching, if anyone is, how far it has got."""

from collections.abc import Callable
from contextvars import ContextVar

# Called with the name of a stage, the steps done and the steps in all (0 if not known).
listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    if (listen := listener.get()) is not None:
        listen(stage, done, total)
