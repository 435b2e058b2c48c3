"""Each family of workloads beside Qiskit, and beside compilers that work on Pauli rotations."""

from argparse import Namespace
from functools import partial
from importlib.util import find_spec
from statistics import median

from benchmarks.cases import circuits
from benchmarks.compilers import (
    Compiler,
    Figures,
    mean_ratios,
    with_canopus,
    with_pytket,
    with_qiskit,
)
from benchmarks.workloads import workloads
from canopus._core.device.device import as_device


def _compilers() -> dict[str, Compiler]:
    found: dict[str, Compiler] = {
        "Canopus": with_canopus,
        "SWAPs alone": partial(with_canopus, frames=False),
        "Rustiq": partial(with_qiskit, rustiq=True),
    }
    if find_spec("pytket"):
        found["GreedyPauliSimp"] = partial(with_pytket, greedy=True)
    return found


def _summary(ours: list[Figures], theirs: list[Figures]) -> str:
    pairs = list(zip(ours, theirs, strict=True))
    count, depth, _ = mean_ratios(pairs)
    worst_count, worst_depth, _ = map(
        max, zip(*(mean_ratios([pair]) for pair in pairs), strict=True)
    )
    seconds = median(a.seconds / b.seconds for a, b in pairs)
    return (
        f"count {count:.3f} (worst {worst_count:.3f}), "
        f"depth {depth:.3f} (worst {worst_depth:.3f}), median time {seconds:.2f}"
    )


def families(arguments: Namespace) -> None:
    compilers = {"Qiskit": with_qiskit, **_compilers()}
    groups = workloads() if arguments.circuits is None else {"circuits": circuits(arguments)}
    print(" " * 35 + "".join(f"{name:>26}" for name in compilers))
    for family, members in groups.items():
        figures: dict[str, list[Figures]] = {name: [] for name in compilers}
        for name, circuit in members.items():
            for device in (as_device(d, circuit.num_qubits) for d in arguments.devices.split(",")):
                for compiler, run in compilers.items():
                    figures[compiler].append(run(circuit, device, arguments.isa, arguments.effort))
                row = "".join(f"{each[-1]!s:>26}" for each in figures.values())
                print(f"{name:20}{device.name:15}{row}", flush=True)
        for compiler in list(compilers)[1:]:
            summary = _summary(figures[compiler], figures["Qiskit"])
            print(f"{family}, {compiler} over Qiskit: {summary}")
