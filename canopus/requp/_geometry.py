"""The sizes of the processor's parts while it runs a module, and the delays that follow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from canopus.requp._codes import Code


class Geometry(NamedTuple):
    """Widths in cells, each of which holds one physical qubit."""

    compute: int
    core: int
    l1_cache: float
    l2_cache: int
    memory: int
    half_perimeter: int

    @property
    def extent(self) -> int:
        return self.half_perimeter + self.memory


@dataclass(frozen=True)
class Processor:
    """The cores lie row by row on a grid that is nearly square."""

    cores: int
    ancillas: int
    code: Code
    interconnect: int
    gamma: float
    step_us: float

    @property
    def capacity(self) -> int:
        return self.ancillas // self.cores

    @property
    def columns(self) -> int:
        return math.ceil(math.sqrt(self.cores))

    @cached_property
    def hops(self) -> np.ndarray:
        places = np.array([divmod(core, self.columns) for core in range(self.cores)])
        return abs(places[:, None] - places).sum(axis=2)

    @cached_property
    def lightest(self) -> int:
        """The fewest ancillas of a gate that needs any."""
        return min((p.ancillas for p in self.code.prices.values() if p.ancillas), default=1)

    def geometry(self, busiest: int, spare_ancillas: int, spare_data: int) -> Geometry:
        """Eqs. 1 to 9, from the logical qubits in the fullest core and those left in memory."""
        length, share = self.code.length, self.ancillas / self.cores
        compute = math.ceil(math.sqrt(share / self.lightest * length + share))
        core = max(compute, math.ceil(math.sqrt(math.ceil(9 * busiest / 8) * length + share)))
        l1_cache = min(math.ceil((math.sqrt(3) - 1) / 2 * compute), (core - compute) / 2)
        l2_cache = math.ceil((core - compute) / 2 - l1_cache)
        stored = (spare_ancillas + math.ceil(9 * spare_data / 8)) * length
        across = int(self.hops.max())
        half_perimeter = (across + 1) * core + across * self.interconnect
        memory = math.ceil(math.sqrt(half_perimeter**2 + 2 * stored) - half_perimeter)
        return Geometry(compute, core, l1_cache, l2_cache, memory, half_perimeter)

    def microseconds(self, cells: float) -> int:
        return math.ceil(round(cells * self.step_us, 6))

    def fetch_us(self, shape: Geometry) -> int:
        """From a core's cache into its compute region."""
        return self.microseconds((shape.compute + shape.l1_cache + self.gamma * shape.l2_cache) / 2)

    def routing_us(self, shape: Geometry) -> np.ndarray:
        """Eq. 6: (cores, cores)."""
        delays = self.hops * self.microseconds(shape.core + self.interconnect)
        np.fill_diagonal(delays, self.fetch_us(shape))
        return delays

    def entry_us(self, shape: Geometry, logical_ancillas: int) -> int:
        """The least time before a module can start: its ancillas come from the memory's rim."""
        from_memory = shape.memory + shape.half_perimeter / 2 if logical_ancillas else 0
        return max(self.fetch_us(shape), self.microseconds(from_memory))

    def xy_route(self, start: int, end: int) -> tuple[int, ...]:
        """The places on the grid that a qubit passes: along its row, and then along a column."""
        columns = self.columns
        corner = start - start % columns + end % columns
        along = range(start, corner, 1 if corner > start else -1)
        return *along, *range(corner, end, columns if end > corner else -columns), end
