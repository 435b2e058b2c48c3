"""The Fourier transform's fidelity: Fig. 8, simulated where the paper used the real machine."""

from argparse import Namespace
from itertools import pairwise
from math import pi

import numpy as np
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeTorino

import canopus
from canopus.explore._families import qft
from paper_figures.page import picture, section, table

_SHOTS = 4096
_TITLES = ("Canopus", "Qiskit level 3")


def experiment(width: int) -> tuple[QuantumCircuit, str]:
    """The transform of a product state, and the one outcome that it has without noise."""
    circuit, answer = QuantumCircuit(width), ("01" * width)[:width]
    circuit.h(range(width))
    for qubit in range(width):
        circuit.p(-2 * pi * int(answer, 2) / 2 ** (qubit + 1), qubit)
    circuit.barrier()
    circuit.compose(qft(width), inplace=True)
    circuit.measure_all()
    return circuit, answer


def _on_path(target: Target, path: list[int]) -> Target:
    """The machine with no other edges than those along the path."""
    edges = {*pairwise(path), *pairwise(path[::-1])}
    chain = Target(num_qubits=target.num_qubits)
    for name in ("cz", "rz", "sx", "x", "measure"):
        kept = {q: rates for q, rates in target[name].items() if len(q) == 1 or q in edges}
        chain.add_instruction(target.operation_from_name(name), kept)
    return chain


def _good_path(target: Target, width: int) -> list[int]:
    """Qiskit's choice, so that the chain does not favour Canopus."""
    line = QuantumCircuit(width)
    for qubit in range(width - 1):
        line.cz(qubit, qubit + 1)
    line.measure_all()
    placed = transpile(line, target=target, optimization_level=3, seed_transpiler=0)
    return placed.layout.initial_index_layout(filter_ancillas=True)


def fidelity(arguments: Namespace) -> str:
    backend, widths = FakeTorino(), (4, 6) if arguments.quick else (6, 8, 10, 12)
    simulator = AerSimulator.from_backend(backend, seed_simulator=0)
    figures = np.zeros((len(widths), 2, 3))
    for row, width in enumerate(widths):
        circuit, answer = experiment(width)
        chain = _on_path(backend.target, _good_path(backend.target, width))
        ours = canopus.route(circuit, chain, frames=False).circuit
        theirs = transpile(circuit, target=chain, optimization_level=3, seed_transpiler=0)
        outcomes = simulator.run([ours, theirs], shots=_SHOTS).result().get_counts()
        for column, (routed, counts) in enumerate(zip((ours, theirs), outcomes, strict=True)):
            cost = canopus.cost(routed)
            figures[row, column] = cost.count, cost.depth, counts.get(answer, 0) / _SHOTS

    figure = Figure(figsize=(6, 3.6))
    axes, places = figure.add_subplot(), np.arange(len(widths))
    for column, colour in enumerate(("#1f6fb5", "#c4c4c4")):
        heights, label = figures[:, column, 2], _TITLES[column]
        bars = axes.bar(places + 0.4 * column - 0.2, heights, 0.4, color=colour, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=8)
    axes.set_xticks(places, [f"{width} qubits" for width in widths])
    axes.set(ylabel="Hellinger fidelity", title="Simulated with FakeTorino's noise", ylim=(0, 1))
    axes.legend()
    rows = [
        [width, *(f"{gates:.0f} / {depth:.0f} / {chance:.3f}" for gates, depth, chance in both)]
        for width, both in zip(widths, figures, strict=True)
    ]
    return section(
        "Fig. 8: fidelity of the Fourier transform (simulated)",
        "Routed with SWAPs alone.",
        f"Both run on one chain of FakeTorino's qubits, in Aer, for {_SHOTS} shots. Its noise has "
        "gate and readout errors but no idling, so depth weighs less than on the machine. There, "
        "the paper reports half the CZ gates, a third of the depth and five times the fidelity.",
        table(["qubits", *(f"{title}: CZ / depth / fidelity" for title in _TITLES)], rows),
        picture(arguments, "fig08-fidelity-simulated", figure),
    )
