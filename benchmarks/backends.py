"""The stage plugins beside Qiskit's own stages at the same level, on snapshots of IBM's chips."""

from argparse import Namespace
from functools import partial
from itertools import product
from statistics import median

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target

import canopus
from benchmarks.cases import circuits
from benchmarks.chips import target_of
from benchmarks.compilers import mean_ratios, timed

_PLUGINS = {"layout_method": "canopus", "routing_method": "canopus"}


def _figures(
    circuit: QuantumCircuit, target: Target, **options: object
) -> tuple[int, float, float]:
    """Two-qubit gates, the loss, and seconds."""
    routed, seconds = timed(
        partial(transpile, circuit, target=target, seed_transpiler=0, **options)
    )
    gates = sum(len(item.qubits) == 2 and item.name != "barrier" for item in routed.data)
    return gates, canopus.loss(routed, target).total, seconds


def backends(arguments: Namespace) -> None:
    targets = {name: target_of(name) for name in ("fake_fez", "fake_torino", "fake_sherbrooke")}
    print(f"{'':42}{'gates':>6} (Qiskit){'loss':>8} (Qiskit){'seconds':>9} (Qiskit)")
    measured = {name: c.measure_all(inplace=False) for name, c in circuits(arguments).items()}
    for (chip, target), level in product(targets.items(), arguments.levels):
        pairs = []
        for name, circuit in measured.items():
            ours = _figures(circuit, target, optimization_level=level, **_PLUGINS)
            theirs = _figures(circuit, target, optimization_level=level)
            pairs.append((ours, theirs))
            cells = (f"{a:8.4g} ({b:6.4g})" for a, b in zip(ours, theirs, strict=True))
            print(f"{name:24}{chip:16}{''.join(cells)}", flush=True)
        gates, loss, _ = mean_ratios(pairs)
        worst = max(mean_ratios([pair])[1] for pair in pairs)
        seconds = median(ours[2] / theirs[2] for ours, theirs in pairs)
        print(
            f"level {level}, {chip} over Qiskit: gates {gates:.3f}, loss {loss:.3f}, "
            f"worst loss {worst:.3f}, median time {seconds:.2f}"
        )
