"""The compilers that are compared, each timed over its whole call."""

import time
from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec
from statistics import geometric_mean, median
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import canopus

QISKIT_LEVELS = {"fast": 2, "default": 3, "best": 3}


class Figures(NamedTuple):
    total: float
    depth: float
    seconds: float

    def __str__(self) -> str:
        return f"{self.total:9.1f}{self.depth:8.1f}{self.seconds:7.2f}"


class Ratios(NamedTuple):
    """One compiler's figures over another's, on many cases."""

    total: float
    depth: float
    worst_total: float
    worst_depth: float
    seconds: float


Compiler = Callable[[QuantumCircuit, canopus.Device, str, str], Figures]


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def mean_ratios(pairs: Iterable[tuple[Iterable[float], Iterable[float]]]) -> list[float]:
    """Geometric means of each first row over its second. Figures of zero say nothing."""
    rows = [list(zip(ours, theirs, strict=True)) for ours, theirs in pairs]
    return [
        geometric_mean([a / b for a, b in column if a and b] or [1])
        for column in zip(*rows, strict=True)
    ]


def with_canopus(
    circuit: QuantumCircuit, device: canopus.Device, isa: str, effort: str, **options: Any
) -> Figures:
    result, seconds = timed(
        lambda: canopus.route(circuit, device, isa=isa, effort=effort, **options)
    )
    canopus.verify(circuit, result)
    return Figures(result.cost.count, result.cost.depth, seconds)


def with_qiskit(
    circuit: QuantumCircuit, device: canopus.Device, isa: str, effort: str, rustiq: bool = False
) -> Figures:
    """Its output is priced as if it were then synthesised optimally, for no extra time."""
    coupling = CouplingMap(device.edges)
    coupling.make_symmetric()
    options: dict[str, Any] = {"optimization_level": QISKIT_LEVELS[effort], "seed_transpiler": 0}
    if rustiq:  # which builds a `PauliEvolutionGate`, and nothing else
        options["hls_config"] = HLSConfig(PauliEvolution=[("rustiq", {"preserve_order": True})])
    routed, seconds = timed(
        lambda: transpile(circuit, coupling_map=coupling, basis_gates=["cz", "u"], **options)
    )
    cost = canopus.cost(routed, isa)
    return Figures(cost.count, cost.depth, seconds)


def with_pytket(
    circuit: QuantumCircuit, device: canopus.Device, isa: str, effort: str, greedy: bool = False
) -> Figures:
    """Its peephole pass, default mapping and KAK merging. Conversions are not timed."""
    from pytket import passes, qasm
    from pytket.architecture import Architecture
    from qiskit import qasm2

    plain = transpile(circuit, basis_gates=["cx", "h", "rz", "rx", "swap"], optimization_level=0)
    working = qasm.circuit_from_qasm_str(qasm2.dumps(plain), maxwidth=1024)
    # The passes do not keep it alive, and crash if it is freed.
    architecture = Architecture(list(device.edges))
    steps = [
        *([passes.GreedyPauliSimp()] if greedy else []),
        passes.FullPeepholeOptimise(),
        passes.DefaultMappingPass(architecture, delay_measures=False),
        passes.DecomposeSwapsToCXs(architecture),
        passes.KAKDecomposition(allow_swaps=False),
    ]
    _, seconds = timed(lambda: passes.SequencePass(steps, strict=False).apply(working))
    text = qasm.circuit_to_qasm_str(working, maxwidth=1024)
    cost = canopus.cost(QuantumCircuit.from_qasm_str(text), isa)
    return Figures(cost.count, cost.depth, seconds)


def ratios(ours: Sequence[Figures], theirs: Sequence[Figures]) -> Ratios:
    pairs = list(zip(ours, theirs, strict=True))
    count, depth, _ = mean_ratios(pairs)
    counts, depths, _ = zip(*(mean_ratios([pair]) for pair in pairs), strict=True)
    seconds = median(a.seconds / b.seconds for a, b in pairs)
    return Ratios(count, depth, max(counts), max(depths), seconds)


def rivals(without_pytket: bool) -> dict[str, Compiler]:
    has_pytket = not without_pytket and find_spec("pytket")
    return {"Qiskit": with_qiskit} | ({"pytket": with_pytket} if has_pytket else {})
