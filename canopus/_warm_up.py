"""Small jobs that together call every kernel, so that all are compiled and cached.

Each runs in a process of its own, as `python -m canopus._warm_up JOB`.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from canopus._core.base.extras import MissingExtraError


def _frames() -> None:
    """Call the frame search directly, so as not to wait for any kernel that comes before it."""
    from canopus._core.ir.rotations import ROTATION, Z
    from canopus._core.ir.settings import Options
    from canopus._core.ir.trade_off import TradeOff
    from canopus._routing.frames.emission import emit
    from canopus._routing.frames.search import Baseline, FrameSearch, Start
    from canopus._routing.frames.sequence import rotation_sequence
    from canopus._routing.frames.steiner import LINK

    gates = np.zeros(1, ROTATION)
    gates[["angle", "b", "on_a", "on_b"]] = (0.1, 1, Z, Z)
    links = np.zeros(2, LINK)
    links[["site", "weight", "iswap"]] = [(1, 1, 2), (0, 1, 2)]
    sequence = rotation_sequence(gates, 2)
    search = FrameSearch(
        sequence, np.array([np.inf]), Baseline(100.0, 100.0), False, Options(), TradeOff("count")
    )
    attempt = search._replace(spread_share=0.5).attempt(
        Start(np.arange(2), np.arange(3), links), width=1, variant=0
    )
    emit(sequence, attempt.steps)


def _circuits() -> None:
    """Route a dense layer onto a device that states errors and times."""
    import canopus

    circuit, device = _dense_layer()
    canopus.route(circuit, device, effort="fast", frames=False)
    ring = circuit.copy_empty_like()
    ring.cx(range(ring.num_qubits), [*range(1, ring.num_qubits), 0])
    canopus.route(ring, device, effort="fast", frames=False)
    canopus.route(ring.compose(ring), device, effort="fast", frames=False)
    steps = circuit.remove_final_measurements(inplace=False)
    steps.rx(0.2, steps.qubits)
    canopus.route(steps.repeat(4), device, effort="fast", frames=False, objective="layers")


def _checks() -> None:
    import canopus

    circuit, _ = _dense_layer()
    canopus.verify(circuit, canopus.route(circuit, "chain", effort="fast"))


def _dense_layer() -> tuple[Any, Any]:
    from qiskit import QuantumCircuit
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.transpiler import CouplingMap

    circuit = QuantumCircuit(7)
    for pair in combinations(range(circuit.num_qubits), 2):
        circuit.rzz(0.1, *pair)
    circuit.measure_all()
    return circuit, GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=0).target


def _codes() -> None:
    from canopus import qec, requp

    gates = " ".join(f"CNOT(a[{p}], a[{q}]);" for p, q in combinations(range(8), 2))
    requp.map_program(f"module main() {{ qbit a[8]; {gates} }}")
    hamming = [[number >> bit & 1 for number in range(1, 8)] for bit in range(3)]
    qec.route(qec.memory_circuit((hamming, hamming)), "chain", effort="fast")
    with suppress(MissingExtraError):  # then its kernels can never be called
        qec.adapt(qec.memory_circuit("surface:3"), "heavy-hex:65", effort="fast")


# The longest comes first, and one that needs the kernels of others after those.
JOBS: dict[str, Callable[[], None]] = {
    "frames": _frames,
    "circuits": _circuits,
    "codes": _codes,
    "checks": _checks,
}

if __name__ == "__main__":
    JOBS[sys.argv[1]]()
