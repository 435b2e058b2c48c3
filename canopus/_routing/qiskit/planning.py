"""Reading a Qiskit circuit for the planner, and keeping what is needed to write the result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from canopus._core.base.collector import collector_paused
from canopus._core.base.errors import NoRoomError
from canopus._core.base.progress import report
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.settings import Settings
from canopus._core.ir.tape import Other, Role, Tape
from canopus._routing.patches.patch import PatchOptions
from canopus._routing.planning.planner import plan, score_of_answer
from canopus._routing.planning.precedents import Precedents
from canopus._routing.planning.request import Answer, Planned, Request, Source
from canopus._routing.qiskit import boxes, control_flow
from canopus._routing.qiskit.reader import Reading, Rules, read


class Job(NamedTuple):
    """A circuit with its plan, ready to be built."""

    circuit: QuantumCircuit
    reading: Reading
    request: Request
    answer: Answer

    @property
    def coupling(self) -> CouplingGraph:
        return self.request.coupling

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def planned(self) -> Planned:
        return self.answer.planned

    @property
    def score(self) -> float:
        return score_of_answer(self.answer, self.request)


@collector_paused()
def plan_circuit(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    patch_options: PatchOptions | None = None,
    *,
    order: Sequence[CircuitInstruction] | None = None,
    precedents: Precedents | None = None,
) -> Job:
    """Read a whole circuit and plan it. With another `order`, its trace cannot be verified."""
    report("lowering")
    readings: list[Reading] = []
    source = _source(circuit, _rules_for(coupling, settings), order, readings)
    request = Request(source, coupling, pins, settings, patch_options)
    try:
        if any(boxes.is_annotated(each.instruction.operation) for each in _controls(source.tape)):
            request = _on_own_sites(request)
        answer = plan(request, precedents)
    except NoRoomError as error:
        if coupling.resonators is None:
            raise
        sites = sorted(coupling.resonators.sites)
        note = " and ".join(f"site {site} is a resonator" for site in sites)
        raise NoRoomError(f"{error}; {note}, where no qubit can stay") from None
    (reading,) = (each for each in readings if each.tape is answer.source.tape)
    return Job(circuit, reading, request, answer)


def _controls(tape: Tape) -> Iterator[Other]:
    return (each for each in tape.others if each.instruction.is_control_flow())


def _on_own_sites(request: Request) -> Request:
    """Confine a request to as many sites as it has qubits, if it can be routed on those."""
    outlined = replace(request, source=Source(request.source.outline or request.source.tape))
    sites = boxes.own_sites(plan(outlined).planned, request.coupling, request.pins.values())
    confined = request.coupling.confined_to(sites)
    try:
        plan(replace(outlined, coupling=confined))
    except NoRoomError:
        return request
    return replace(request, coupling=confined)


def plan_section(
    body: QuantumCircuit,
    instructions: Iterable[CircuitInstruction],
    coupling: CouplingGraph,
    settings: Settings,
) -> Job:
    """Plan a part of the body of a branch or loop. Each qubit starts and ends on its own site."""
    reading = read(body, _rules_for(coupling, settings)._replace(borrow=False), instructions)
    home = {site: site for site in range(coupling.num_qubits)}
    request = Request(Source(reading.tape), coupling, home, settings, returns_home=True)
    return Job(body, reading, request, plan(request))


def _rules_for(coupling: CouplingGraph, settings: Settings) -> Rules:
    """Return the rules for reading a circuit that is to run on this coupling graph."""
    bases = set(coupling.bases[coupling.usable])
    whole = set.intersection(*(basis.unbounded for basis in bases)) if bases else set()
    dt = coupling.calibration.dt if coupling.calibration else None
    return Rules(coupling.edge_operations, whole, dt=dt, ranges=dict(settings.ranges))


def _source(
    circuit: QuantumCircuit,
    rules: Rules,
    order: Sequence[CircuitInstruction] | None,
    readings: list[Reading],
) -> Source:
    """Read a circuit, and add the reading to `readings`."""
    reading = read(circuit, rules, order)
    readings.append(reading)
    source = Source(reading.tape)
    branches_and_loops = (other for other in reading.tape.others if other.role == Role.CONTROL)
    if any(control_flow.interacting(other.instruction.operation) for other in branches_and_loops):
        inlined = read(circuit, rules._replace(inline_bodies=True))
        source = source._replace(outline=inlined.tape)
    if any(reading.borrowed):
        read_again = partial(_source, circuit, rules._replace(borrow=False), order, readings)
        source = source._replace(without_borrowing=cache(read_again))
    return source
