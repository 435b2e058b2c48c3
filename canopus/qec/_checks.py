"""Refusing circuits that make no sense."""

import re
from collections.abc import Iterator
from contextlib import suppress

import stim

from canopus._errors import CanopusError
from canopus._limits import MAX_NESTING, MAX_QUBITS
from canopus.qec._determinism import check_by_summaries
from canopus.qec._text import text_of

_PERIOD = 2520  # a multiple of every period up to ten
_MOST_ENTRIES = 64  # Stim walks a loop anew each time that the loops around it enter it
_MOST_RUNS = 1e200  # so that costs stay finite
_LOOP = re.compile(r"^( *REPEAT(?:\[.*\])? )(\d+)", re.MULTILINE)


def check_circuit(circuit: object) -> None:
    if not isinstance(circuit, stim.Circuit):
        raise CanopusError(f"expected a stim.Circuit, not {type(circuit).__name__}")
    if circuit.num_qubits > 10 * MAX_QUBITS:
        raise CanopusError(
            f"the circuit uses qubit {circuit.num_qubits - 1}; numbers end at {10 * MAX_QUBITS - 1}"
        )
    if any(entries * trips > _MOST_RUNS for entries, trips in _loops(circuit)):
        raise CanopusError(f"nested REPEATs make more trips than the limit of {_MOST_RUNS:.0e}")


def _loops(circuit: stim.Circuit, entries: int = 1, depth: int = 1) -> Iterator[tuple[int, int]]:
    """For each loop, how often it is entered and the trips that it then makes."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            if depth > MAX_NESTING:
                raise CanopusError(f"REPEAT is nested deeper than the limit of {MAX_NESTING}")
            yield entries, item.repeat_count
            yield from _loops(item.body_copy(), entries * item.repeat_count, depth + 1)


def check_detectors(circuit: stim.Circuit) -> None:
    if not (circuit.num_detectors or circuit.num_observables):
        return
    if any(entries > _MOST_ENTRIES for entries, _ in _loops(circuit)):
        check_by_summaries(circuit)
        return
    clean = circuit.without_noise()
    # Stim takes quadratic time on a loop whose detectors each depend on all earlier trips.
    text = text_of(clean)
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
