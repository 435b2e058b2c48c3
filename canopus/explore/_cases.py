"""Routing every circuit on every device, for any ISAs."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import isfunction
from itertools import product
from statistics import geometric_mean
from typing import Any

from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.device.device import Device, as_device
from canopus._core.ir.cost import trips_of
from canopus._core.ir.settings import check_settings
from canopus._core.isa.isa import ISA
from canopus._io.jobs.fingerprint import fingerprint
from canopus._io.jobs.runner import Job, Outcome, Runner
from canopus._routing.qiskit.route import route
from canopus._verify.dispatch import verify
from canopus.explore._inputs import Circuits, Subject, read_circuits, read_devices


@dataclass(frozen=True, kw_only=True)
class Row:
    """One case of a sweep. If it failed, its figures are None and `error` says why.

    Example:
        >>> Row(circuit="ghz", isa="cx", device="chain", qubits=4, count=3.0, depth=3.0).error
        ''
    """

    circuit: str
    """The name of the circuit."""
    isa: str
    """The name of the ISA."""
    device: str
    """The name of the device."""
    qubits: int | None = None
    """The width of the circuit."""
    count: float | None = None
    """The summed cost of the routed circuit's two-qubit gates."""
    depth: float | None = None
    """The same along its longest path."""
    count_overhead: float | None = None
    """`count` over that of the unrouted circuit in CX; None if that is zero."""
    depth_overhead: float | None = None
    """`depth` over that of the unrouted circuit in CX."""
    seconds: float | None = None
    """The time that routing took."""
    error: str = ""
    """Why the case failed; empty if it did not."""
    frames: bool = True
    """Whether routing in a Pauli frame competed."""
    gates: int | None = None
    """The number of two-qubit gates, whatever each costs."""
    loss: float | None = None
    """The total of `canopus.Loss`; None unless the ISA or the device states errors or times."""
    duration: float | None = None
    """The time that the routed circuit takes on the device, in seconds."""


class Study:
    """The circuits, devices and options that stay the same while the ISA changes."""

    def __init__(
        self, circuits: Circuits, devices: Any, effort: str, objective: str, seed: int, **more: bool
    ) -> None:
        options = check_settings(effort, objective, seed).options
        self.options = options._asdict() | more
        self.devices = read_devices(devices)  # may also hold functions of the width
        self.subjects = read_circuits(circuits)

    def run(self, isas: Mapping[str, ISA], runner: Runner, seed_offset: int = 0) -> list[Row]:
        """Route every circuit on every device in each ISA, and return a row for each case."""
        cases = list(product(self.subjects, self.devices, isas))
        options = self.options | {"seed": self.options["seed"] + seed_offset}
        jobs = {}
        outcomes = {}
        for case in cases:
            circuit, device, isa = case
            try:
                jobs[case] = _job(self.subjects[circuit], self.devices[device], isas[isa], options)
            except CanopusError as error:
                outcomes[case] = Outcome(None, str(error))
        finished = runner.run(list(jobs.values()), "routing")
        outcomes |= zip(jobs, finished, strict=True)
        return [self._row(*case, outcomes[case]) for case in cases]

    def _row(self, circuit: str, device: str, isa: str, outcome: Outcome) -> Row:
        frames = self.options["frames"]
        if outcome.error:
            return Row(circuit=circuit, isa=isa, device=device, error=outcome.error, frames=frames)
        figures = outcome.result
        unrouted = self.subjects[circuit].unrouted
        return Row(
            circuit=circuit,
            isa=isa,
            device=device,
            count_overhead=figures["count"] / unrouted.count if unrouted.count else None,
            depth_overhead=figures["depth"] / unrouted.depth if unrouted.depth else None,
            frames=frames,
            **figures,
        )


def _job(subject: Subject, source: Any, isa: ISA, options: dict[str, Any]) -> Job:
    """Return the job for one case, with the device fitted to the circuit's width."""
    if subject.circuit is None:
        raise CanopusError(subject.error)
    width = subject.circuit.num_qubits
    device = source(width) if isfunction(source) else as_device(source, fit=width)
    key = fingerprint(subject.key, device, isa, options)
    return Job(key, partial(_route, subject.circuit, device, isa, options))


def _route(
    circuit: QuantumCircuit, device: Device, isa: ISA, options: dict[str, Any]
) -> dict[str, float | None]:
    """Route and verify one case on a worker, and return the figures for its `Row`."""
    began = time.perf_counter()
    result = route(circuit, device, isa=isa, **options)
    seconds = round(time.perf_counter() - began, 3)
    verify(circuit, result)
    return {
        "qubits": circuit.num_qubits,
        "count": result.cost.count,
        "depth": result.cost.depth,
        "seconds": seconds,
        "gates": _two_qubit_gates(result.circuit),
        "loss": result.loss and result.loss.total,
        "duration": result.loss and result.loss.duration,
    }


def _two_qubit_gates(circuit: QuantumCircuit) -> int:
    """Count gates as costs are counted: in the longest arm of a branch, and for each trip."""
    count = 0
    for instruction in circuit.data:
        if instruction.is_control_flow():
            arms = map(_two_qubit_gates, instruction.operation.blocks)
            count += trips_of(instruction.operation) * max(arms, default=0)
        elif len(instruction.qubits) == 2 and not instruction.is_directive():
            count += 1
    return count


def comparable(rows: Sequence[Row]) -> list[Row]:
    """Return the rows of the circuits and devices that have a cost in every ISA.

    Means over the others would be unfair.
    """
    incomplete = {(row.circuit, row.device) for row in rows if not row.count_overhead}
    return [row for row in rows if (row.circuit, row.device) not in incomplete]


def ranking(rows: Sequence[Row]) -> dict[str, tuple[float, float]]:
    """Return each ISA's mean overheads, the lowest count first."""
    return _means(comparable(rows), lambda row: (row.count_overhead, row.depth_overhead))


def losses(rows: Sequence[Row]) -> dict[str, tuple[float, float]]:
    """Return each ISA's mean loss and mean number of gates, the lowest loss first.

    The means are over the circuits and devices that have a loss in every ISA.
    """
    incomplete = {(row.circuit, row.device) for row in rows if not (row.loss and row.gates)}
    complete = (row for row in rows if (row.circuit, row.device) not in incomplete)
    return _means(complete, lambda row: (row.loss, row.gates))


def _means(rows: Iterable[Row], figures_of: Callable[[Row], Any]) -> dict[str, Any]:
    """Return the geometric means of each ISA's figures, the lowest first."""
    by_isa = defaultdict(list)
    for row in rows:
        by_isa[row.isa].append(figures_of(row))
    means = {isa: tuple(map(geometric_mean, zip(*own, strict=True))) for isa, own in by_isa.items()}
    return dict(sorted(means.items(), key=lambda item: item[1]))
