"""The loss of experiments on 24 to 100 qubits, beside an expert's form of each through Qiskit."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import chain
from statistics import geometric_mean

import networkx as nx
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target

import canopus
from benchmarks.chips import target_of, without_dead_edges, working_graph
from benchmarks.compilers import timed
from benchmarks.experts import Experiment, kicked_ising, long_ansatz, qaoa, two_paths
from benchmarks.tables import print_table

_COLUMNS = ("Qiskit", "expert", "Canopus")


def _cases(chip: nx.Graph) -> Iterator[tuple[str, Experiment]]:
    yield "kicked Ising, 100", kicked_ising(chip, 100, steps=5)
    yield "QAOA, 3-regular, 40", qaoa(chip, nx.random_regular_graph(3, 40, seed=0), layers=2)
    yield "QAOA, half dense, 30", qaoa(chip, nx.gnp_random_graph(30, 0.5, seed=0), layers=2)
    yield "two paths, 24", two_paths(12)
    yield "two paths, 32", two_paths(16)
    yield "long ansatz, 90", long_ansatz(chip, 90)


def _by_qiskit(
    circuit: QuantumCircuit, target: Target, layout: list[int] | None = None
) -> canopus.Loss:
    options = {"optimization_level": 3, "initial_layout": layout, "seed_transpiler": 0}
    return canopus.loss(transpile(circuit, target=without_dead_edges(target), **options), target)


def losses(experiment: Experiment, target: Target, effort: str) -> tuple[list[canopus.Loss], float]:
    """Return the loss for each of `_COLUMNS`, and the seconds that Canopus takes.

    The expert keeps the better of their own layout and Qiskit's.
    """
    written, by_hand, layout = experiment
    by_expert = [_by_qiskit(by_hand, target)]
    if layout is not None:
        by_expert.append(_by_qiskit(by_hand, target, layout))
    result, seconds = timed(partial(canopus.route, written, target, effort=effort))
    canopus.verify(written, result)
    ours = canopus.loss(result.circuit, target)
    return [_by_qiskit(written, target), min(by_expert, key=float), ours], seconds


def experiments(arguments: Namespace) -> None:
    heads = "".join(f"{name:>20}" for name in _COLUMNS)
    print(f"{'loss (microseconds)':37}{heads}{'ratio':>8}{'seconds':>9}")
    chips = arguments.devices.split(",")
    ratios: dict[str, list[float]] = {}
    for chip in chips:
        target = target_of(chip)
        for name, experiment in _cases(working_graph(target)):
            found, seconds = losses(experiment, target, arguments.effort)
            *rivals, ours = found
            ratio = ours.total / min(each.total for each in rivals)
            ratios.setdefault(name, []).append(ratio)
            cells = "".join(f"{each.total:12.2f} ({1e6 * each.duration:5.1f})" for each in found)
            print(f"{name:22}{chip:15}{cells}{ratio:8.2f}{seconds:9.1f}", flush=True)
    rows = ([name, *(f"{ratio:.2f}" for ratio in row)] for name, row in ratios.items())
    print_table(["experiment", *(f"`{chip}`" for chip in chips)], rows)
    print(f"Their mean is {geometric_mean(chain(*ratios.values())):.2f}.")
