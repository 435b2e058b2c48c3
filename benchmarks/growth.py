"""How time and memory grow with the gates, the qubits and the number of gates that commute."""

import multiprocessing
import resource
import sys
from argparse import Namespace
from collections.abc import Callable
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
from benchmarks.workloads import uccsd
from canopus.explore._families import adder, qaoa, qft, random_cx

_Figures = TypeVar("_Figures")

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
    _, seconds = timed(lambda: canopus.route(circuit, device, effort="fast"))
    return seconds, peak_megabytes() - before, peak_megabytes()


def _tenfold(title: str, make: Callable[[int], QuantumCircuit], size: int, device: str) -> None:
    figures = []
    for gates in (size, 10 * size):
        figures.append(in_fresh_process(_measure, partial(make, gates), device))
        seconds, added, peak = figures[-1]
        print(f"{title}, {gates} gates: {seconds:.2f} s, {added:.0f} MB added, peak {peak:.0f} MB")
    small, large = figures
    memory = f", added memory x {large[1] / small[1]:.1f}" if small[1] >= _MEASURABLE_MB else ""
    print(f"ten times the gates: time x {large[0] / small[0]:.1f}{memory}", flush=True)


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


def _long_circuit(gates: int) -> None:
    routing, verifying, peak = in_fresh_process(_route_and_verify, gates)
    options = {"coupling_map": CouplingMap.from_grid(4, 5), "basis_gates": ["cx", "u"]}
    circuit = random_cx(20, gates)
    _, theirs = timed(
        lambda: transpile(circuit, optimization_level=1, seed_transpiler=0, **options)
    )
    print(
        f"{gates} random CX on 20 qubits: routing {routing / theirs:.2f} of Qiskit's level 1, "
        f"verifying {verifying / routing:.2f} of routing, peak {peak:.0f} MB",
        flush=True,
    )
    longer = in_fresh_process(_route_and_verify, 10 * gates)
    print(
        f"ten times the gates: routing x {longer[0] / routing:.1f}, "
        f"verifying x {longer[1] / verifying:.1f}, peak {longer[2]:.0f} MB"
    )


def growth(_: Namespace) -> None:
    _tenfold("random CX on 100 qubits", partial(random_cx, 100), 10_000, "heavy-hex:156")
    _tenfold("one QAOA layer on 200 qubits", _commuting_layer, 1000, "grid:15x15")
    _tenfold("Pauli rotations on 12 qubits", _pauli_rotations, 1000, "heavy-hex:156")
    _long_circuit(100_000)
    device = canopus.Device.load("heavy-hex:1100")
    for name, circuit in (("adder", adder(1000)), ("qaoa", qaoa(1000))):
        ours, theirs = (run(circuit, device, "cx", "fast") for run in (with_canopus, with_qiskit))
        print(f"{name} on 1000 qubits of {device.name}: count, depth, seconds")
        print(f"  Canopus, fast {ours}\n  Qiskit level 2{theirs}")
        print(f"  time x {ours.seconds / theirs.seconds:.2f}", flush=True)
