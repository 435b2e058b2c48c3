"""Each family of workloads beside Qiskit, and beside compilers that work on Pauli rotations."""

from argparse import Namespace
from functools import partial

from benchmarks.cases import circuits
from benchmarks.compilers import (
    Compiler,
    Figures,
    ratios,
    rivals,
    with_canopus,
    with_pytket,
    with_qiskit,
)
from benchmarks.tables import print_table
from benchmarks.workloads import workloads
from canopus._core.device.device import as_device


def _compilers(without_pytket: bool) -> dict[str, Compiler]:
    found: dict[str, Compiler] = {
        "Canopus": with_canopus,
        "`frames=False`": partial(with_canopus, frames=False),
        "Rustiq": partial(with_qiskit, rustiq=True),
    }
    if "pytket" in rivals(without_pytket):
        found["GreedyPauliSimp"] = partial(with_pytket, greedy=True)
    return found


def _cells(figures: dict[str, list[Figures]]) -> list[str]:
    """Return our means, our worst row and our time, and then the other compilers' means."""
    ours, *others = (ratios(figures[name], figures["Qiskit"]) for name in list(figures)[1:])
    means = [f"{each.total:.2f} / {each.depth:.2f}" for each in (ours, *others)]
    worst = f"{ours.worst_total:.2f} / {ours.worst_depth:.2f}"
    return [means[0], worst, f"{ours.seconds:.1f}", *means[1:]]


def families(arguments: Namespace) -> None:
    compilers = {"Qiskit": with_qiskit, **_compilers(arguments.without_pytket)}
    groups = workloads() if arguments.circuits is None else {"circuits": circuits(arguments)}
    print(" " * 35 + "".join(f"{name:>26}" for name in compilers))
    rows = []
    for family, members in groups.items():
        figures: dict[str, list[Figures]] = {name: [] for name in compilers}
        for name, circuit in members.items():
            for device in (as_device(d, circuit.num_qubits) for d in arguments.devices.split(",")):
                for compiler, run in compilers.items():
                    figures[compiler].append(run(circuit, device, arguments.isa, arguments.effort))
                row = "".join(f"{each[-1]!s:>26}" for each in figures.values())
                print(f"{name:20}{device.name:15}{row}", flush=True)
        rows.append([family, *_cells(figures)])
    print_table(["family", "Canopus", "its worst row", "its time", *list(compilers)[2:]], rows)
