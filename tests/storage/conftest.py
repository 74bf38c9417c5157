import pytest

from rdflib_rdfkb.reasoning import closure


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.rdfkb"


@pytest.fixture
def forbid_reasoning(monkeypatch):
    """A function after whose call building a closure fails the test."""

    def fail(*args):
        pytest.fail("a closure was built")

    return lambda: monkeypatch.setattr(closure, "fill", fail)
