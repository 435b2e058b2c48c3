"""The share of each observable's signal that a native circuit leaves, from any compiler."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Measure, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from canopus._core.algebra.canonical import SWAP
from canopus._core.algebra.ranges import Interval, typical_value
from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.calibration import Calibration, loss_of
from canopus._core.ir.observables import acting, axes_by_qubit
from canopus._core.ir.tape import NONE, ONE, OTHER, TWO, Other, Tape
from canopus._core.ir.timeline import READOUT, Timeline
from canopus._core.isa.isa import ISA
from canopus._core.results.loss import timeline_of
from canopus._routing.damping.cores import cores_of
from canopus._routing.damping.estimate import Course, Starts
from canopus._routing.lowering.normalise import Policy, normalise
from canopus._routing.qiskit.observables import Observables
from canopus._routing.qiskit.pricing import calibration_for

# Paths times steps for all observables, and the bounds on the paths of each. The most are also the
# size of a batch, which bounds the memory. Chosen, not measured.
_WORK = 200_000_000
_FEWEST_PATHS = 512
_MOST_PATHS = 16_384


def signal(
    circuit: QuantumCircuit,
    observables: Any,
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA | None = None,
) -> Any:
    """Estimate the share of each expectation value that errors leave, for any compiler's circuit.

    The circuit starts in all zeros, and its errors are those of the loss, as random Paulis. Each
    observable is carried back through it along sampled paths, which do not interfere. Readout
    errors count, and error mitigation does not. An unbound parameter counts as 1.

    Args:
        circuit: A circuit in the device's gates. Its qubit k is the device's qubit k.
        observables: What an Estimator takes, on the circuit's qubits.
        device: Any form that `route` takes, with error rates or times.
        isa: The ISA that the circuit is in. By default the target's gates, else "cx".

    Returns:
        A share from 0 to 1 for one observable, and an array of them for a list. It is a share of
        the terms other than the identity.

    Raises:
        CanopusError: An observable is not valid or has another width, an operation is not native
            where it stands, the circuit has control flow, or the device states no figures.

    Example:
        >>> from canopus import Device
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.cx(0, 1)
        >>> signal(circuit, ["IIZ", "ZII"], Device([(0, 1), (1, 2)], errors=[0.03, 0.03])).round(2)
        array([0.96, 1.  ])
    """
    calibration = calibration_for(circuit, device, isa)
    checked = Observables.of(observables)
    checked.check_width(circuit.num_qubits)
    if circuit.has_control_flow_op():
        raise CanopusError("the signal cannot be estimated through a branch, a loop or a box")
    return signal_on(circuit, checked, calibration, {}, skips_opaque=False)


def signal_on(
    circuit: QuantumCircuit,
    observables: Observables,
    calibration: Calibration,
    ranges: Mapping[str, Interval],
    *,
    skips_opaque: bool,
) -> Any:
    """Estimate the signal of a circuit with no control flow, whose qubits are the device's."""
    read = list(axes_by_qubit(observables.terms))
    course = _course_of(_bound_and_unmeasured(circuit, ranges), read, calibration, skips_opaque)
    shares = np.ones(len(observables.terms))
    numbers = [k for k, terms in enumerate(observables.terms) if acting([terms])]
    work_of_path = len(course.losses) * len(numbers) + 1
    paths_each = int(np.clip(_WORK // work_of_path, _FEWEST_PATHS, _MOST_PATHS))
    size = _MOST_PATHS // paths_each
    for first in range(0, len(numbers), size):
        batch = numbers[first : first + size]
        starts = Starts.of_observables([observables.terms[k] for k in batch], read, paths_each)
        shares[batch] = np.exp(-course.dampings(starts)).clip(max=1)
    return shares.reshape(observables.shape) if observables.shape else float(shares[0])


def _bound_and_unmeasured(
    circuit: QuantumCircuit, ranges: Mapping[str, Interval]
) -> QuantumCircuit:
    """Bind each parameter to a typical value, and drop final measurements, which are added anew."""
    plain = circuit.copy()
    plain.global_phase = 0
    if plain.num_clbits:
        plain.remove_final_measurements()
    try:
        return plain.assign_parameters([typical_value(each, ranges) for each in plain.parameters])
    except (ArithmeticError, QiskitError) as error:
        raise CanopusError(
            f"bind the circuit's parameters to estimate its signal: {error}"
        ) from None


def _course_of(
    circuit: QuantumCircuit, read: list[int], calibration: Calibration, skips_opaque: bool
) -> Course:
    """Merge a circuit's gates into blocks, each of which acts where its first gate stands."""
    timeline = timeline_of(circuit, calibration, skips_opaque=skips_opaque)
    tape, operations = _tape_of(circuit)
    lowered = normalise(tape, Policy(ISA.load("cx")))
    blocks = lowered.blocks
    runs, first_rows = np.unique(lowered.rewrite.clusters_before, return_index=True)
    first_rows = first_rows[np.isin(runs, lowered.rewrite.clusters_after)]
    own_cores = np.full(len(timeline.wires), NONE)
    own_cores[np.flatnonzero(~timeline.continues)[operations[first_rows]]] = range(len(first_rows))

    own_cores = np.append(own_cores, len(blocks.refs) + np.array(read, np.int64))
    readouts = len(timeline.wires) + np.arange(len(read))
    timeline = Timeline(
        *map(np.concatenate, zip(timeline, _readout(read, calibration), strict=True))
    )
    cores = cores_of(blocks, np.zeros(len(blocks.others)))
    no_swaps = np.zeros(len(own_cores), bool)
    return Course.of(timeline, calibration.decay, cores, own_cores, no_swaps, readouts)


def _readout(sites: list[int], calibration: Calibration) -> Timeline:
    """List a measurement of each site."""
    count = len(sites)
    table = calibration.operations.get("measure")
    figures = np.array([table[site] if table else (0.0, 0.0) for site in sites]).reshape(-1, 2)
    losses = np.zeros((count, 3))
    losses[:, READOUT] = loss_of(figures[:, 0])
    wires = np.c_[np.array(sites, np.int64), np.full(count, NONE)]
    return Timeline(wires, np.zeros(count, bool), np.ones(count, bool), figures[:, 1], losses)


def _tape_of(circuit: QuantumCircuit) -> tuple[Tape, np.ndarray]:
    """Return the operations that change an operator, and their positions among those on wires."""
    number = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    tables: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])
    others: list[Other] = []
    rows = []
    on_wires = (each for each in instructions_of(circuit) if each.qubits or each.clbits)
    for position, instruction in enumerate(on_wires):
        wires = [number[qubit] for qubit in instruction.qubits]
        matrix = _matrix_of(instruction)
        if matrix is not None:
            kind = ONE if len(wires) == 1 else TWO
            rows.append((kind, *(*wires, NONE)[:2], len(tables[kind]), position))
            tables[kind].append(matrix)
        elif len(wires) == 1 and instruction.name not in ("barrier", "delay"):
            reads_out = isinstance(instruction.operation, Measure)
            rows.append((OTHER, wires[0], NONE, len(others), position))
            others.append(
                Other(instruction, (wires[0],), name=instruction.name, reads_out=reads_out)
            )
    table = np.array(rows, np.int32).reshape(-1, 5)
    singles = np.array(tables[ONE], complex).reshape(-1, 2, 2)
    doubles = np.array(tables[TWO], complex).reshape(-1, 4, 4)
    width = circuit.num_qubits
    return Tape(width, width, table[:, :4].copy(), singles, doubles, others, 0.0), table[:, 4]


def _matrix_of(instruction: CircuitInstruction) -> np.ndarray | None:
    """Return the matrix of a gate, or None for an opaque gate and any other operation."""
    if instruction.name == "move":  # to or from a resonator
        return SWAP
    if not (instruction.is_standard_gate() or isinstance(instruction.operation, Gate)):
        return None
    if len(instruction.qubits) > 2:
        raise CanopusError(
            f"the signal cannot be estimated through the wide gate {instruction.name!r}"
        )
    if instruction.matrix is not None:
        return instruction.matrix
    try:
        return Operator(instruction.operation).data
    except QiskitError:
        return None
