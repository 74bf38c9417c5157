import pytest

from rdflib_rdfkb.reasoning import closure
from rdflib_rdfkb.storage.database import Database


@pytest.fixture
def written(monkeypatch):
    """The size of each blob that is put in a file."""
    sizes, put = [], Database.put
    monkeypatch.setattr(Database, "put", lambda *row: (sizes.append(len(row[2])), put(*row)))
    return sizes


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.rdfkb"


@pytest.fixture
def forbid_reasoning(monkeypatch):
    """A function after whose call building a closure fails the test."""

    def fail(*args):
        pytest.fail("a closure was built")

    return lambda: monkeypatch.setattr(closure, "fill", fail)
