"""The stage plugins beside Qiskit's own stages at the same level, on snapshots of IBM's chips."""

import math
from argparse import Namespace
from functools import partial
from importlib.util import find_spec
from itertools import product
from statistics import median

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target

import canopus
from benchmarks.cases import circuits
from benchmarks.compilers import mean_ratios, timed

_PLUGINS = {"layout_method": "canopus", "routing_method": "canopus"}


def _figures(
    circuit: QuantumCircuit, target: Target, **options: object
) -> tuple[int, float, float]:
    """Two-qubit gates, summed -log(1 - error) over all instructions, and seconds."""
    routed, seconds = timed(
        partial(transpile, circuit, target=target, seed_transpiler=0, **options)
    )
    gates, loss = 0, 0.0
    for item in routed.data:
        if item.name != "barrier" and not item.is_control_flow():
            qubits = tuple(routed.find_bit(qubit).index for qubit in item.qubits)
            error = getattr(target[item.name].get(qubits), "error", None) or 0.0
            gates += len(qubits) == 2
            loss -= math.log1p(-min(error, 0.999))
    return gates, loss, seconds


def backends(arguments: Namespace) -> None:
    if not find_spec("qiskit_ibm_runtime"):
        raise canopus.CanopusError('this needs qiskit-ibm-runtime: pip install ".[benchmarks]"')
    from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke, FakeTorino

    print(f"{'':42}{'gates':>6} (Qiskit){'loss':>8} (Qiskit){'seconds':>9} (Qiskit)")
    measured = {name: c.measure_all(inplace=False) for name, c in circuits(arguments).items()}
    for backend, level in product((FakeFez(), FakeTorino(), FakeSherbrooke()), arguments.levels):
        pairs = []
        for name, circuit in measured.items():
            ours = _figures(circuit, backend.target, optimization_level=level, **_PLUGINS)
            theirs = _figures(circuit, backend.target, optimization_level=level)
            pairs.append((ours, theirs))
            cells = (f"{a:8.4g} ({b:6.4g})" for a, b in zip(ours, theirs, strict=True))
            print(f"{name:24}{backend.name:16}{''.join(cells)}", flush=True)
        gates, loss, _ = mean_ratios(pairs)
        worst = max(mean_ratios([pair])[1] for pair in pairs)
        seconds = median(ours[2] / theirs[2] for ours, theirs in pairs)
        print(
            f"level {level}, {backend.name} over Qiskit: gates {gates:.3f}, loss {loss:.3f}, "
            f"worst loss {worst:.3f}, median time {seconds:.2f}"
        )
