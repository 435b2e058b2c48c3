"""Choosing how to lower a circuit, and a plan for it."""

from collections.abc import Mapping
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from canopus._algebra.canonical import radius_of
from canopus._device.machine import Machine
from canopus._lowering.lower import Lowered, lower
from canopus._lowering.normalise import Policy
from canopus._lowering.program import Outline, outline
from canopus._lowering.tape import CONTROL, Tape
from canopus._qiskit import control_flow
from canopus._qiskit.arguments import Settings
from canopus._qiskit.reader import read
from canopus._search.program import Plan
from canopus._search.strategy import find_perfect_plan, find_plan


class Planned(NamedTuple):
    lowered: Lowered
    outline: Outline
    plan: Plan


def plan_circuit(
    circuit: QuantumCircuit,
    tape: Tape,
    machine: Machine,
    pins: Mapping[int, int],
    settings: Settings,
) -> Planned:
    """Plan a whole circuit, of which `tape` is the reading."""
    bodies = (other.operation.operation for other in tape.others if other.role == CONTROL)
    if not any(map(control_flow.interacting, bodies)):
        return plan_tape(tape, machine, pins, settings, relabel=settings.options.absorb)
    # The search does not look inside bodies, so the layout comes from a circuit that runs them all.
    if len(pins) < circuit.num_qubits:
        inlined = read(circuit, inline_bodies=True).tape
        start = plan_tape(inlined, machine, pins, settings, relabel=False).plan.start
        pins = dict(enumerate(start[: circuit.num_qubits].tolist()))
    return plan_tape(tape, machine, pins, settings, relabel=False)


def plan_tape(
    tape: Tape, machine: Machine, pins: Mapping[int, int], settings: Settings, *, relabel: bool
) -> Planned:
    options = settings.options

    def prepare(relabel: bool) -> tuple[Lowered, Outline]:
        policy = Policy(machine.isas[0], radius_of(settings.tolerance), relabel=relabel)
        lowered = lower(tape, policy, options.commute)
        return lowered, outline(lowered.blocks, machine.isas, options.commute)

    lowered, sketch = prepare(relabel)
    best = Planned(lowered, sketch, find_plan(sketch.program, machine, pins, options))
    if lowered.relabelled and best.plan.swapped.any():
        # The SWAPs that were taken out may be just the ones that fit the circuit to this machine.
        lowered, sketch = prepare(relabel=False)
        plan = find_perfect_plan(sketch.program, machine, pins, options)
        if plan is not None and plan.value <= best.plan.value + 1e-6:
            return Planned(lowered, sketch, plan)
    return best
