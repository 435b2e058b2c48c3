"""Decoding a chip's shots, of which some may be impossible under the noise that is assumed."""

from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np
import stim

from canopus._core.algebra.gf2 import independent, remainder
from canopus.qec._decoding.decoders import MATCHING, Decoder
from canopus.qec._decoding.predictor import Predictor, error_model
from canopus.qec._faults.error_models import symptoms_in
from canopus.qec._noise import add_noise

# Chosen, not measured: far below any chip's rates, so that the assumed faults are tried first.
_FAINT = 1e-6
_LAST_RESORT = 1e-12


def predict_any(noisy: stim.Circuit, decoder: Decoder, events: np.ndarray) -> np.ndarray:
    """Return each shot's flips of the observables, bit-packed as its events are.

    Decoders fail on a shot that no set of their faults explains. Such shots are decoded with faint
    noise added to every operation.
    """
    model = error_model(noisy, decoder)
    predictor = Predictor(model, decoder)
    span = _span(model, decoder)
    is_explained = np.ones(len(events), bool)
    if len(span) < model.num_detectors:
        shots = (int.from_bytes(shot.tobytes(), "little") for shot in events)
        is_explained[:] = [not remainder(shot, span) for shot in shots]
    flips = np.zeros((len(events), -(-model.num_observables // 8)), np.uint8)
    if is_explained.any():
        flips[is_explained] = predictor.predict(events[is_explained])
    if not is_explained.all():
        wider = _completed(error_model(add_noise(noisy, _FAINT), decoder), decoder)
        flips[~is_explained] = Predictor(wider, decoder).predict(events[~is_explained])
    return flips


def _completed(model: stim.DetectorErrorModel, decoder: Decoder) -> stim.DetectorErrorModel:
    """Add a fault on each of the fewest detectors that let the model explain every shot."""
    span = _span(model, decoder)
    missing = (k for k in range(model.num_detectors) if k + 1 not in span)
    lines = (f"error({_LAST_RESORT}) D{detector}" for detector in missing)
    return model.flattened() + stim.DetectorErrorModel("\n".join(lines))


def _span(model: stim.DetectorErrorModel, decoder: Decoder) -> dict[int, int]:
    """Return a basis, as `independent` keeps it, of the shots that the decoder can explain."""
    pivots: dict[int, int] = {}
    for syndrome in sorted(set(_syndromes(model, decoder.name in MATCHING)), key=int.bit_count):
        if len(pivots) == model.num_detectors:
            break
        independent([syndrome], pivots)
    return pivots


def _syndromes(model: stim.DetectorErrorModel, as_edges: bool) -> Iterator[int]:
    """Yield the detectors of each fault or, for matching, of each part that is an edge."""
    for parts in map(symptoms_in, str(model.flattened()).splitlines()):
        rows = [
            sum(1 << k for k in each.detectors) for each in parts if each.is_edge or not as_edges
        ]
        yield from rows if as_edges else [reduce(xor, rows, 0)]
