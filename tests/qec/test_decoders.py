import numpy as np
import pymatching
import pytest
import sinter
import stim

import canopus
from canopus.qec import add_noise, decode, memory_circuit
from canopus.qec._decoding.predictor import SeededSampler
from canopus.qec._faults.bases import in_own_basis

NOISY = add_noise(memory_circuit("surface:3"), 8e-3)


def shots_of(circuit, count):
    return circuit.compile_sampler(seed=0).sample(count)


class ThroughFiles(sinter.Decoder):
    def decode_via_files(self, *, dem_path, dets_b8_in_path, obs_predictions_b8_out_path, **sizes):
        matching = pymatching.Matching.from_detector_error_model_file(str(dem_path))
        events = np.fromfile(dets_b8_in_path, np.uint8).reshape(sizes["num_shots"], -1)
        flips = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        flips.tofile(obs_predictions_b8_out_path)


class Discarding(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.ones((len(bit_packed_detection_event_data), 2), np.uint8)


@pytest.mark.parametrize(
    ("decoder", "name", "correlated"),
    [
        ("auto", "pymatching", False),
        ("PyMatching_Correlated", "pymatching-correlated", True),
        (sinter.BUILT_IN_DECODERS["pymatching-correlated"], "pymatching-correlated", True),
        (ThroughFiles(), "ThroughFiles", False),
    ],
)
def test_decoders_predict_what_pymatching_does(decoder, name, correlated):
    found = decode(NOISY, shots_of(NOISY, 3000), decoder=decoder)
    model = NOISY.detector_error_model(decompose_errors=True)
    matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    expected = matching.decode_batch(found.detection_events, enable_correlations=correlated)
    assert found.decoder == name
    # Where Stim has split an edge in two, we join it again, and so differ on a few shots.
    assert (found.predictions != expected).mean() < 0.01
    assert found.failures <= 1.1 * (expected != found.observable_flips).sum()


def test_correlated_matching_does_without_a_fault_that_is_no_edge():
    memory = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=1)
    noisy = add_noise(memory, 0.02)
    noisy.append_from_stim_program_text("E(1e-9) X20 X21 X22\nM 20 21 22")
    for k in (1, 2, 3):
        noisy.append("DETECTOR", [stim.target_rec(-k)])
    with pytest.raises(ValueError, match="decompose"):
        noisy.detector_error_model(decompose_errors=True)
    stats = SeededSampler(noisy, "pymatching-correlated", seed=0).sample(2000)
    assert stats.errors < 20 < SeededSampler(noisy, "vacuous", seed=0).sample(2000).errors


def test_tesseract_by_name_and_by_object():
    tesseract = pytest.importorskip("tesseract_decoder")
    name = "tesseract-short-beam"
    shots = shots_of(NOISY, 300)
    by_name = decode(NOISY, shots, decoder=name)
    by_object = decode(NOISY, shots, decoder=tesseract.make_tesseract_sinter_decoders_dict()[name])
    assert (by_name.predictions == by_object.predictions).all()
    assert by_name.high < by_name.observable_flips.mean()


@pytest.mark.parametrize(
    ("decoder", "cause"),
    [
        ("oracle", "unknown decoder 'oracle'.*pymatching-correlated"),
        (3, "an instance of sinter.Decoder"),
        (ThroughFiles, "an instance of sinter.Decoder"),
        (Discarding(), "discard no shot"),
    ],
)
def test_bad_decoders_are_named(decoder, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        decode(NOISY, shots_of(NOISY, 5), decoder=decoder)


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr("canopus.qec._decoding.decoders.find_spec", lambda _: None)
    with pytest.raises(canopus.CanopusError, match="pip install tesseract-decoder"):
        decode(NOISY, shots_of(NOISY, 5), decoder="tesseract")


def test_matching_does_not_care_which_channel_an_edge_comes_from():
    """Stim splits the likely XX into its two ends, as the channel can also give XI and IX."""
    rare, likely = 1e-4, 0.2
    rates = {0: rare, 3: rare, 4: likely}  # of IX, XI and XX
    listed = ", ".join(str(rates.get(k, 0)) for k in range(15))
    noisy = stim.Circuit(f"""
        PAULI_CHANNEL_2({listed}) 0 1
        X_ERROR(0.05) 2 3
        M 0 1 2 3
        DETECTOR rec[-4] rec[-2]
        DETECTOR rec[-3] rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """)
    found = decode(noisy, np.array([[1, 1, 0, 0]], bool), decoder="pymatching")
    assert found.failures == 0


@pytest.mark.parametrize("decoder", ["bp-osd", "bp-lsd"])
def test_the_other_basis_changes_nothing_for_a_plain_decoder(decoder):
    noisy = add_noise(memory_circuit("bb18", rounds=2), 3e-3)
    blind = in_own_basis(noisy)
    assert blind.num_detectors < noisy.num_detectors
    shots = shots_of(noisy, 100)
    both, own = (decode(each, shots, decoder=decoder).predictions for each in (noisy, blind))
    assert (both == own).all()
