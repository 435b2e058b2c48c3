"""Sharing the work of a search among the circuits of one batch."""

import hashlib
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

_Value = TypeVar("_Value")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_SCALARS = (float, int, str, bytes, np.generic, type(None))
_MOST_BYTES = 2**26  # a few hundred plans of 10,000 gates each


class Batch:
    """The answers that searches have given, by a digest of their inputs.

    An exact batch only saves time: each circuit gets what it would get alone. Any other leaves
    real numbers out of the digest. Those are prices, on which no plan's correctness rests, so
    circuits that differ in their angles alone all get the answers of the first.
    """

    def __init__(self, *, is_exact: bool) -> None:
        self.is_exact = is_exact
        self._answers: dict[bytes, bytes] = {}
        self._bytes = 0
        self._digests: WeakKeyDictionary[Any, bytes] = WeakKeyDictionary()
        self._asked: Counter[bytes] = Counter()

    @contextmanager
    def for_one_circuit(self) -> Iterator[None]:
        self._asked.clear()
        token = current_batch.set(self)
        try:
            yield
        finally:
            current_batch.reset(token)

    def key(self, *inputs: Any) -> bytes:
        key = self._digest(inputs)
        if self.is_exact:
            return key
        # One circuit may ask twice with other prices, and must then get other answers.
        self._asked[key] += 1
        return key + str(self._asked[key]).encode()

    def digest_of(self, owner: _Value, parts: Callable[[_Value], Any]) -> bytes:
        """Return a digest of the parts of an object that never changes, to stand for it in keys."""
        if owner not in self._digests:
            self._digests[owner] = self._digest(parts(owner))
        return self._digests[owner]

    def answer(self, key: bytes, search: Callable[[], _Value]) -> _Value:
        """Return a copy of the answer that this key was given before, or else search."""
        if key in self._answers:
            return cast(_Value, pickle.loads(self._answers[key]))
        found = search()
        stored = pickle.dumps(found)
        if self._bytes + len(stored) <= _MOST_BYTES:
            self._answers[key] = stored
            self._bytes += len(stored)
        return found

    def _digest(self, value: Any) -> bytes:
        digest = hashlib.blake2b(digest_size=20)
        self._feed(digest.update, value)
        return digest.digest()

    def _feed(self, update: Callable[[bytes], None], value: Any) -> None:
        if isinstance(value, np.ndarray):
            self._feed_array(update, value)
        elif isinstance(value, tuple | list):
            update(b"(%d" % len(value))
            for member in value:
                self._feed(update, member)
        elif isinstance(value, _SCALARS):
            if self.is_exact or not isinstance(value, float):
                update(f"{value!r},".encode())
        elif isinstance(value, Mapping):
            self._feed(update, list(value.items()))
        elif isinstance(value, np.random.Generator):
            update(repr(value.bit_generator.state).encode())
        else:
            raise TypeError(f"a {type(value).__name__} cannot be part of a key")

    def _feed_array(self, update: Callable[[bytes], None], array: np.ndarray) -> None:
        dtype = array.dtype
        if dtype.names:
            self._feed(update, [array[name] for name in dtype.names])
            return
        update(f"{dtype.char}{array.shape}".encode())
        if self.is_exact or dtype.kind != "f":
            update(array.tobytes())


current_batch: ContextVar[Batch | None] = ContextVar("current_batch", default=None)


def batch_of_variants() -> Batch | None:
    """Return the current batch if it is one whose circuits follow the first."""
    batch = current_batch.get()
    return None if batch is None or batch.is_exact else batch


def shared(search: _Function) -> _Function:
    """Share a function of arrays and numbers within a batch. Generators advance as if it ran."""

    @wraps(search)
    def call(*arguments: Any, **keywords: Any) -> Any:
        batch = current_batch.get()
        if batch is None:
            return search(*arguments, **keywords)
        values = (*arguments, *keywords.values())
        sources = [each.bit_generator for each in values if isinstance(each, np.random.Generator)]

        def run() -> tuple[Any, list[Any]]:
            with unshared():
                found = search(*arguments, **keywords)
            return found, [source.state for source in sources]

        found, states = batch.answer(batch.key(search.__qualname__, arguments, keywords), run)
        for source, state in zip(sources, states, strict=True):
            source.state = state
        return found

    return cast(_Function, call)


@contextmanager
def unshared() -> Iterator[None]:
    """Run the inside of a shared search, whose parts need no keys of their own."""
    token = current_batch.set(None)
    try:
        yield
    finally:
        current_batch.reset(token)
