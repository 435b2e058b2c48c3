"""The price of any circuit, from any compiler."""

import os

from qiskit.circuit import QuantumCircuit

from canopus._algebra.canonical import radius_of
from canopus._ir.cost import Cost, Nested, PricedGates, total_cost
from canopus._ir.settings import DEFAULT_TOLERANCE, check_tolerance
from canopus._ir.tape import NONE
from canopus._isa.isa import ISA
from canopus._lowering.normalise import Policy, normalise
from canopus._lowering.program import first_rows, row_prices
from canopus._qiskit import control_flow
from canopus._qiskit.arguments import check_circuit
from canopus._qiskit.reader import read


def cost(
    circuit: QuantumCircuit,
    isa: str | os.PathLike[str] | ISA = "cx",
    *,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Cost:
    """What a circuit costs in an ISA, on whichever qubits its gates act.

    Wide gates are decomposed and runs on one pair are merged first. Opaque gates are not priced.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2)
    >>> cost(circuit, "cx")
    Cost(count=6.0, depth=6.0)
    """
    check_circuit(circuit)
    policy = Policy(ISA.load(isa), radius_of(check_tolerance(tolerance)))
    return total_cost(_priced(circuit, policy), circuit.num_qubits)


def _priced(circuit: QuantumCircuit, policy: Policy) -> PricedGates:
    blocks = normalise(read(circuit).tape, policy).blocks
    prices, priced = row_prices(blocks, policy.isa)[:, 0], PricedGates()
    for row in first_rows(blocks).tolist():
        other = blocks.others[blocks.refs[row]] if blocks.refs[row] != NONE else None
        if other and other.instruction.is_control_flow():
            operation = other.instruction.operation
            arms = [_priced(body, policy) for body in operation.blocks]
            qubits = other.wires[: operation.num_qubits]
            priced.append(Nested(qubits, arms, control_flow.trips(operation)))
        elif prices[row]:
            p, q = blocks.wires[row].tolist()
            priced.append((p, q, float(prices[row])))
    return priced
