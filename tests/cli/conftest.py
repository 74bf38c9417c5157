import io
import shutil
import sys
from typing import NamedTuple

import pytest

from rdflib_rdfkb.cli.app import run
from tests.support import ROOT


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The lines of a table or a CSV result below its header, split into cells."""
        assert self.status == 0, self.err
        lines = [line for line in self.out.splitlines()[1:] if line.strip("- ")]
        return [line.replace(",", " ").split() for line in lines]

    @property
    def mistake(self):
        """The one line that a user's mistake gives."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, which holds the example's files."""
    shutil.copytree(ROOT / "examples" / "plant", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def rdfkb(folder, capsys, monkeypatch):
    """Runs the command in this process, which spares each test the imports."""

    def command(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        return Outcome(run([str(each) for each in arguments]), *capsys.readouterr())

    return command


@pytest.fixture
def store(rdfkb):
    """The store of the README's walk-through."""
    for arguments in (
        ["plant.ttl", "--rules", "knock-on.rq=0.9"],
        ["sensors.csv", "--user", "sensors"],
        ["inspection.csv", "--user", "inspector"],
    ):
        assert rdfkb("load", "plant.rdfkb", *arguments).status == 0
    return "plant.rdfkb"
