"""A real chip gives shots that the assumed noise cannot explain."""

import numpy as np
import pytest
import stim

from canopus import qec

DECODERS = ["auto", "bp-lsd", "bp-osd", "pymatching", "pymatching-correlated"]


def memory(**noise):
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3, **noise)


@pytest.mark.parametrize("decoder", DECODERS)
def test_any_one_wrong_measurement_is_corrected(decoder):
    assumed = memory(before_round_data_depolarization=0.01)
    shots = assumed.reference_sample() ^ np.eye(assumed.num_measurements, dtype=bool)
    found = qec.decode(assumed, shots, decoder=decoder)
    assert found.observable_flips.any() and found.failures == 0


@pytest.mark.parametrize("decoder", DECODERS)
def test_random_bits_are_decoded(decoder):
    """The last detector reads a padding record, which no fault of an operation reaches."""
    circuit = memory(before_round_data_depolarization=0.01) + stim.Circuit(
        "MPAD 0\nDETECTOR rec[-1]"
    )
    shots = np.random.default_rng(0).integers(2, size=(200, circuit.num_measurements))
    assert 0.35 < qec.decode(circuit, shots, decoder=decoder).rate < 0.65
