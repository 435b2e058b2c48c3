"""Routing every circuit on every device, for any ISAs."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import isfunction
from itertools import product
from statistics import geometric_mean
from typing import Any

from qiskit import QuantumCircuit

from canopus._base.errors import CanopusError
from canopus._device.device import Device, as_device
from canopus._ir.settings import check_settings
from canopus._isa.isa import ISA
from canopus._jobs.fingerprint import fingerprint
from canopus._jobs.runner import Job, Outcome, Runner
from canopus._qiskit.route import route
from canopus._verify.dispatch import verify
from canopus.explore._inputs import Circuits, Subject, read_circuits, read_devices

BASELINE = ""  # the name of the ISA that `savings` compares the others with


@dataclass(frozen=True, kw_only=True)
class Row:
    """One case. If it failed, its figures are None and `error` says why."""

    circuit: str
    isa: str
    device: str
    qubits: int | None = None
    count: float | None = None
    depth: float | None = None
    count_overhead: float | None = None
    """`count` over that of the unrouted circuit in CX; None if that is zero."""
    depth_overhead: float | None = None
    seconds: float | None = None
    error: str = ""
    frames: bool = True
    """Whether routing in a Pauli frame competed."""


class Study:
    """The circuits, devices and options that stay the same while the ISA changes."""

    def __init__(
        self, circuits: Circuits, devices: Any, effort: str, objective: str, seed: int, **more: bool
    ) -> None:
        options = check_settings(effort, objective, seed).options
        self.options = options._asdict() | more
        self.devices = read_devices(devices)  # may also hold functions of the width
        self.subjects = read_circuits(circuits)

    def run(self, isas: Mapping[str, ISA], runner: Runner) -> list[Row]:
        """Route every circuit on every device in each ISA, and return a row for each case."""
        cases = list(product(self.subjects, self.devices, isas))
        jobs = {}
        outcomes = {}
        for case in cases:
            circuit, device, isa = case
            try:
                jobs[case] = self._job(self.subjects[circuit], self.devices[device], isas[isa])
            except CanopusError as error:
                outcomes[case] = Outcome(None, str(error))
        finished = runner.run(list(jobs.values()), "routing")
        outcomes |= zip(jobs, finished, strict=True)
        return [self._row(*case, outcomes[case]) for case in cases]

    def _job(self, subject: Subject, source: Any, isa: ISA) -> Job:
        """Return the job for one case, with the device fitted to the circuit's width."""
        if subject.circuit is None:
            raise CanopusError(subject.error)
        width = subject.circuit.num_qubits
        device = source(width) if isfunction(source) else as_device(source, fit=width)
        key = fingerprint(subject.key, device, isa, self.options)
        return Job(key, partial(_route, subject.circuit, device, isa, self.options))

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


def _route(
    circuit: QuantumCircuit, device: Device, isa: ISA, options: dict[str, Any]
) -> dict[str, float]:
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
    }


def comparable(rows: Sequence[Row]) -> list[Row]:
    """Return the rows of the circuits and devices that have a cost in every ISA.

    Means over the others would be unfair.
    """
    incomplete = {(row.circuit, row.device) for row in rows if not row.count_overhead}
    return [row for row in rows if (row.circuit, row.device) not in incomplete]


def mean_overheads(rows: Iterable[Row]) -> tuple[float, float]:
    """Return the geometric means of the count and depth overheads of comparable rows."""
    counts, depths = zip(*((row.count_overhead, row.depth_overhead) for row in rows), strict=True)
    return geometric_mean(counts), geometric_mean(depths)


def ranking(rows: Sequence[Row]) -> dict[str, tuple[float, float]]:
    """Return each ISA's mean overheads, the lowest count first."""
    rows = comparable(rows)
    names = dict.fromkeys(row.isa for row in rows)
    means = {name: mean_overheads(row for row in rows if row.isa == name) for name in names}
    return dict(sorted(means.items(), key=lambda item: item[1]))


def savings(rows: Sequence[Row]) -> dict[str, tuple[float, float]]:
    """Return the shares of count and depth that each ISA saves against `BASELINE`."""
    means = ranking(rows)
    if not means:
        reason = next((row.error for row in rows if row.error), "no two-qubit gate is left")
        raise CanopusError(f"no case can be compared: {reason}")
    base_count, base_depth = means.pop(BASELINE)
    return {
        name: (1 - count / base_count, 1 - depth / base_depth)
        for name, (count, depth) in means.items()
    }
