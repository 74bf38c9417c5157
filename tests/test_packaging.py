"""The package works as installed, away from the checkout."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.packaging
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_quickstart_runs_from_an_install(source, tmp_path):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    tools = tmp_path / "env" / "bin"
    run(tools / "pip", "install", "-q", requirement, cwd=tmp_path)
    shutil.copy(ROOT / "examples" / "quickstart.py", tmp_path)
    printed = run(tools / "python", "quickstart.py", cwd=tmp_path)
    assert "On RDFKB: ex:groundFloor, ex:house, ex:kitchen" in printed
    assert "query" in run(tools / "rdfkb", "--help", cwd=tmp_path)
    assert list(tmp_path.glob("env/lib/*/site-packages/rdflib_rdfkb/py.typed"))


def test_the_store_needs_no_import_and_loads_nothing_heavy(tmp_path):
    script = """if True:
        import sys, rdflib
        graph = rdflib.Graph(store="RDFKB").parse(data="<urn:a> <urn:b> <urn:c> .")
        assert len(graph.query("SELECT * { ?s ?p ?o }")) == 1
        from rdflib_rdfkb import *
        print(*sys.modules)"""
    loaded = set(run(sys.executable, "-c", script, cwd=tmp_path).split())
    assert loaded.isdisjoint({"typer", "rich", "scipy", "sqlglot", "oxidd", "highspy", "openpyxl"})
