import gc
import os

import pytest

# The tests run on every core already, so the threads of NumPy and Qiskit would only wait.
for name in ("OMP_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(name, "1")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every module and every test


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file in a scratch folder, and return its path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
