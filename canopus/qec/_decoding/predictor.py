"""Decoding a noisy circuit's shots, sampled or from a chip, behind sinter's interfaces."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, reduce
from operator import xor

import numpy as np
import sinter
import stim

from canopus._core.algebra.gf2 import independent, remainder
from canopus._core.base.errors import CanopusError
from canopus.qec._decoding.decoders import BELIEF_PROPAGATION, MATCHING, Decoder
from canopus.qec._faults.error_models import is_matchable, symptoms_in
from canopus.qec._noise import add_noise

# Of belief propagation. Chosen, not measured.
_ITERATIONS = 20
_SCALING = 0.625  # of the messages of the minimum-sum rule
_ORDER = 4  # of the ordered-statistics search that follows it

_Predict = Callable[[np.ndarray], np.ndarray]

# Chosen, not measured: far below any chip's rates, so that the assumed faults are tried first.
_FAINT = 1e-6
_LAST_RESORT = 1e-12


class Predictor:
    """A decoder that is set up for the faults of one noisy circuit."""

    def __init__(self, model: stim.DetectorErrorModel, decoder: Decoder) -> None:
        if not model.num_errors:
            raise CanopusError("no noise reaches a detector or an observable")
        self._name = decoder.name
        self._bytes_per_shot = -(-model.num_observables // 8)
        self._predict = _compiled(model, decoder)

    def predict(self, events: np.ndarray) -> np.ndarray:
        """Return each shot's flips of the observables, bit-packed as its events are."""
        flips = self._predict(events)
        expected = len(events), self._bytes_per_shot
        if np.shape(flips) != expected:
            raise CanopusError(
                f"the decoder {self._name} gave predictions of shape {np.shape(flips)}, not "
                f"{expected}; it must predict every observable and discard no shot"
            )
        return np.asarray(flips, np.uint8)


def error_model(noisy: stim.Circuit, decoder: Decoder) -> stim.DetectorErrorModel:
    """Return the faults. As in sinter, they are split into edges for a decoder if all can be."""
    if decoder.name in MATCHING:
        model = noisy.detector_error_model(
            decompose_errors=True,
            ignore_decomposition_failures=True,  # SWAPs leave a few, which matching does without
            approximate_disjoint_errors=True,
        )
        return model if decoder.name == "pymatching" else _without_hyperedges(model)
    splits = decoder.name not in BELIEF_PROPAGATION and is_matchable(noisy)
    return noisy.detector_error_model(decompose_errors=splits, approximate_disjoint_errors=True)


def _without_hyperedges(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """Leave out the faults that plain PyMatching skips by itself, and other matchers refuse."""
    lines = str(model.flattened()).splitlines()
    kept = [line for line in lines if all(part.is_edge for part in symptoms_in(line))]
    sizes = f"detector D{model.num_detectors - 1}\nlogical_observable L{model.num_observables - 1}"
    return stim.DetectorErrorModel("\n".join([*kept, sizes]))


def _compiled(model: stim.DetectorErrorModel, decoder: Decoder) -> _Predict:
    if decoder.name in BELIEF_PROPAGATION:
        return _belief_propagation(model, decoder.name)
    loaded = decoder.load()
    if hasattr(loaded, "compile_decoder_for_dem"):
        with suppress(NotImplementedError):
            decode = loaded.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
            return lambda events: decode(bit_packed_detection_event_data=events)
    # It has only `decode_via_files`, which sinter runs.
    return lambda events: sinter.predict_observables_bit_packed(
        dem=model, dets_bit_packed=events, decoder="own", custom_decoders={"own": loaded}
    )


def _belief_propagation(model: stim.DetectorErrorModel, name: str) -> _Predict:
    from ldpc import BpLsdDecoder, BpOsdDecoder
    from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

    matrices = detector_error_model_to_check_matrices(model, allow_undecomposed_hyperedges=True)
    detectors, faults = matrices.check_matrix.shape
    settings = {"error_channel": list(matrices.priors), "max_iter": _ITERATIONS}
    settings |= {"bp_method": "minimum_sum", "ms_scaling_factor": _SCALING}
    if name == "bp-osd":
        # An order above the number of faults outside a basis would overrun ldpc's memory.
        settings |= {"osd_method": "osd_cs", "osd_order": max(0, min(_ORDER, faults - detectors))}
    kind = BpOsdDecoder if name == "bp-osd" else BpLsdDecoder
    decoder = kind(matrices.check_matrix, **settings)

    @cache
    def flips_of(shot: bytes) -> np.ndarray:
        events = np.unpackbits(np.frombuffer(shot, "u1"), count=detectors, bitorder="little")
        flips = matrices.observables_matrix @ decoder.decode(events) % 2
        return np.packbits(flips, bitorder="little")

    return lambda events: np.array([flips_of(shot.tobytes()) for shot in events])


class SeededSampler(sinter.CompiledSampler):
    """Sinter's own sampler takes no seed, and its process pool cannot run inside Dask's."""

    def __init__(self, noisy: stim.Circuit, decoder: str | Decoder, seed: int) -> None:
        chosen = Decoder(decoder) if isinstance(decoder, str) else decoder
        self._predictor = Predictor(error_model(noisy, chosen), chosen)
        self._sampler = noisy.compile_detector_sampler(seed=seed)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        began = time.perf_counter()
        events, flips = self._sampler.sample(
            suggested_shots, separate_observables=True, bit_packed=True
        )
        errors = int((self._predictor.predict(events) != flips).any(axis=1).sum())
        seconds = time.perf_counter() - began
        return sinter.AnonTaskStats(shots=suggested_shots, errors=errors, seconds=seconds)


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
