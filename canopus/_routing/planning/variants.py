"""The choices that come before a search: by patches or not, which reading, and on which sites.

Each choice turns one variant of a request into several.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from canopus._core.base.errors import NoRoomError
from canopus._core.base.graphs import graph_of
from canopus._core.ir.tape import NONE
from canopus._routing.patches.patch import PatchOptions
from canopus._routing.planning.request import Request


class Variant(NamedTuple):
    """A request with some choices made, and the patches that its pins came from, if any."""

    request: Request
    patches: Sequence[Sequence[int]] = ()


# It yields its own variants, and is told whether to yield those too that serve only as a fallback.
_Choice = Callable[[Variant, bool], Iterator[Variant]]


def _with_and_without_patches(variant: Variant, _: bool) -> Iterator[Variant]:
    """Yield the variant laid out by patches, as it is, or both.

    On chiplets a layout by patches competes with the search's own, unless it is asked for.
    """
    request = variant.request
    coupling = request.coupling
    if request.patch_options is not None:
        yield _by_patches(variant, request.patch_options, warns=True)
        return
    is_layout_free = not (request.pins or request.returns_home)
    if coupling.has_chiplets and coupling.swaps_on_links and is_layout_free:
        with suppress(NoRoomError):
            yield _by_patches(variant, PatchOptions(), warns=False)
    yield variant


def _by_patches(variant: Variant, options: PatchOptions, *, warns: bool) -> Variant:
    """Return the variant with its qubits pinned where an arrangement of patches puts them."""
    from canopus._routing.patches.arrange import arrange

    request = variant.request
    tape = request.source.outline or request.source.tape
    pairs = tape.rows[tape.rows[:, 2] != NONE, 1:3].tolist()
    graph = graph_of(range(tape.num_qubits), ((a, b, 1) for a, b in pairs))
    arrangement = arrange(graph, request.coupling, options)
    if warns:
        arrangement.warn_of_splits()
    pinned = replace(request, pins=arrangement.sites)
    return variant._replace(request=pinned, patches=arrangement.patches)


def _with_and_without_borrowing(variant: Variant, with_fallbacks: bool) -> Iterator[Variant]:
    """Yield the variant, and if need be its reading with no borrowed qubits.

    Borrowed qubits make wide gates cheaper, but may be pinned far away or out of reach.
    """
    yield variant
    request = variant.request
    read_again = request.source.without_borrowing
    if read_again is not None and (request.pins or with_fallbacks):
        yield variant._replace(request=replace(request, source=read_again()))


def _on_capable_sites_or_all(variant: Variant, with_fallbacks: bool) -> Iterator[Variant]:
    """Keep to the sites that have every operation of the circuit, if those are enough."""
    request = variant.request
    coupling = request.coupling
    names = {name for other in request.source.tape.others for name in other.requires}
    lacking = [mask for name, mask in coupling.lacking.items() if name in names]
    is_confined = bool(lacking) and not request.returns_home
    if is_confined:
        capable = coupling.confined_to(~np.any(lacking, axis=0))
        yield variant._replace(request=replace(request, coupling=capable))
    if with_fallbacks or not is_confined:
        yield variant


_CHOICES: Sequence[_Choice] = (
    _with_and_without_patches,
    _with_and_without_borrowing,
    _on_capable_sites_or_all,
)


def variants_of(request: Request, *, with_fallbacks: bool) -> list[Variant]:
    """List every combination of the choices. Fallbacks are for when no other fits the device."""
    variants = [Variant(request)]
    for choice in _CHOICES:
        variants = [each for variant in variants for each in choice(variant, with_fallbacks)]
    return variants
