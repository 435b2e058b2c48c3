"""Density matrices of native circuits under a chip's noise, from Aer."""

import math

from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import PassManager, QubitProperties, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay


def _twirled_relaxation(seconds: float, qubit: QubitProperties) -> list[tuple[str, float]]:
    """Return the chance of each Pauli. They damp as relaxation does, with no drift to 0."""
    flip = -math.expm1(-seconds / qubit.t1) / 4
    phase = -math.expm1(-seconds / qubit.t2) / 2 - flip
    return [("X", flip), ("Y", flip), ("Z", phase), ("I", 1 - 2 * flip - phase)]


def noisy_state(unitary: QuantumCircuit, target: Target, twirled: bool = False) -> DensityMatrix:
    """Simulate a native circuit that measures nothing, with gate errors and relaxation.

    If the noise is `twirled`, gates only depolarize, and a wait makes random Paulis.
    """
    from qiskit_aer import AerSimulator, noise
    from qiskit_aer.noise.device import basic_device_gate_errors

    model = noise.NoiseModel(basis_gates=list(target.operation_names))
    errors = basic_device_gate_errors(target=target, thermal_relaxation=not twirled)
    for name, qubits, error in errors:
        model.add_quantum_error(error, name, qubits)

    def wait(delay: Delay, sites: list[int]) -> noise.QuantumError:
        seconds = delay.duration * target.dt
        qubit = target.qubit_properties[sites[0]]
        if twirled:
            return noise.pauli_error(_twirled_relaxation(seconds, qubit))
        return noise.thermal_relaxation_error(qubit.t1, qubit.t2, seconds)

    scheduling = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)])
    noisy = noise.LocalNoisePass(wait, op_types=Delay)(scheduling.run(unitary))
    noisy.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    return simulator.run(noisy, shots=1).result().data()["density_matrix"]
