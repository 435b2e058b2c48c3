"""Decoding a noisy circuit's shots, sampled or from a chip, behind sinter's interfaces."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from canopus._core.algebra.gf2 import independent, remainder
from canopus._core.base.errors import CanopusError
from canopus.qec._adaptation.operators import members
from canopus.qec._decoding.decoders import BELIEF_PROPAGATION, MATCHING, PLAIN_MATCHING, Decoder
from canopus.qec._faults.bases import blinded, own_detectors
from canopus.qec._faults.error_models import is_matchable, symptoms_in
from canopus.qec._noise import add_noise

# Chosen by `python -m benchmarks decoders`.
_SERIAL = {"bp_method": "product_sum", "schedule": "serial", "max_iter": 5}
SETTINGS: Mapping[str, Mapping[str, Any]] = {
    "bp-osd": _SERIAL | {"osd_method": "osd_cs", "osd_order": 4},
    "bp-lsd": _SERIAL,
}

_Predict = Callable[[np.ndarray], np.ndarray]

# Chosen, not measured: far below any chip's rates, so that the assumed faults are tried first.
_FAINT = 1e-6
_LAST_RESORT = 1e-12


class Faults(NamedTuple):
    model: stim.DetectorErrorModel
    heeded: np.ndarray  # a mask of the detectors that the model is of, bit-packed as events are


class Predictor:
    """A decoder that is set up for some faults."""

    def __init__(self, faults: Faults, decoder: Decoder) -> None:
        model = faults.model
        if not model.num_errors:
            raise CanopusError("no noise reaches a detector or an observable")
        self._name = decoder.name
        self._bytes_per_shot = -(-model.num_observables // 8)
        self._heeded = faults.heeded
        self._predict = _compiled(model, decoder)

    def predict(self, events: np.ndarray) -> np.ndarray:
        """Return each shot's flips of the observables, bit-packed as its events are."""
        flips = self._predict(events & self._heeded)
        expected = len(events), self._bytes_per_shot
        if np.shape(flips) != expected:
            raise CanopusError(
                f"the decoder {self._name} gave predictions of shape {np.shape(flips)}, not "
                f"{expected}; it must predict every observable and discard no shot"
            )
        return np.asarray(flips, np.uint8)


def faults_for(noisy: stim.Circuit, decoder: Decoder) -> Faults:
    """Return the faults as a decoder is to see them.

    A plain decoder sees only the observables' own basis. As in sinter, faults are split into edges
    for any other if all can be.
    """
    is_plain = decoder.name in (*BELIEF_PROPAGATION, *PLAIN_MATCHING)
    is_own = np.ones(noisy.num_detectors, bool)
    if is_plain or decoder.name in MATCHING:
        is_own = own_detectors(noisy)
    heeded = np.packbits(is_own | (not is_plain), bitorder="little")
    noisy = blinded(noisy, is_own, keeps_numbers=True) if is_plain else noisy
    if decoder.name in MATCHING:
        model = noisy.detector_error_model(
            decompose_errors=True,
            ignore_decomposition_failures=True,  # SWAPs leave a few, which matching does without
            approximate_disjoint_errors=True,
        )
        return Faults(_as_edges(model, is_own), heeded)
    splits = not is_plain and is_matchable(noisy)
    model = noisy.detector_error_model(decompose_errors=splits, approximate_disjoint_errors=True)
    return Faults(model, heeded)


def _as_edges(model: stim.DetectorErrorModel, is_own: np.ndarray) -> stim.DetectorErrorModel:
    """Leave out the faults that are no edges, and join again the edges that Stim has split.

    It splits an edge into its two ends if the same channel can also set off each alone. Matching
    would then take the likely fault for two unlikely ones.
    """
    lines = []
    for line in str(model.flattened()).splitlines():
        parts = symptoms_in(line)
        if [len(part.detectors) for part in parts] == [1, 1]:
            (chance, (a,), flips), (_, (b,), more) = parts
            if is_own[a] == is_own[b]:
                observables = "".join(f" L{k}" for k in members(flips ^ more))
                line = f"error({chance}) D{a} D{b}{observables}"
        if all(part.is_edge for part in parts):
            lines.append(line)
    sizes = f"detector D{model.num_detectors - 1}\nlogical_observable L{model.num_observables - 1}"
    return stim.DetectorErrorModel("\n".join([*lines, sizes]))


def _compiled(model: stim.DetectorErrorModel, decoder: Decoder) -> _Predict:
    if decoder.name in BELIEF_PROPAGATION:
        return belief_propagation(model, decoder.name, SETTINGS[decoder.name])
    loaded = decoder.load()
    if hasattr(loaded, "compile_decoder_for_dem"):
        with suppress(NotImplementedError):
            decode = loaded.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
            return lambda events: decode(bit_packed_detection_event_data=events)
    # It has only `decode_via_files`, which sinter runs.
    return lambda events: sinter.predict_observables_bit_packed(
        dem=model, dets_bit_packed=events, decoder="own", custom_decoders={"own": loaded}
    )


def belief_propagation(
    model: stim.DetectorErrorModel, name: str, settings: Mapping[str, Any]
) -> _Predict:
    """Set up one of ldpc's decoders, on the detectors that some fault sets off."""
    from ldpc import BpLsdDecoder, BpOsdDecoder
    from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

    matrices = detector_error_model_to_check_matrices(model, allow_undecomposed_hyperedges=True)
    rows = np.flatnonzero(matrices.check_matrix.getnnz(axis=1))
    checks = matrices.check_matrix[rows]
    if name == "bp-osd":
        # An order above the number of faults outside a basis would overrun ldpc's memory.
        order = max(0, min(settings["osd_order"], checks.shape[1] - checks.shape[0]))
        settings = {**settings, "osd_order": order}
    kind = BpOsdDecoder if name == "bp-osd" else BpLsdDecoder
    decoder = kind(checks, error_channel=list(matrices.priors), **settings)

    @cache
    def flips_of(shot: bytes) -> np.ndarray:
        events = np.unpackbits(np.frombuffer(shot, "u1"), bitorder="little")[rows]
        flips = matrices.observables_matrix @ decoder.decode(events) % 2
        return np.packbits(flips, bitorder="little")

    return lambda events: np.array([flips_of(shot.tobytes()) for shot in events])


class SeededSampler(sinter.CompiledSampler):
    """Sinter's own sampler takes no seed, and its process pool cannot run inside Dask's."""

    def __init__(self, noisy: stim.Circuit, decoder: str | Decoder, seed: int) -> None:
        chosen = Decoder(decoder) if isinstance(decoder, str) else decoder
        self._predictor = Predictor(faults_for(noisy, chosen), chosen)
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
    model, heeded = faults = faults_for(noisy, decoder)
    events = events & heeded
    predictor = Predictor(faults, decoder)
    span = _span(model, decoder)
    is_explained = np.ones(len(events), bool)
    if len(span) < model.num_detectors:
        shots = (int.from_bytes(shot.tobytes(), "little") for shot in events)
        is_explained[:] = [not remainder(shot, span) for shot in shots]
    flips = np.zeros((len(events), -(-model.num_observables // 8)), np.uint8)
    if is_explained.any():
        flips[is_explained] = predictor.predict(events[is_explained])
    if not is_explained.all():
        wider = Faults(
            _completed(faults_for(add_noise(noisy, _FAINT), decoder).model, decoder), heeded
        )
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
