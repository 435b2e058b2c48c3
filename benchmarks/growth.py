"""How time and memory grow with the gates, the qubits and the number of gates that commute."""

import multiprocessing
import resource
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler import CouplingMap

import canopus
from benchmarks.compilers import timed, with_canopus, with_qiskit
from benchmarks.tables import print_table
from benchmarks.workloads import uccsd
from canopus.explore._families import adder, qaoa, qft, random_cx

_Figures = TypeVar("_Figures")
_Row = tuple[str, str]

_MEASURABLE_MB = 20  # less than this hides in what start-up left free


def peak_megabytes() -> float:
    # On Linux, `getrusage` would count the peak of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def in_fresh_process(measure: Callable[..., _Figures], *arguments: object) -> _Figures:
    """A process's peak never goes down, so each measurement needs its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, *arguments).result()


def _measure(make: Callable[[], QuantumCircuit], device: str) -> tuple[float, float, float]:
    """Seconds, the megabytes that the circuit and its routing add, and the whole process's peak."""
    canopus.route(qft(8), "chain", effort="fast")
    before, circuit = peak_megabytes(), make()
    result, seconds = timed(lambda: canopus.route(circuit, device, effort="fast"))
    peak = peak_megabytes()
    canopus.verify(circuit, result)
    return seconds, peak - before, peak


def _tenfold(title: str, make: Callable[[int], QuantumCircuit], size: int, device: str) -> _Row:
    small, large = (
        in_fresh_process(_measure, partial(make, n), device) for n in (size // 10, size)
    )
    memory = f", added memory x {large[1] / small[1]:.1f}" if small[1] >= _MEASURABLE_MB else ""
    growth = f"time x {large[0] / small[0]:.1f}{memory}, peak {large[2] / 1024:.1f} GB"
    return f"{size // 10:,} to {size:,} {title}", growth


def _commuting_layer(gates: int) -> QuantumCircuit:
    return qaoa(200, degree=gates // 100, layers=1)


def _pauli_rotations(count: int) -> QuantumCircuit:
    """A UCCSD ansatz, repeated or cut off."""
    operator = uccsd(12, 4, "jw").data[0].operation.operator
    circuit = QuantumCircuit(12)
    circuit.append(PauliEvolutionGate(operator[np.arange(count) % len(operator)]), range(12))
    return circuit


def _route_and_verify(gates: int) -> tuple[float, float, float]:
    canopus.verify(qft(8), canopus.route(qft(8), "chain", effort="fast"))
    circuit = random_cx(20, gates)
    result, routing = timed(lambda: canopus.route(circuit, "grid:4x5", effort="fast"))
    return routing, timed(lambda: canopus.verify(circuit, result))[1], peak_megabytes()


def _long_circuit(gates: int) -> Iterator[_Row]:
    routing, verifying, peak = in_fresh_process(_route_and_verify, gates)
    options = {"coupling_map": CouplingMap.from_grid(4, 5), "basis_gates": ["cx", "u"]}
    circuit = random_cx(20, gates)
    _, theirs = timed(
        lambda: transpile(circuit, optimization_level=1, seed_transpiler=0, **options)
    )
    yield (
        f"{gates:,} random CX on 20 qubits",
        f"routing {routing / theirs:.2f} of Qiskit's level 1, "
        f"verifying {verifying / routing:.2f} of routing, peak {peak / 1024:.1f} GB",
    )
    shorter = in_fresh_process(_route_and_verify, gates // 10)
    yield (
        f"{gates // 10:,} to {gates:,} of those",
        f"routing x {routing / shorter[0]:.1f}, verifying x {verifying / shorter[1]:.1f}",
    )


def _rows(gates: int) -> Iterator[_Row]:
    yield _tenfold("random CX on 100 qubits", partial(random_cx, 100), 100_000, "heavy-hex:156")
    yield _tenfold("commuting gates in one QAOA layer", _commuting_layer, 10_000, "grid:15x15")
    yield _tenfold("Pauli rotations on 12 qubits", _pauli_rotations, 10_000, "heavy-hex:156")
    yield from _long_circuit(gates)
    device = canopus.Device.load("heavy-hex:1100")
    for name, circuit in (("adder", adder(1000)), ("QAOA", qaoa(1000))):
        ours, theirs = (run(circuit, device, "cx", "fast") for run in (with_canopus, with_qiskit))
        ratio = ours.seconds / theirs.seconds
        yield f"{name} of 1,000 qubits on `{device.name}`", f"time {ratio:.2f} of Qiskit's level 2"


def growth(arguments: Namespace) -> None:
    print_table(("case", "result"), _rows(arguments.gates))
