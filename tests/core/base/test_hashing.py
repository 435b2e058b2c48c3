import numpy as np
import pytest

from canopus._core.base.hashing import distinct


@pytest.mark.parametrize("count", [0, 1, 2, 63, 64, 5000])
@pytest.mark.parametrize("shape", [(3,), (2, 2)])
def test_distinct_rows_are_those_that_numpy_finds(count, shape):
    rng = np.random.default_rng(count)
    items = rng.integers(0, 5, (count, *shape)) / 4 + 1j * rng.integers(0, 2, (count, *shape))
    examples, copies = distinct(items)
    assert np.array_equal(items[examples][copies], items)
    assert len(examples) == len({each.tobytes() for each in np.unique(items, axis=0)})


def test_distinct_numbers_the_chosen_rows_as_they_first_appear():
    items = np.array([[0.5, 9], [0.25, 9], [0.5, 9], [0.0, 9], [0.25, 9]])[:, :1]
    items.flags.writeable = False
    examples, copies = distinct(items, np.array([4, 0, 1, 2], np.int32))
    assert copies.tolist() == [0, 1, 0, 1]
    assert examples.tolist() == [4, 0]
