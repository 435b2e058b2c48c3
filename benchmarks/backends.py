"""The stage plugins beside Qiskit's own stages at the same level, on snapshots of IBM's chips."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from itertools import product
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target

import canopus
from benchmarks.cases import circuits
from benchmarks.chips import target_of, uses_dead_edge
from benchmarks.compilers import timed
from benchmarks.held_out import ring_ansatz
from benchmarks.outcomes import check_outcomes, expected_outcomes
from benchmarks.tables import print_table
from canopus._core.base.extras import require

_PLUGINS = {"layout_method": "canopus", "routing_method": "canopus"}
_HEADINGS = ("level", "loss", "worst loss", "time", "rows", "left out", "simulated")


class Row(NamedTuple):
    """One circuit on one chip. Each pair is the plugins' figure and then Qiskit's."""

    losses: tuple[float, float]
    seconds: tuple[float, float]
    is_left_out: bool  # as Qiskit uses a dead edge, which would flatter the plugins
    is_simulated: bool


def _row(circuit: QuantumCircuit, expected: np.ndarray | None, target: Target, level: int) -> Row:
    measured = circuit.measure_all(inplace=False)
    run = partial(transpile, measured, target=target, optimization_level=level, seed_transpiler=0)
    ours, our_seconds = timed(partial(run, **_PLUGINS))
    theirs, their_seconds = timed(run)
    # The loss refuses any operation that the chip lacks on those qubits.
    losses = canopus.loss(ours, target).total, canopus.loss(theirs, target).total
    is_simulated = expected is not None and check_outcomes(ours, expected)
    return Row(losses, (our_seconds, their_seconds), uses_dead_edge(theirs, target), is_simulated)


def summary(rows: Sequence[Row]) -> list[object]:
    """Return the cells that follow the level."""
    ratios = [row.losses[0] / row.losses[1] for row in rows if not row.is_left_out]
    losses = [f"{geometric_mean(ratios):.2f}", f"{max(ratios):.2f}"] if ratios else ["none"] * 2
    seconds = median(row.seconds[0] / row.seconds[1] for row in rows)
    simulated = sum(row.is_simulated for row in rows)
    return [*losses, f"{seconds:.2f}", len(rows), len(rows) - len(ratios), simulated]


def backends(arguments: Namespace) -> None:
    require("benchmarks", "qiskit_aer")
    targets = {name: target_of(name) for name in arguments.devices.split(",")}
    chosen = {
        name: circuit.remove_final_measurements(inplace=False)
        for name, circuit in circuits(arguments).items()
    }
    for (name, circuit), (chip, target) in product(chosen.items(), targets.items()):
        if circuit.num_qubits > target.num_qubits:
            raise canopus.CanopusError(f"{name} has more qubits than {chip}")
    expected = {name: expected_outcomes(circuit) for name, circuit in chosen.items()}
    print(f"{'':40}{'level':>5}{'loss':>8} (Qiskit){'seconds':>8} (Qiskit)")
    rows: dict[int, list[Row]] = {level: [] for level in arguments.levels}
    for level, (chip, target) in product(rows, targets.items()):
        _row(ring_ansatz(min(5, target.num_qubits)), None, target, level)  # to warm up
        for name, circuit in chosen.items():
            row = _row(circuit, expected[name], target, level)
            rows[level].append(row)
            cells = "".join(f"{a:8.3f} ({b:6.3f})" for a, b in (row.losses, row.seconds))
            notes = "  simulated" * row.is_simulated + "  left out" * row.is_left_out
            print(f"{name:24}{chip:16}{level:5}{cells}{notes}", flush=True)
    print_table(_HEADINGS, ([level, *summary(each)] for level, each in rows.items()))
