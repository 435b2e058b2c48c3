"""The damping of expectation values beside Qiskit's, and its estimate beside density matrices."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from statistics import geometric_mean

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import Target

import canopus
from benchmarks import observed
from benchmarks.chips import target_of, without_dead_edges
from benchmarks.noise import noisy_state
from benchmarks.observed import Observed
from benchmarks.ranking import piece_of
from benchmarks.tables import print_table
from canopus._core.base.extras import require

_COMPILERS = ("Qiskit", "default", '`objective="loss"`', "`observables=`")
_NOISES = {"twirled": True, "relaxation": False}


def _wide_cases() -> Iterator[tuple[str, Observed]]:
    yield "magnetisation, long-range Ising, 20", observed.long_range_ising(20)
    yield "Néel order, Hubbard 3 x 3, 18", observed.hubbard_quench(3, 3)
    yield "cut, QAOA, 3-regular, 30", observed.max_cut(30)
    yield "one spin, kicked 7 x 7 lattice, 49", observed.kicked_spin(7, 7)
    yield "energy, UCCSD, 8", observed.molecule(8, 4)
    yield "energy, ring ansatz, 50", observed.ring_energy(50)


def _narrow_cases() -> Iterator[tuple[str, Observed]]:
    yield "magnetisation, long-range Ising, 7", observed.long_range_ising(7)
    yield "Néel order, Hubbard 2 x 2, 8", observed.hubbard_quench(2, 2)
    yield "cut, QAOA, 3-regular, 8", observed.max_cut(8)
    yield "one spin, kicked 2 x 3 lattice, 6", observed.kicked_spin(2, 3)
    yield "energy, UCCSD, 6", observed.molecule(6, 2)
    yield "energy, ring ansatz, 7", observed.ring_energy(7)


def pubs(case: Observed, target: Target) -> Iterator[Observed]:
    """Yield the native circuit and the observable to measure, for each of `_COMPILERS`."""
    circuit, observable = case
    pruned = without_dead_edges(target)
    theirs = transpile(circuit, target=pruned, optimization_level=2, seed_transpiler=0)
    yield Observed(theirs, observable.apply_layout(theirs.layout))
    for objective in ("balanced", "loss"):
        result = canopus.route(circuit, target, objective=objective)
        canopus.verify(circuit, result)
        yield Observed(result.circuit, observable.apply_layout(result.circuit.layout))
    result = canopus.route(circuit, target, observables=[observable])
    canopus.verify(circuit, result)
    yield Observed(result.circuit, result.observables[0])


def estimated_damping(pub: Observed, target: Target) -> float:
    """Return -ln of the signal that `canopus.signal` estimates."""
    return -math.log(canopus.signal(*pub, target))


def simulated_damping(pub: Observed, target: Target, twirled: bool) -> float:
    """Return -ln of the noisy value over the ideal one, with gate errors, waits and readout."""
    circuit, observable = pub
    flips = np.array([target["measure"][(site,)].error for site in range(circuit.num_qubits)])
    is_read = observable.paulis.x | observable.paulis.z
    contrasts = np.where(is_read, 1 - 2 * flips, 1).prod(axis=1)
    as_read = SparsePauliOp(observable.paulis, observable.coeffs * contrasts)
    noisy = noisy_state(circuit, target, twirled).expectation_value(as_read).real
    return -math.log(noisy / _ideal_value(circuit, observable))


def _ideal_value(circuit: QuantumCircuit, observable: SparsePauliOp) -> float:
    return Statevector(circuit).expectation_value(observable).real


def _print_row(name: str, chip: str, cells: Sequence[str]) -> None:
    print(f"{name:38}{chip:15}{''.join(f'{cell:>20}' for cell in cells)}", flush=True)


def _gains(targets: dict[str, Target]) -> None:
    _print_row("estimated damping", "", _COMPILERS)
    ratios = {}
    for name, case in _wide_cases():
        rows = []
        for chip, target in targets.items():
            dampings = [estimated_damping(pub, target) for pub in pubs(case, target)]
            _print_row(name, chip, [f"{each:.3f}" for each in dampings])
            rows.append(np.divide(dampings[1:], dampings[0]))
        ratios[name] = np.array(rows)
    every = np.concatenate(list(ratios.values()))
    figures = {name: map(geometric_mean, rows.T) for name, rows in ratios.items()}
    figures["mean"] = map(geometric_mean, every.T)
    figures["worst row"] = map(max, every.T)
    print_table(
        ("observable, circuit, qubits", *_COMPILERS[1:]),
        ([name, *(f"{ratio:.2f}" for ratio in row)] for name, row in figures.items()),
    )


def _dampings(pub: Observed, target: Target) -> list[float]:
    """Return the estimate, and then the simulated damping under each of `_NOISES`."""
    simulated = (simulated_damping(pub, target, twirled) for twirled in _NOISES.values())
    return [estimated_damping(pub, target), *simulated]


def _spread(ratios: np.ndarray) -> str:
    """Give the median and the range. Relaxation can raise a value, so a ratio may be negative."""
    return f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def _accuracy(targets: dict[str, Target]) -> None:
    _print_row(f"estimated, {', '.join(_NOISES)}", "", [*_COMPILERS, "ideal value"])
    rows = []
    for name, case in _narrow_cases():
        for chip, target in targets.items():
            piece = piece_of(target, case.circuit.num_qubits)
            routed = list(pubs(case, piece))
            rows.append([_dampings(pub, piece) for pub in routed])
            cells = [" ".join(f"{each:.3f}" for each in dampings) for dampings in rows[-1]]
            share = _ideal_value(*routed[0]) / np.abs(case.observable.coeffs).sum()
            _print_row(name, chip, [*cells, f"{share:.2f}"])
    print("ideal value: over the sum of the sizes of the observable's coefficients")
    estimated, *by_noise = np.transpose(rows)
    table = []
    for noise, simulated in zip(_NOISES, by_noise, strict=True):
        for name, estimates, truths in zip(_COMPILERS, estimated, simulated, strict=True):
            gain = "1" if name == "Qiskit" else _spread(truths / simulated[0])
            table.append([noise, name, _spread(estimates / truths), gain])
    headings = "noise", "circuits of", "estimated over simulated", "simulated over Qiskit's"
    print_table(headings, table)


def signal(arguments: Namespace) -> None:
    require("benchmarks", "qiskit_aer")
    targets = {name: target_of(name) for name in arguments.devices.split(",")}
    widest = max(case.circuit.num_qubits for _, case in _wide_cases())
    for chip, target in targets.items():
        if target.num_qubits < widest:
            raise canopus.CanopusError(f"{chip} has fewer than the {widest} qubits of this study")
    _gains(targets)
    _accuracy(targets)
