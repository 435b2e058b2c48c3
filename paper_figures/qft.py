"""Routing the quantum Fourier transform: Table 1 and Fig. 7."""

from argparse import Namespace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import canopus
from canopus._core.algebra.kak import kak
from canopus.explore._families import qft
from paper_figures import published
from paper_figures.page import picture, section, table


class Block(NamedTuple):
    pair: tuple[int, ...]
    layer: int
    rotates: bool
    swaps: bool


def blocks(routed: QuantumCircuit) -> list[Block]:
    """Each run on one pair, which here is a controlled phase, a SWAP or both."""
    dag, clock, found = circuit_to_dag(routed), [0] * routed.num_qubits, []
    for run in dag.collect_2q_runs():
        bits = sorted({bit for node in run for bit in node.qargs}, key=routed.qubits.index)
        product = QuantumCircuit(bits)
        for node in run:
            product.append(node.op, node.qargs)
        _, b, c = kak(Operator(product).data[None]).coordinates[0].tolist()
        p, q = map(routed.qubits.index, bits)
        clock[p] = clock[q] = max(clock[p], clock[q]) + 1
        found.append(Block((p, q), clock[p], abs(c) < 0.5 - 1e-9, b > 0.25))
    return found


def _by_both(name: str) -> list[list[Block]]:
    device = canopus.Device.load(name)
    circuit, coupling = qft(device.num_qubits), CouplingMap(device.edges)
    coupling.make_symmetric()
    result = canopus.route(circuit, device, frames=False)
    canopus.verify(circuit, result)
    options = {"basis_gates": ["cz", "u"], "optimization_level": 3, "seed_transpiler": 0}
    return [blocks(result.circuit), blocks(transpile(circuit, coupling_map=coupling, **options))]


def _size(found: list[Block]) -> tuple[int, int]:
    return len(found), max(block.layer for block in found)


def qft_study(arguments: Namespace) -> str:
    routed = {name: _by_both(name) for name in published.QFT}
    rows = [
        [name, *(f"{n} / {depth}" for n, depth in (*map(_size, both), *published.QFT[name][::-1]))]
        for name, both in routed.items()
    ]
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    titles = ("Canopus", "Qiskit level 3")
    for axes, title, found in zip(panels, titles, routed["chain:6"], strict=True):
        _draw(axes, title, found)
    return section(
        "Table 1 and Fig. 7: the Fourier transform",
        "Two-qubit blocks / their depth, without the final swaps, on every qubit of the device. "
        "Routed with SWAPs alone.",
        table(["device", *titles, "the paper's CANOPUS", "the paper's TOQM"], rows),
        "Dots are a controlled phase, and crosses a SWAP. Qiskit stands in for the paper's TOQM.",
        picture(arguments, "fig07-qft", figure),
    )


def _draw(axes: Axes, title: str, found: list[Block]) -> None:
    for qubit in {qubit for block in found for qubit in block.pair}:
        axes.axhline(qubit, color="0.7", linewidth=0.8)
    for block in found:
        kinds = [("o", "#1f6fb5")] * block.rotates + [("x", "#d9541e")] * block.swaps
        shifts = (np.arange(len(kinds)) - (len(kinds) - 1) / 2) * 0.3
        for shift, (marker, colour) in zip(shifts, kinds, strict=True):
            axes.plot([block.layer + shift] * 2, block.pair, marker=marker, color=colour)
    count, depth = _size(found)
    axes.set_title(f"{title}: {count} blocks at depth {depth}", loc="left")
    axes.invert_yaxis()
    axes.set_axis_off()
