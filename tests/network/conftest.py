import pytest

from tests.network.samples import load_quietly


@pytest.fixture
def write(tmp_path):
    def write(content, name="network"):
        path = tmp_path / name
        path.unlink(missing_ok=True)  # Overwriting makes some file systems wait for the disk.
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """Load text from a file whose name says nothing about its format."""
    return lambda content, name="network": load_quietly(write(content, name))
