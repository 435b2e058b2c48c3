import pytest
import stim

from canopus.qec import add_noise, memory_circuit
from canopus.qec._faults.error_models import edges_of, has_only_edges, symptoms_of

TAGGED = stim.DetectorErrorModel(
    "error[a) L1 ^ D7](0.125) D0 L0 L70 ^ D1 D2 D3\nerror(1e-9) L2\ndetector[ D D D](1, 2) D4"
)
SURFACE = add_noise(memory_circuit("surface:3"), 1e-3)


@pytest.mark.parametrize(
    "model",
    [TAGGED, SURFACE.detector_error_model(), SURFACE.detector_error_model(decompose_errors=True)],
)
def test_the_text_of_a_model_reads_as_stims_objects(model):
    expected = [
        (
            error.args_copy()[0],
            [target.val for target in part if target.is_relative_detector_id()],
            sum(1 << target.val for target in part if target.is_logical_observable_id()),
        )
        for error in model
        if error.type == "error"
        for part in error.target_groups()
    ]
    assert list(symptoms_of(model)) == expected
    assert list(edges_of(model)) == [each for each in expected if len(each[1]) <= 2]
    assert not has_only_edges(model)


def test_a_detectors_tag_is_no_error():
    assert has_only_edges(stim.DetectorErrorModel("error(0.1) D0 D1\ndetector[ D D D] D1"))
