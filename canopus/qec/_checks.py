"""Refusing circuits that make no sense."""

import re
from contextlib import suppress

import stim

from canopus._errors import CanopusError
from canopus._limits import MAX_QUBITS

_PERIOD = 2520  # a multiple of every period up to ten
_LOOP = re.compile(r"^( *REPEAT(?:\[.*\])? )(\d+)", re.MULTILINE)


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
    clean = circuit.without_noise()
    # Stim takes quadratic time on a loop whose detectors each depend on all earlier trips.
    text = str(clean)
    if (short := _LOOP.sub(_fewer_trips, text)) != text:
        with suppress(ValueError, IndexError):
            stim.Circuit(short).detector_error_model()
            return
    try:
        clean.detector_error_model()
    except (ValueError, IndexError) as error:
        names = dict.fromkeys(re.findall(r"^ +([DL]\d+)", str(error), re.MULTILINE))
        if not names:
            raise CanopusError(f"the circuit is not valid: {str(error).splitlines()[0]}") from None
        kinds = {"D": "detector", "L": "observable"}
        listed = ", ".join(f"{kinds[name[0]]} {name[1:]}" for name in list(names)[:5])
        raise CanopusError(f"not deterministic, even without noise: {listed}") from None


def _fewer_trips(loop: re.Match[str]) -> str:
    trips = int(loop[2])
    return f"{loop[1]}{min(trips, _PERIOD + trips % _PERIOD)}"
