"""Refusing circuits whose detectors are not deterministic."""

import re
from contextlib import suppress

import stim

from canopus._base.errors import CanopusError
from canopus._formats.stim_limits import loops_of
from canopus._formats.stim_text import text_of
from canopus._stim.determinism import check_by_summaries

_PERIOD = 2520  # a multiple of every period up to ten
_MOST_ENTRIES = 64  # Stim walks a loop anew each time that the loops around it enter it
_LOOP = re.compile(r"^( *REPEAT(?:\[.*\])? )(\d+)", re.MULTILINE)


def check_detectors(circuit: stim.Circuit) -> None:
    if not (circuit.num_detectors or circuit.num_observables):
        return
    if any(entries > _MOST_ENTRIES for entries, _ in loops_of(circuit)):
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
