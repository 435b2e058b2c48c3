"""The couplers that a periodic code needs, within a mean degree."""

import math
import os
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, compress, islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.threads import run_all
from canopus._core.device.build import build_coupling
from canopus._core.device.device import Device, as_device
from canopus._core.ir.noise import TYPICAL
from canopus._core.ir.settings import check_settings
from canopus._core.isa.isa import ISA
from canopus._core.results.stim import RoutingResult
from canopus.qec._cells.axes import Tiling, tilings, tilings_of_any_shape
from canopus.qec._cells.beam import value_of
from canopus.qec._cells.chips import square_chip
from canopus.qec._cells.couplers import HEXAGONAL, SQUARE, Couplers, Point, corner_of
from canopus.qec._cells.design import DESIGN_WIDTH, designs
from canopus.qec._cells.hooks import NEARLY_EQUAL, by_distance, gates_of, light_sets_of
from canopus.qec._cells.periodic import Kind, PeriodicCode, periodic_code
from canopus.qec._cells.placement import NO_SITE
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.search import MOST_TERMS, schedules
from canopus.qec._cells.walk import operations_of, walk
from canopus.qec._clifford.gates import SWAP, Form
from canopus.qec._clifford.natives import Natives, price
from canopus.qec._clifford.pieces import executions
from canopus.qec._codes.memory_circuit import memory_circuit
from canopus.qec._couplers.choosing import Designed, NoChipError, best_when_routed
from canopus.qec._couplers.trimming import trimmed
from canopus.qec._rounds.structure import Checks, checks_of
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.route import route_with

LEAST_DEGREE = 3  # with fewer couplers, a chip falls apart into strips


class _Budget(NamedTuple):
    width: int  # of the beam that builds couplers
    screened: int  # schedules whose distance is estimated
    routed: int  # the most chips on which the code is routed, until one does as it was designed to


# The size of the search. Chosen, not measured.
_BUDGETS = {
    "fast": _Budget(DESIGN_WIDTH, 24, 2),
    "default": _Budget(DESIGN_WIDTH, 150, 3),
    "best": _Budget(8 * DESIGN_WIDTH, 400, 6),
}
_TILINGS = 2  # that are searched, where the choice matters
_TILINGS_OF_BUILT = 8  # as many as `route` searches, or new couplers might seem to gain
_WIDTH_ON_LATTICES = 2000
_BANDS = 3  # of values, each a tenth wide, from which designs may be tried
_FINALISTS = 3  # schedules that get the whole search for logical errors, for each routed chip
_ROUNDS = 2  # of the memory that is routed: there and back
_MARGIN = 2  # sites around a patch's moves


def suggest_couplers(
    code: Any,
    degree: float = 4.5,
    *,
    isa: str | os.PathLike[str] | ISA = "stab",
    max_length: float | None = None,
    built: Any = None,
    effort: str = "default",
) -> Device:
    """Design the periodic chip of at most this mean degree on which a code does best.

    The search chooses the cell's moves and its couplers together. Among the chips of nearly the
    fewest gates and layers, it takes the one on which the code keeps the most distance. If
    that loses over a third of the distance, dearer ones compete too.

    Args:
        code: A bicycle, tile or surface code in any form that `memory_circuit` takes, or its
            memory as a Stim circuit.
        degree: The most couplers on a qubit, on average. It must be at least 3.
        isa: As in `route`. With iSWAP, as in "stab", one coupler can serve several terms.
        max_length: Of a coupler, in steps of the grid of sites. A bicycle code's chip is a torus,
            and lengths are taken on that.
        built: A square grid or torus that exists, in any form that `route` takes. The result then
            has its sites and its edges, and more couplers.
        effort: "fast", "default" or "best".

    Returns:
        A device for `route`, with the place of each site and with no error rates. A tile or
        surface code's is cut down to the sites that `route` needs with this ISA and effort.

    Raises:
        CanopusError: An argument is not valid, the code has no cell, or no chip was found.

    Example:
        >>> device = suggest_couplers("bb18", degree=4.5, effort="fast")
        >>> device.num_qubits, 2 * len(device.edges) / device.num_qubits <= 4.5
        (36, True)
    """
    options = check_settings(effort, "balanced", 0).options
    budget = _BUDGETS[options.effort]
    _check_at_least("the degree", degree, LEAST_DEGREE)
    if max_length is not None:
        _check_at_least("the greatest length", max_length, 1)
    memory = code if isinstance(code, stim.Circuit) else memory_circuit(code, rounds=_ROUNDS)
    loaded = ISA.load(isa)
    designer = _Designer(memory, loaded, None if built is None else as_device(built))
    found = designer.schedules(int(2 * min(degree, 100)), max_length or math.inf, budget.width)
    if not found:
        within = "" if max_length is None else f", with no coupler longer than {max_length:g},"
        raise NoChipError(f"no chip of degree {degree:g}{within} was found for this code")

    def route(device: Device) -> RoutingResult:
        return route_with(memory, device, loaded, options)

    device, result = best_when_routed(designer.bands(found, budget), memory, route)
    return trimmed(device, result, route) if designer.has_spare_sites else device


def _check_at_least(what: str, value: Any, least: int) -> None:
    if not isinstance(value, Real) or not float(value) >= least:
        raise CanopusError(f"{what} must be a number of at least {least}, not {value!r}")


class _Designer:
    """Searches for the schedules of one code, and makes the device that each needs."""

    def __init__(self, memory: stim.Circuit, isa: ISA, built: Device | None) -> None:
        natives = Natives.of(isa)
        forms = Form("ZX"), Form("ZX", swaps=True), SWAP
        self._prices = Prices(*(price(natives, form) for form in forms))
        self._checks, self._code, rounds = _cell_of(memory)
        self._cell_rounds = rounds * len(self._code.qubits) / len(Kind)  # cells times rounds
        self._built = built
        self.has_spare_sites = built is None and not self._code.orders
        self._sites = None if built is None else _grid_of(built, self._code)

    def schedules(self, most: int, longest: float, width: int) -> list[Schedule]:
        """List schedules that need at most so many couplers a cell: new ones, or a lattice's."""
        lattice = SQUARE if len(SQUARE) <= most else HEXAGONAL
        if self._built is not None and lattice != SQUARE:
            raise NoChipError(f"a grid has degree 4 already, which is more than {most / 2:g}")
        # A patch is mostly boundary, where only a lattice's short cycles show the chip's cell.
        built = Couplers.of([]) if self._code.orders and self._built is None else lattice
        searches = [
            partial(schedules, tiling, self._prices, _WIDTH_ON_LATTICES)
            for tiling in self._tilings(lattice)[: _TILINGS_OF_BUILT if self._built else _TILINGS]
        ]
        if len(self._code.terms) <= MOST_TERMS and len(built) < most:
            is_free = not len(built) and math.isinf(longest)
            searches += [
                partial(
                    designs, tiling, self._prices, width, built=built, most=most, longest=longest
                )
                for tiling in self._tilings(SQUARE)[: 1 if is_free else _TILINGS]
            ]
        return list(chain(*run_all(lambda search: search(), searches[::-1], "designing the cell")))

    def _tilings(self, couplers: Couplers) -> list[Tiling]:
        if self._code.orders and self._sites is not None:
            rows, columns = self._sites.shape
            return tilings(self._code, (rows // 2, columns // 2), couplers)
        return tilings_of_any_shape(self._code, couplers)

    def bands(self, found: Sequence[Schedule], budget: _Budget) -> Iterator[Iterator[Designed]]:
        """Yield the best designs of nearly the least value, and then those of the next values."""
        for _ in range(_BANDS):
            values = np.array([value_of(each, self._prices) for each in found])
            is_cheap = values <= NEARLY_EQUAL * values.min()
            yield islice(self._designs(list(compress(found, is_cheap)), budget), budget.routed)
            if not (found := list(compress(found, ~is_cheap))):
                return

    def _designs(self, cheap: list[Schedule], budget: _Budget) -> Iterator[Designed]:
        """Yield the best schedules' devices: by distance, by cost, and by couplers."""
        arguments = self._code, self._checks, self._prices, TYPICAL
        cheap.sort(key=lambda each: len(each.tiling.couplers))
        ranked = by_distance(cheap, *arguments, budget.screened)
        first_of_each_size = {len(each.tiling.couplers): each for each in reversed(ranked)}
        chosen = [*ranked[: _FINALISTS * budget.routed], *first_of_each_size.values()]
        finalists = {each.tiling.couplers: each for each in reversed(chosen)}

        def rank(schedule: Schedule) -> tuple[float, ...]:
            sets = light_sets_of(schedule, *arguments)
            value = value_of(schedule, self._prices)
            return -sets.distance, value, len(schedule.tiling.couplers), sets.weight

        for each in sorted(finalists.values(), key=rank):
            yield Designed(self._device(each), each.cost(self._prices) * self._cell_rounds)

    def _device(self, schedule: Schedule) -> Device:
        """Repeat a schedule's couplers over the sites."""
        tiling = schedule.tiling
        sites = self._sites
        if sites is None:
            size = self._size_for(schedule)
            sites = np.arange(math.prod(size)).reshape(size)
        points = np.argwhere(sites != NO_SITE)
        edges = {tuple(sorted(edge)) for edge in (self._built.edges if self._built else ())}
        for corner, step in tiling.couplers:
            ends = points[corner_of(points) == corner]
            others = ends + step
            is_inside = ((others >= 0) & (others < sites.shape)).all(axis=1)
            is_built = self._built is not None and step in SQUARE.steps[corner]
            is_new = (is_inside & (not is_built)) | (~is_inside & (tiling.shape is not None))
            pairs = np.c_[sites[tuple(ends.T)], sites[tuple((others % sites.shape).T)]][is_new]
            edges.update(map(tuple, np.sort(pairs[(pairs != NO_SITE).all(axis=1)]).tolist()))
        name = f"degree {len(tiling.couplers) / 2:g}"
        count = self._built.num_qubits if self._built else sites.size
        places = np.zeros((count, 2))
        places[sites[sites != NO_SITE]] = points
        defective = self._built.defective if self._built else ()
        return Device(
            sorted(edges),
            num_qubits=count,
            coordinates=places.tolist(),
            defective=defective,
            name=name,
        )

    def _size_for(self, schedule: Schedule) -> Point:
        """Return the size of the torus, or of a plane with room for a patch's moves."""
        if schedule.tiling.size is not None:
            return schedule.tiling.size
        played = walk(self._code, schedule, gates_of(self._checks), (), self._prices)
        points = [site for each in operations_of([played]) for site in each.sites]
        across, up = (np.ptp(points, axis=0) + 2 + _MARGIN).tolist()
        return across, up


def _cell_of(memory: stim.Circuit) -> tuple[Checks, PeriodicCode, int]:
    """Return the checks of a memory's main round, their cell, and how often that round runs."""
    runs = executions(Reader(memory).body)
    main = max(runs, key=lambda core: runs[core] * len(core.gates), default=None)
    checks = main and checks_of(main)
    code = checks and periodic_code(*checks.values())
    if not (main and checks and code):
        raise CanopusError(
            "couplers are designed for a CSS code whose checks are one connected repetition of a "
            "cell of four qubits, as those of a bicycle, tile or surface code are"
        )
    return checks, code, runs[main]


def _grid_of(built: Device, code: PeriodicCode) -> np.ndarray:
    """Return the site at each point of a grid that exists."""
    chip = square_chip(build_coupling(built, ISA.load("cx"), spare_dead=False))
    if chip is None:
        raise CanopusError(f"{built.name} is no square grid or torus, so no couplers can be added")
    rows, columns = chip.sites.shape
    if code.orders and (rows % 2 or columns % 2 or rows * columns != len(code.qubits)):
        raise CanopusError(
            f"this code needs a grid of just {len(code.qubits)} sites, with two even sides, and "
            f"{built.name} is {rows} by {columns}"
        )
    if built.num_qubits < len(code.qubits):
        raise CanopusError(
            f"this code has {len(code.qubits)} qubits, and {built.name} only {built.num_qubits}"
        )
    return chip.sites
