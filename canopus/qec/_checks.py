"""Refusing circuits that make no sense."""

import re

import stim

from canopus._errors import CanopusError
from canopus._limits import MAX_QUBITS


def check_circuit(circuit: object) -> None:
    if not isinstance(circuit, stim.Circuit):
        raise CanopusError(f"expected a stim.Circuit, not {type(circuit).__name__}")
    if circuit.num_qubits > 10 * MAX_QUBITS:
        raise CanopusError(
            f"the circuit uses qubit {circuit.num_qubits - 1}; numbers end at {10 * MAX_QUBITS - 1}"
        )


def check_detectors(circuit: stim.Circuit) -> None:
    if not (circuit.num_detectors or circuit.num_observables):
        return
    try:
        circuit.without_noise().detector_error_model()
    except (ValueError, IndexError) as error:
        names = dict.fromkeys(re.findall(r"^ +([DL]\d+)", str(error), re.MULTILINE))
        if not names:
            raise CanopusError(f"the circuit is not valid: {str(error).splitlines()[0]}") from None
        kinds = {"D": "detector", "L": "observable"}
        listed = ", ".join(f"{kinds[name[0]]} {name[1:]}" for name in list(names)[:5])
        raise CanopusError(f"not deterministic, even without noise: {listed}") from None
