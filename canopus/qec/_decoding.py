"""Sampling a noisy circuit and decoding its shots, behind sinter's interfaces."""

import time
from functools import cache

import numpy as np
import sinter
import stim

from canopus._base.errors import CanopusError

_ITERATIONS, _SCALING, _ORDER = 20, 0.625, 4


def is_matchable(noisy: stim.Circuit) -> bool:
    """Whether every fault splits into parts that set off at most two detectors."""
    try:
        noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return False
    return True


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


class SeededSampler(sinter.CompiledSampler):
    """Sinter's own sampler takes no seed, and its process pool cannot run inside Dask's."""

    def __init__(self, noisy: stim.Circuit, decoder: str, seed: int) -> None:
        matches = decoder == "pymatching"
        model = noisy.detector_error_model(
            decompose_errors=matches,
            ignore_decomposition_failures=True,  # SWAPs leave a few, which matching does without
            approximate_disjoint_errors=True,
        )
        if not model.num_errors:
            raise CanopusError("no noise reaches a detector or an observable")
        self._sampler = noisy.compile_detector_sampler(seed=seed)
        self._decoder = (
            sinter.BUILT_IN_DECODERS[decoder].compile_decoder_for_dem(dem=model)
            if matches
            else _BeliefPropagation(model, decoder)
        )

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        began = time.perf_counter()
        events, flips = self._sampler.sample(
            suggested_shots, separate_observables=True, bit_packed=True
        )
        guesses = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        errors, seconds = int((guesses != flips).any(axis=1).sum()), time.perf_counter() - began
        return sinter.AnonTaskStats(shots=suggested_shots, errors=errors, seconds=seconds)
