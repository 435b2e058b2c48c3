"""Surface codes that hold as many logical qubits as another code, in as many physical ones."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from canopus._core.isa.isa import ISA
from canopus._io.jobs.runner import Runner
from canopus.qec._studies.cases import Case, memory_of
from canopus.qec._studies.compilers import OURS, UNROUTED
from canopus.qec._studies.study import Build, Point, Study

_LEAST_DISTANCE = 2


class Rival(NamedTuple):
    """What tells one surface code's case from another's."""

    distance: int
    basis: str
    device_name: str  # empty unless the noise is that device's


def distance_within(qubits: int, logical_qubits: int) -> int:
    """Return the largest distance d for which a patch of 2d² - 1 qubits per logical one fits."""
    return max(_LEAST_DISTANCE, math.isqrt((qubits // logical_qubits + 1) // 2))


def measure_rivals(
    builds: Sequence[Build], study: Study, decoder: Any, runner: Runner
) -> list[tuple[Case, list[Point]]]:
    """Pair each case that Canopus compiled, unless it is a surface code, with its rival's points.

    A rival needs no routing, as a surface code fits a square grid.
    """
    is_calibrated = study.is_calibrated
    rivals = [
        (build.case, _rival_of(build, is_calibrated))
        for build in _ours_of_each_case(builds)
        if not build.case.memory.is_surface_code
    ]
    if not rivals:
        return []
    cases = {rival: _case_of(rival, case, decoder) for case, rival in rivals}
    # A patch holds one logical qubit, so it takes more shots to see as low a rate.
    most = max(case.memory.circuit.num_observables for case, _ in rivals)
    study = study._replace(shots=most * study.shots)
    points = study.measure(study.build(list(cases.values()), [UNROUTED], runner), runner)
    return [(case, _points_of(cases, rival, points)) for case, rival in rivals]


def _ours_of_each_case(builds: Sequence[Build]) -> list[Build]:
    """Return the routed build of each case, or the adapted one where routing failed."""
    first: dict[int, Build] = {}
    for build in builds:
        if build.compiler in OURS and build.compiled:
            first.setdefault(id(build.case), build)
    return list(first.values())


def _rival_of(build: Build, is_calibrated: bool) -> Rival:
    assert build.compiled is not None
    memory = build.case.memory
    distance = distance_within(build.compiled.qubits, memory.circuit.num_observables)
    return Rival(distance, memory.basis or "Z", build.case.device_name if is_calibrated else "")


def _case_of(rival: Rival, beside: Case, decoder: Any) -> Case:
    name = f"surface:{rival.distance}"
    memory = memory_of(name, name, None, rival.basis, decoder)
    device = beside.device if rival.device_name else None
    return Case(memory, device, rival.device_name, "", ISA.load("cx"), "cx")


def _points_of(cases: Mapping[Rival, Case], rival: Rival, points: Sequence[Point]) -> list[Point]:
    return [point for point in points if point.build.case is cases[rival]]
