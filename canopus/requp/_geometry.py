"""The sizes of the processor's parts while it runs a module, and the delays that follow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from canopus.requp._codes import Code

QUBITS_PER_CORRECTOR = 8  # one logical ancilla corrects so many that wait, according to the paper
# The width of a ring with twice the area of the square within it, over that square's: Eq. 4.
_L1_WIDTH = (math.sqrt(3) - 1) / 2


class Geometry(NamedTuple):
    """The widths of the processor's parts, in cells. A cell holds one physical qubit."""

    compute: int
    core: int
    l1_cache: float
    l2_cache: int
    memory: int
    half_perimeter: int

    @property
    def extent(self) -> int:
        """The processor's size with its memory, whose change sets the time to reconfigure."""
        return self.half_perimeter + self.memory


@dataclass(frozen=True)
class Processor:
    """A Requp processor, whose cores lie row by row on a grid that is nearly square."""

    cores: int
    ancillas: int
    code: Code
    interconnect: int
    gamma: float
    step_us: float

    @property
    def capacity(self) -> int:
        """The physical ancillas of one core."""
        return self.ancillas // self.cores

    @property
    def columns(self) -> int:
        return math.ceil(math.sqrt(self.cores))

    @cached_property
    def hops(self) -> np.ndarray:
        """The (cores, cores) distances on the grid."""
        places = np.array([divmod(core, self.columns) for core in range(self.cores)])
        return abs(places[:, None] - places).sum(axis=2)

    @cached_property
    def lightest(self) -> int:
        """The fewest ancillas of a gate that needs any."""
        needs = (price.ancillas for price in self.code.prices.values() if price.ancillas)
        return min(needs, default=1)

    def geometry(self, busiest: int, spare_ancillas: int, spare_data: int) -> Geometry:
        """Return the widths by Eqs. 1 to 9.

        The arguments count logical qubits: those in the fullest core, and those left in memory.
        """
        length = self.code.length
        ancillas_per_core = self.ancillas / self.cores
        compute_cells = ancillas_per_core / self.lightest * length + ancillas_per_core
        compute = math.ceil(math.sqrt(compute_cells))
        core_cells = _with_correctors(busiest) * length + ancillas_per_core
        core = max(compute, math.ceil(math.sqrt(core_cells)))

        caches = (core - compute) / 2
        l1_cache = min(math.ceil(_L1_WIDTH * compute), caches)
        l2_cache = math.ceil(caches - l1_cache)

        memory_cells = (spare_ancillas + _with_correctors(spare_data)) * length
        across = int(self.hops.max())
        half_perimeter = (across + 1) * core + across * self.interconnect
        memory = math.ceil(math.sqrt(half_perimeter**2 + 2 * memory_cells) - half_perimeter)
        return Geometry(compute, core, l1_cache, l2_cache, memory, half_perimeter)

    def microseconds(self, cells: float) -> int:
        """Return the time that a qubit takes to cross so many cells, rounded up."""
        return math.ceil(round(cells * self.step_us, 6))  # so that a rounding error adds nothing

    def fetch_us(self, shape: Geometry) -> int:
        """Return the time from a core's cache into its compute region."""
        return self.microseconds((shape.compute + shape.l1_cache + self.gamma * shape.l2_cache) / 2)

    def routing_us(self, shape: Geometry) -> np.ndarray:
        """Return the (cores, cores) times that a qubit takes between two gates: Eq. 6."""
        delays = self.hops * self.microseconds(shape.core + self.interconnect)
        np.fill_diagonal(delays, self.fetch_us(shape))
        return delays

    def entry_us(self, shape: Geometry, logical_ancillas: int) -> int:
        """Return the least time before a module can start. Ancillas come from the memory's rim."""
        from_memory = shape.memory + shape.half_perimeter / 2 if logical_ancillas else 0
        return max(self.fetch_us(shape), self.microseconds(from_memory))

    def xy_route(self, start: int, end: int) -> tuple[int, ...]:
        """Return the places on the grid that a qubit passes: along its row, then along a column."""
        columns = self.columns
        corner = start - start % columns + end % columns
        along_row = range(start, corner, 1 if corner > start else -1)
        along_column = range(corner, end, columns if end > corner else -columns)
        return *along_row, *along_column, end


def _with_correctors(qubits: int) -> int:
    """Return a number of logical qubits that wait, plus the logical ancillas that correct them."""
    return math.ceil((QUBITS_PER_CORRECTOR + 1) * qubits / QUBITS_PER_CORRECTOR)
