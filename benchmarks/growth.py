"""How time and memory grow with the gates, the qubits and the number of gates that commute."""

import multiprocessing
import resource
import sys
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from qiskit import QuantumCircuit

import canopus
from benchmarks.circuits import adder, qaoa, qft, random_cx
from benchmarks.compilers import timed, with_canopus, with_qiskit


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def _measure(make: Callable[[], QuantumCircuit], device: str) -> tuple[float, float, float]:
    """Seconds, the megabytes that the circuit and its routing add, and the whole process's peak."""
    canopus.route(qft(8), "chain", effort="fast")
    before, circuit = _peak_megabytes(), make()
    _, seconds = timed(lambda: canopus.route(circuit, device, effort="fast"))
    return seconds, _peak_megabytes() - before, _peak_megabytes()


def _tenfold(title: str, make: Callable[[int], QuantumCircuit], size: int, device: str) -> None:
    figures = []
    for gates in (size, 10 * size):
        # A fresh process each, as a peak never goes down.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            figures.append(process.submit(_measure, partial(make, gates), device).result())
        seconds, added, peak = figures[-1]
        print(f"{title}, {gates} gates: {seconds:.2f} s, {added:.0f} MB added, peak {peak:.0f} MB")
    time, memory = (figures[1][k] / max(figures[0][k], 1e-9) for k in range(2))
    print(f"ten times the gates: time x {time:.1f}, memory x {memory:.1f}", flush=True)


def _commuting_layer(gates: int) -> QuantumCircuit:
    return qaoa(200, degree=gates // 100, layers=1)


def growth(_: Namespace) -> None:
    _tenfold("random CX on 100 qubits", partial(random_cx, 100), 10_000, "heavy-hex:156")
    _tenfold("one QAOA layer on 200 qubits", _commuting_layer, 1000, "grid:15x15")
    device = canopus.Device.load("heavy-hex:1100")
    for name, circuit in (("adder", adder(1000)), ("qaoa", qaoa(1000))):
        theirs = with_qiskit(circuit, device, "cx", "fast")
        print(f"{name}-1000 on {device.name}, Qiskit level 2 {theirs}")
        for effort in ("fast", "default"):
            ours = with_canopus(circuit, device, "cx", effort)
            ratio = ours.seconds / theirs.seconds
            print(
                f"{name}-1000 on {device.name}, {effort:14} {ours}  time x {ratio:.2f}", flush=True
            )
