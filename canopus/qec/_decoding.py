"""Sampling a noisy circuit and decoding its shots, behind sinter's interfaces."""

import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from canopus._core.base.errors import CanopusError
from canopus.qec._decoders import BELIEF_PROPAGATION, MATCHING, Decoder, is_matchable

_ITERATIONS, _SCALING, _ORDER = 20, 0.625, 4


class _BeliefPropagation(sinter.CompiledDecoder):
    def __init__(self, model: stim.DetectorErrorModel, name: str) -> None:
        from ldpc import BpLsdDecoder, BpOsdDecoder
        from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

        matrices = detector_error_model_to_check_matrices(model, allow_undecomposed_hyperedges=True)
        self._effects, (self._detectors, faults) = (
            matrices.observables_matrix,
            matrices.check_matrix.shape,
        )
        shared = {"error_channel": list(matrices.priors), "max_iter": _ITERATIONS}
        shared |= {"bp_method": "minimum_sum", "ms_scaling_factor": _SCALING}
        # An order above the number of faults outside a basis would overrun ldpc's memory.
        order = max(0, min(_ORDER, faults - self._detectors))
        if name == "bp-osd":
            shared |= {"osd_method": "osd_cs", "osd_order": order}
        kind = BpOsdDecoder if name == "bp-osd" else BpLsdDecoder
        self._decoder = kind(matrices.check_matrix, **shared)
        self._predict = cache(self._decode)

    def _decode(self, packed: bytes) -> np.ndarray:
        bits = np.unpackbits(np.frombuffer(packed, "u1"), count=self._detectors, bitorder="little")
        return np.packbits(self._effects @ self._decoder.decode(bits) % 2, bitorder="little")

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        return np.array([self._predict(shot.tobytes()) for shot in bit_packed_detection_event_data])


class _ThroughFiles(sinter.CompiledDecoder):
    """A decoder that has only sinter's older interface, `decode_via_files`."""

    def __init__(self, model: stim.DetectorErrorModel, decoder: Any) -> None:
        self._model = model
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._model.to_file(folder / "model.dem")
            bit_packed_detection_event_data.tofile(folder / "events.b8")
            (folder / "scratch").mkdir()
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "predictions.b8",
                tmp_dir=folder / "scratch",
            )
            return np.fromfile(folder / "predictions.b8", np.uint8).reshape(shots, -1)


class Predictor:
    """A decoder that is set up for the faults of one noisy circuit."""

    def __init__(self, model: stim.DetectorErrorModel, decoder: Decoder) -> None:
        if not model.num_errors:
            raise CanopusError("no noise reaches a detector or an observable")
        self._name = decoder.name
        self._bytes_per_shot = -(-model.num_observables // 8)
        self._compiled = _compiled(model, decoder)

    def predict(self, events: np.ndarray) -> np.ndarray:
        """Return each shot's flips of the observables, bit-packed as its events are."""
        flips = self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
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
    kept = stim.DetectorErrorModel()
    for item in model.flattened():
        parts = item.target_groups() if item.type == "error" else []
        if all(sum(t.is_relative_detector_id() for t in part) <= 2 for part in parts):
            kept.append(item)
    kept += stim.DetectorErrorModel(
        f"detector D{model.num_detectors - 1}\nlogical_observable L{model.num_observables - 1}"
    )
    return kept


def _compiled(model: stim.DetectorErrorModel, decoder: Decoder) -> Any:
    if decoder.name in BELIEF_PROPAGATION:
        return _BeliefPropagation(model, decoder.name)
    loaded = decoder.load()
    if not hasattr(loaded, "compile_decoder_for_dem"):
        return _ThroughFiles(model, loaded)
    try:
        return loaded.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _ThroughFiles(model, loaded)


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
