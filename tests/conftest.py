import pytest

import gpu_atsp


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name says nothing of its kind."""

    def read(content, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_atsp.read(path, **options)

    return read
