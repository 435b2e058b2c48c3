"""A check by simulation, for the plugins' output, which `canopus.verify` does not take."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Statevector

import canopus

MOST_QUBITS = 20  # a state of 16 MB
# In total variation. The infidelity of 1e-6 that routing may add allows half of this.
_MOST_DISTANCE = 2e-3


def expected_outcomes(circuit: QuantumCircuit) -> np.ndarray | None:
    """Return the chance of each outcome, or None unless these are bound gates on few qubits."""
    is_unitary = all(isinstance(x.operation, Gate) or x.name == "barrier" for x in circuit.data)
    if circuit.num_qubits > MOST_QUBITS or circuit.parameters or not is_unitary:
        return None
    return Statevector(circuit).probabilities()


def check_outcomes(routed: QuantumCircuit, expected: np.ndarray) -> bool:
    """Raise an error if the final measurements have other chances than these.

    Return whether the circuit uses few enough qubits to be checked.
    """
    from qiskit_aer import AerSimulator

    operations = [each for each in routed.data if each.name != "barrier"]
    used = list(dict.fromkeys(qubit for each in operations for qubit in each.qubits))
    if len(used) > MOST_QUBITS:
        return False
    narrow, read_into = QuantumCircuit(used), {}
    for each in operations:
        if each.name == "measure":
            read_into[routed.find_bit(each.clbits[0]).index] = each.qubits[0]
        else:
            narrow.append(each)
    narrow.save_probabilities([read_into[bit] for bit in sorted(read_into)])
    found = AerSimulator(method="statevector").run(narrow, shots=1).result().data()["probabilities"]
    distance = np.abs(found - expected).sum() / 2
    if distance > _MOST_DISTANCE:
        raise canopus.VerificationError(
            f"the outcomes of {routed.name} differ from its input's by {distance:.2g}"
        )
    return True
