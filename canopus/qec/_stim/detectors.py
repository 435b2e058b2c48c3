"""Refusing circuits whose detectors are not deterministic."""

import re
from contextlib import suppress

import stim

from canopus._core.base.errors import CanopusError
from canopus._io.formats.stim_limits import loops_of, with_fewer_trips
from canopus.qec._stim.determinism import check_by_summaries

_PERIOD = 2520  # a multiple of every period up to ten
# Chosen, not measured.
_MOST_ENTRIES = 64  # Stim walks a loop anew each time that the loops around it enter it
_MOST_LISTED = 5  # detectors and observables, in one message


def check_detectors(circuit: stim.Circuit) -> None:
    """Raise an error unless every detector and observable is deterministic without noise."""
    if not (circuit.num_detectors or circuit.num_observables):
        return
    if any(entries > _MOST_ENTRIES for entries, _ in loops_of(circuit)):
        check_by_summaries(circuit)
        return
    clean = circuit.without_noise()
    # Stim takes quadratic time on a loop whose detectors each depend on all earlier trips.
    short = with_fewer_trips(clean, _PERIOD, period=_PERIOD)
    if short != clean:
        with suppress(ValueError, IndexError):
            short.detector_error_model()
            return
    try:
        clean.detector_error_model()
    except (ValueError, IndexError) as error:
        raise CanopusError(_summary_of(str(error))) from None


def _summary_of(report: str) -> str:
    """Return one line for Stim's long report of why it has no error model."""
    names = list(dict.fromkeys(re.findall(r"^ +([DL]\d+)", report, re.MULTILINE)))
    if not names:
        return f"the circuit is not valid: {report.splitlines()[0]}"
    kinds = {"D": "detector", "L": "observable"}
    listed = ", ".join(f"{kinds[name[0]]} {name[1:]}" for name in names[:_MOST_LISTED])
    return f"not deterministic, even without noise: {listed}"
