"""Runs of Qiskit's one-qubit Clifford gates in a target's own gates."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

from canopus._core.base.errors import CanopusError
from canopus._core.device.target import TargetReader, why_not_universal


class OneQubitRuns:
    """Rebuilds runs of gates. Each is built once for all qubits that have the same gates."""

    def __init__(self, target: Target, size: int) -> None:
        self._target = target
        self._bases = TargetReader(target).one_qubit_bases(size)
        self._built: dict[tuple[object, ...], Sequence[Gate]] = {}

    def native(self, run: Sequence[Gate], qubit: int) -> Sequence[Gate]:
        """Return gates of the qubit that equal the run, up to a phase."""
        key = (self._bases[qubit], *(gate.name for gate in run))
        if key not in self._built:
            self._built[key] = self._build(run, qubit)
        return self._built[key]

    def _build(self, run: Sequence[Gate], qubit: int) -> Sequence[Gate]:
        if all(self._target.instruction_supported(gate.name, (qubit,)) for gate in run):
            return run
        circuit = QuantumCircuit(1)
        for gate in run:
            circuit.append(gate, [0])
        if self._bases[qubit].is_universal:
            (calls,), _ = self._bases[qubit].build(np.array([Operator(circuit).data]))
            return [native.operation(angles) for native, angles in calls]
        # Clifford gates alone, as a stabilizer simulator has, are enough here.
        own = self._target.operation_names
        names = [name for name in own if self._target.instruction_supported(name, (qubit,))]
        try:
            return [item.operation for item in transpile(circuit, basis_gates=names).data]
        except (QiskitError, ValueError):
            raise CanopusError(f"on qubit {qubit}, {why_not_universal(self._target, 1)}") from None
