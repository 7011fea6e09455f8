from hashlib import sha256

import pytest

import gpu_atsp


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch, request):
    """Keeps maps and servers' answers out of the user's cache, and apart from test to test."""
    own = sha256(request.node.nodeid.encode()).hexdigest()[:12]
    monkeypatch.setenv("GPU_ATSP_CACHE", str(tmp_path_factory.getbasetemp() / f"cache-{own}"))


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name says nothing of its kind."""

    def read(content, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_atsp.read(path, **options)

    return read
