"""The ways to run a memory on a device, which compete: routed as it is, or in adapted rounds.

Plans are compared on short memories in both bases, so the winner does not depend on the basis.
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import stim

from canopus._core.base.errors import CanopusError, NoRoomError
from canopus._core.base.progress import report
from canopus._core.device.build import build_coupling
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import Device
from canopus._core.ir.noise import TYPICAL, NoiseModel
from canopus._core.ir.settings import Options
from canopus._core.isa.isa import ISA
from canopus._core.results.stim import RoutingResult
from canopus._routing.planning.contest import Finished, Scored, compete
from canopus.qec._adaptation import search
from canopus.qec._adaptation.codes import mid_cycle_code
from canopus.qec._adaptation.lattice import gate_errors
from canopus.qec._adaptation.operators import BASES
from canopus.qec._faults.rates import noise_on, states_readout
from canopus.qec._memory.judge import Judge, Samples, distance_between_boundaries
from canopus.qec._memory.plain import plain_circuit
from canopus.qec._memory.reader import Memory
from canopus.qec._memory.writer import AdaptedWriter
from canopus.qec._stim.devices import on_qubits
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.route import route_with

_ROUNDS_COMPARED = 4  # two periods of adapted rounds


class MemoryPlan(NamedTuple):
    adaptation: search.Adaptation | None  # None if the memory is only routed
    samples: Samples


@dataclass(frozen=True)
class MemoryProblem:
    circuit: stim.Circuit
    memory: Memory  # as it was read from the circuit
    device: Device
    isa: ISA
    options: Options

    def route(self, circuit: stim.Circuit, pins: Mapping[int, int] | None = None) -> RoutingResult:
        return route_with(circuit, self.device, self.isa, self.options, pins)

    def in_place(self, circuit: stim.Circuit) -> RoutingResult:
        """Put a circuit that fits the device into the ISA's gates, and into layers."""
        return self.route(circuit, {site: site for site in Reader(circuit).qubits})

    @cached_property
    def coupling(self) -> CouplingGraph:
        return build_coupling(on_qubits(self.device), self.isa)

    @cached_property
    def noise(self) -> NoiseModel:
        return noise_on(self.coupling)

    @cached_property
    def short_memories(self) -> list[Memory]:
        """A short memory of the same code in each basis, with every logical qubit observed."""
        observables = [[k] for k in range(len(self.memory.code.logicals["Z"]))]
        short = self.memory._replace(
            rounds=_ROUNDS_COMPARED, observables=observables, watches_both_bases=False
        )
        return [short._replace(basis=basis) for basis in BASES]

    @cached_property
    def distances(self) -> dict[str, int]:
        """By basis; zeros unless the code is graph-like, and has boundaries in both."""
        found = {
            each.basis: distance_between_boundaries(plain_circuit(each), TYPICAL)
            for each in self.short_memories
        }
        return found if all(found.values()) else dict.fromkeys(BASES, 0)

    @cached_property
    def routed(self) -> list[RoutingResult]:
        """The short memories, routed. Empty if the device has too few qubits for every ancilla."""
        try:
            pins = self._own_layout() if states_readout(self.coupling) else None
            return [self.route(plain_circuit(each), pins) for each in self.short_memories]
        except CanopusError:
            return []

    @cached_property
    def routed_input(self) -> RoutingResult:
        return self.route(self.circuit)

    def _own_layout(self) -> dict[int, int]:
        """Return where routing puts the input. Samples on better sites would flatter it."""
        qubits = (*self.memory.each_round.data, *self.memory.each_round.ancillas)
        return {qubit: self.routed_input.initial_layout[qubit] for qubit in qubits}

    @cached_property
    def routed_samples(self) -> Samples:
        return [each.circuit for each in self.routed]


def _routed(problem: MemoryProblem, _: Scored[MemoryPlan] | None) -> Iterator[Finished[MemoryPlan]]:
    if not problem.routed:
        raise NoRoomError("the memory does not fit the device")
    yield Finished(MemoryPlan(None, problem.routed_samples))


def _adapted(
    problem: MemoryProblem, _: Scored[MemoryPlan] | None
) -> Iterator[Finished[MemoryPlan]]:
    memory = problem.memory
    routed_layouts = [each.initial_layout for each in problem.routed[:1]]
    fits = any(_fits(memory, layout, problem.coupling) for layout in routed_layouts)
    if fits and not problem.noise.has_slow_readout:  # adapted rounds would save the resets
        return
    code = mid_cycle_code(memory.each_round, memory.code)
    layouts = [{qubit: layout[qubit] for qubit in code.qubits} for layout in routed_layouts]
    task = search.Problem(code, memory.each_round, problem.distances, layouts)
    options = problem.options
    found = search.adaptation(task, problem.coupling, problem.noise, options.effort, options.seed)
    if found is not None:
        report("comparing with routing")
        circuits = (AdaptedWriter(found, each).circuit() for each in problem.short_memories)
        yield Finished(MemoryPlan(found, [problem.in_place(each).circuit for each in circuits]))


def _fits(memory: Memory, layout: Sequence[int], coupling: CouplingGraph) -> bool:
    """Whether every gate is on an edge already, and none worse than the device's usual one."""
    errors = gate_errors(coupling)
    usual = statistics.median(errors.values())
    return all(
        errors.get((layout[p], layout[q]), math.inf) <= usual for p, q in memory.each_round.gates
    )


def best_plan(problem: MemoryProblem) -> MemoryPlan | None:
    """Return the plan with the fewest logical errors, or None if none fits the device."""
    has_boundaries = all(problem.distances.values())
    judge = Judge(
        problem.routed_samples, problem.coupling, problem.noise, has_boundaries=has_boundaries
    )
    try:
        # In one tier the earlier candidate wins a tie.
        return compete(problem, [[_routed, _adapted]], lambda plan: judge.score(plan.samples)).entry
    except NoRoomError:
        return None
