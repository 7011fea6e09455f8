from hashlib import sha256
from pathlib import Path

import pytest

import gpu_atsp

GPU_TESTS = Path(__file__).with_name("gpu")


def pytest_addoption(parser, pluginmanager):
    """Without pytest-xdist, its options in pyproject.toml are taken and have no effect."""
    if not any("xdist" in name for name, plugin in pluginmanager.list_name_plugin() if plugin):
        for option in ("--numprocesses", "--maxprocesses", "--dist"):
            parser.addoption(option, help="This needs pytest-xdist to have an effect.")


def pytest_ignore_collect(collection_path, config):
    """`pytest -m gpu` imports no other tests, since those need more packages."""
    is_other = collection_path.parent == GPU_TESTS.parent and collection_path != GPU_TESTS
    return True if is_other and config.option.markexpr == "gpu" else None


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
