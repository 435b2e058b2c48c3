import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file in a scratch folder, and return its path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
