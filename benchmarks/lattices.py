"""Surface-code memories on lattices that they do not fit: adapted, routed, and on their own."""

import random
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from statistics import mean
from typing import Any

import stim
from qiskit.transpiler import CouplingMap

import canopus
from benchmarks.chiplets import sampled
from benchmarks.compilers import timed
from benchmarks.tables import print_table
from canopus._core.base.extras import require

_P = 1e-3
_MOST_SHOTS = 2_000_000

Edges = list[tuple[int, int]]


def _edges(coupling: CouplingMap) -> Edges:
    return sorted((p, q) for p, q in coupling.get_edges() if p < q)


def _cases() -> Iterator[tuple[str, int, Edges]]:
    for distance in (3, 5, 7):
        hexagons = CouplingMap.from_hexagonal_lattice(distance + 1, 2 * distance + 1)
        yield "hexagons", distance, _edges(hexagons)
    grid = _edges(CouplingMap.from_grid(9, 9))
    yield "grid, a dead coupler", 5, [edge for edge in grid if edge != (39, 40)]
    yield "grid, 5% dead couplers", 5, sorted(random.Random(0).sample(grid, len(grid) * 95 // 100))
    yield "grid, a dead qubit", 5, [edge for edge in grid if 40 not in edge]
    for distance in (3, 5):
        yield "heavy-hex", distance, _edges(CouplingMap.from_heavy_hex(2 * distance + 3))


def _rate_and_distance(circuits: list[stim.Circuit]) -> tuple[float, int]:
    noisy = [canopus.qec.add_noise(circuit, _P) for circuit in circuits]
    rate = mean(failures / shots for failures, shots in (sampled(c, _MOST_SHOTS) for c in noisy))
    return rate, min(len(circuit.shortest_graphlike_error()) for circuit in noisy)


def _cells(
    compile_: Callable[[stim.Circuit], Any], memories: list[stim.Circuit], own: float
) -> list[str]:
    """Return the errors, the distance, and the seconds of the quicker basis."""
    with warnings.catch_warnings(action="ignore"):  # the row shows any lost distance
        results, seconds = zip(*(timed(partial(compile_, each)) for each in memories), strict=True)
    for memory, result in zip(memories, results, strict=True):
        canopus.verify(memory, result)
    rate, distance = _rate_and_distance([result.circuit for result in results])
    return [f"{rate / own:.2f}", str(distance), f"{min(seconds):.0f}"]


def row(title: str, distance: int, edges: Edges, effort: str) -> list[str]:
    """Logical errors in both bases, over those of the code on its own lattice."""
    code, rounds = f"surface:{distance}", 2 * distance
    memories = [canopus.qec.memory_circuit(code, basis=basis, rounds=rounds) for basis in "XZ"]
    own, _ = _rate_and_distance(memories)
    adapted, routed = (
        _cells(partial(method, device=edges, effort=effort), memories, own)
        for method in (canopus.qec.adapt, canopus.qec.route)
    )
    return [title, str(distance), *adapted, *routed[:2]]


def lattices(arguments: Namespace) -> None:
    require("benchmarks", "sinter", "pymatching", "pysat")
    adapted, routed = ("`adapt`: errors", "distance", "seconds"), ("`route`: errors", "distance")
    rows = (row(*case, arguments.effort) for case in _cases())
    print_table(("device", "distance", *adapted, *routed), rows)
