"""The cost and the loss of any circuit, from any compiler."""

import os
from typing import Any

from qiskit.circuit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.device.build import on_qubits_alone
from canopus._core.device.calibration import Calibration
from canopus._core.device.device import as_device
from canopus._core.ir.cost import Cost, Nested, PricedGates, most_trips_of, total_cost, trips_of
from canopus._core.ir.settings import DEFAULT_TOLERANCE, check_tolerance
from canopus._core.ir.tape import NONE
from canopus._core.isa.isa import ISA
from canopus._core.results.loss import Loss, loss_on
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.program import first_rows, row_prices
from canopus._routing.qiskit.arguments import check_circuit, check_width
from canopus._routing.qiskit.reader import read


def cost(
    circuit: QuantumCircuit,
    isa: str | os.PathLike[str] | ISA = "cx",
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Cost:
    """Price any circuit in an ISA, on whichever qubits its gates act.

    Wide gates are decomposed and runs on one pair are merged first. Opaque gates are not priced.

    Args:
        circuit: A Qiskit circuit, routed or not.
        isa: A built-in name, a TOML path or an `ISA`.
        tolerance: As in `route`.

    Returns:
        The count and the depth.

    Raises:
        CanopusError: The circuit, the ISA or the tolerance is not valid.

    Example:
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.ccx(0, 1, 2)
        >>> cost(circuit, "cx")
        Cost(count=6.0, depth=6.0)
    """
    check_circuit(circuit)
    policy = Policy(ISA.load(isa), check_tolerance(tolerance))
    return total_cost(_priced(circuit, policy), circuit.num_qubits)


def loss(
    circuit: QuantumCircuit, device: Any, *, isa: str | os.PathLike[str] | ISA | None = None
) -> Loss:
    """Estimate the errors and the duration of a native circuit on a device, from any compiler.

    Args:
        circuit: A circuit in the device's gates. Its qubit k is the device's qubit k.
        device: Any form that `route` takes, with error rates or times.
        isa: The ISA that the circuit is in. By default the target's gates, else "cx".

    Returns:
        The loss, with its parts and the duration. A branch counts its dearest arm, a `for` loop
        its trips, and a `while` loop once.

    Raises:
        CanopusError: An operation is not native where it stands, or the device states no figures.

    Example:
        >>> from canopus import Device
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> round(loss(circuit, Device([(0, 1)], errors=[0.01])).success, 2)
        0.99
    """
    return loss_on(circuit, calibration_for(circuit, device, isa), skips_opaque=False)


def calibration_for(
    circuit: QuantumCircuit, device: Any, isa: str | os.PathLike[str] | ISA | None
) -> Calibration:
    """Check a native circuit and its device, and return the figures by which it is priced."""
    check_circuit(circuit)
    device = as_device(device, fit=circuit.num_qubits)
    check_width(circuit, device)
    if isa is None:
        calibration = Calibration(device, None)
    else:
        calibration = Calibration(on_qubits_alone(device), ISA.load(isa))
    if not calibration.states_anything:
        raise CanopusError(
            f"{device.name} states no error rates or times, so it has no loss or signal"
        )
    return calibration


def _priced(circuit: QuantumCircuit, policy: Policy) -> PricedGates:
    """Return the price of each two-qubit block, with branches and loops nested."""
    blocks = Lowered.from_tape(read(circuit).tape, policy).blocks
    prices = row_prices(blocks, policy.isa)[:, 0]
    priced: PricedGates = []
    for row in first_rows(blocks).tolist():
        other = blocks.others[blocks.refs[row]] if blocks.refs[row] != NONE else None
        if other and other.instruction.is_control_flow():
            operation = other.instruction.operation
            tolerance = policy.tolerance.per_trip(most_trips_of(operation))
            arms = [_priced(body, Policy(policy.isa, tolerance)) for body in operation.blocks]
            qubits = other.wires[: operation.num_qubits]
            priced.append(Nested(qubits, arms, trips_of(operation)))
        elif prices[row]:
            p, q = blocks.wires[row].tolist()
            priced.append((p, q, float(prices[row])))
    return priced
