"""The waits that a user meets: first calls, batches and wide circuits."""

import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import MultiplierGate, efficient_su2
from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import Target

import canopus
from benchmarks.chips import target_of
from benchmarks.compilers import timed
from benchmarks.tables import print_table
from benchmarks.workloads import hopping, hubbard, measured_qft, random_terms
from canopus.explore import _families as families

_VARIANTS = 100
_LEAST_SECONDS = 0.5  # a shorter wait for Qiskit counts as this long
_FIRST_CALLS = """
import canopus
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
ghz = QuantumCircuit(10)
ghz.h(0)
ghz.cx(0, range(1, 10))
canopus.route(ghz, "heavy-hex:156")
canopus.route(efficient_su2(15, entanglement="circular"), "heavy-hex:156")
"""


def _seconds_of(cache: str, *arguments: str) -> float:
    environment = os.environ | {"CANOPUS_CACHE_DIR": cache}
    command = [sys.executable, *arguments]
    run = partial(subprocess.run, command, env=environment, check=True, capture_output=True)
    return timed(run)[1]


def _first_calls() -> None:
    with tempfile.TemporaryDirectory() as cache:
        seconds = _seconds_of(cache, "-c", _FIRST_CALLS)
    print(f"a GHZ state and a ring ansatz, on an empty cache: {seconds:.1f} s", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        compiling = _seconds_of(cache, "-m", "canopus", "precompile")
        seconds = _seconds_of(cache, "-c", _FIRST_CALLS)
    print(f"canopus precompile: {compiling:.1f} s; those calls after it: {seconds:.1f} s")


def _qaoa(graph: nx.Graph, angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(graph))
    circuit.h(circuit.qubits)
    for cost, mixer in angles:
        for a, b in graph.edges:
            circuit.cx(a, b)
            circuit.rz(cost, b)
            circuit.cx(a, b)
        circuit.rx(mixer, circuit.qubits)
    circuit.measure_all()
    return circuit


def _batches(target: Target) -> None:
    graph = nx.random_regular_graph(3, 24, seed=0)
    angles = np.random.default_rng(0).uniform(0.1, 1.4, (_VARIANTS, 2, 2))
    bound = [_qaoa(graph, each) for each in angles]
    twirled = pauli_twirl_2q_gates(bound[0], num_twirls=_VARIANTS, seed=0)
    by_qiskit = partial(transpile, target=target, optimization_level=2, seed_transpiler=0)
    by_plugins = partial(by_qiskit, layout_method="canopus", routing_method="canopus")
    canopus.route(bound[0], target)
    rows = []
    for name, circuits in (("with other angles", bound), ("twirled", twirled)):
        results, ours = timed(partial(canopus.route, circuits, target))
        for circuit, result in zip(circuits, results, strict=True):
            canopus.verify(circuit, result)
        plugins = timed(partial(by_plugins, circuits))[1]
        theirs = timed(partial(by_qiskit, circuits))[1]
        rows.append([name, f"{ours / theirs:.2f}", f"{plugins / theirs:.2f}"])
    title = f"{_VARIANTS} variants of QAOA on {len(graph)} qubits"
    print_table((title, "`canopus.route`", "the plugins"), rows)


def _wide_circuits() -> Iterator[tuple[str, QuantumCircuit]]:
    clifford = QuantumCircuit(60)
    clifford.append(random_clifford(60, seed=0), clifford.qubits)
    multiplier = QuantumCircuit(32)
    multiplier.append(MultiplierGate(8), multiplier.qubits)
    yield "Hubbard, 5 x 5, two steps", hubbard(5, 5).compose(hubbard(5, 5))
    yield "Clifford gate, 60", clifford
    yield "Clifford circuit, 50", random_clifford_circuit(50, 5000, seed=0)
    yield "Fourier transform, 120", families.qft(120)
    yield "ring ansatz, 100", efficient_su2(100, reps=20, entanglement="circular")
    yield "full ansatz, 40", efficient_su2(40, entanglement="full")
    yield "QAOA, degree 30, 100", families.qaoa(100, degree=30)
    yield "adder, 120", families.adder(120)
    yield "multiplier, 32", multiplier
    yield "hopping terms, 60", hopping(60, 140)
    yield "terms of weight 30, 80", random_terms(80, 120, 30)
    yield "measured Fourier, 50", measured_qft(50)


def _wide(target: Target) -> None:
    rows = []
    for name, circuit in _wide_circuits():
        theirs = timed(partial(transpile, circuit, target=target, seed_transpiler=0))[1]
        ratios = []
        for effort in ("fast", "default"):
            result, seconds = timed(partial(canopus.route, circuit, target, effort=effort))
            canopus.verify(circuit, result)
            ratios.append(seconds / max(theirs, _LEAST_SECONDS))
        rows.append([name, *(f"{ratio:.1f}" for ratio in ratios)])
    title = f"circuit, with Qiskit's time counted as at least {_LEAST_SECONDS} s"
    print_table((title, "`fast`", "`default`"), rows)


def waits(_: Namespace) -> None:
    _first_calls()
    target = target_of("fake_kingston")
    _batches(target)
    _wide(target)
