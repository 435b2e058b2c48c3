"""The SWAP search as the circuits of a batch share it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

from canopus._base.sharing import Batch, current_batch, unshared
from canopus._device.coupling import CouplingGraph
from canopus._ir.program import Program
from canopus._ir.settings import Options
from canopus._swaps.strategy import Search

_Call = tuple[str, tuple[Any, ...] | None]  # a method and its arguments, or a property and None


def search_for(
    program: Program,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    options: Options,
    known: Mapping[int, int] | None,
) -> Search:
    """Return a search, which within a batch runs only if no earlier circuit has asked the same."""
    batch = current_batch.get()
    if batch is None:
        return Search(program, coupling, pins, options, known)
    key = batch.key(program, batch.digest_of(coupling, _searched_parts), pins, options, known)
    return cast(Search, _SharedSearch(batch, key, (program, coupling, pins, options, known)))


def _searched_parts(coupling: CouplingGraph) -> list[Any]:
    """List all that the search reads of a coupling graph."""
    sites = [coupling.usable, coupling.readout, coupling.pulse, coupling.chiplets]
    edges = [coupling.edges, coupling.edge_isa, coupling.weights]
    links = [coupling.congestion, coupling.swaps_on_links]
    tables = [coupling.lacking, coupling.operations, coupling.times]
    return [sites, edges, links, tables, coupling.is_calibrated]


class _SharedSearch:
    """A proxy for a `Search` that takes its answers from the batch where it can.

    A search has state, so an answer's key holds all the calls before it.
    """

    def __init__(self, batch: Batch, key: bytes, arguments: tuple[Any, ...]) -> None:
        self._batch = batch
        self._key = key
        self._arguments = arguments
        self._skipped: list[_Call] = []

    def __getattr__(self, name: str) -> Any:
        if isinstance(getattr(Search, name), property | cached_property):
            return self._answer((name, None))
        return lambda *arguments: self._answer((name, arguments))

    @cached_property
    def _search(self) -> Search:
        return Search(*self._arguments)

    def _answer(self, call: _Call) -> Any:
        self._key = self._batch.key(self._key, call)
        self._skipped.append(call)
        return self._batch.answer(self._key, self._catch_up)

    def _catch_up(self) -> Any:
        """Make the calls that were answered from the batch, and then the latest."""
        with unshared():
            for name, arguments in self._skipped:
                member = getattr(self._search, name)
                found = member if arguments is None else member(*arguments)
        self._skipped.clear()
        return found
