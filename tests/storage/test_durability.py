"""Writers that are killed or fail, and readers beside them."""

import os
import random
import signal
import sqlite3
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from rdflib import RDF, Literal

from rdflib_rdfkb import RDFKBError
from rdflib_rdfkb.storage import database, writer
from tests.storage.support import AXIOM, FACT, INFERRED, opened, python, saved
from tests.support import EX

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

# Commit n replaces a number and some cats. Sizes vary, so that some commits replace the stream.
WRITER = """
import sys
from rdflib import RDF, RDFS, Graph, Literal, Namespace
EX = Namespace("http://example.org/")
graph = Graph(store="RDFKB")
graph.open(sys.argv[1], create=True)
n = int(graph.value(EX.commit, RDF.value) or 0)
graph.add((EX.Cat, RDFS.subClassOf, EX.Animal))
while True:
    print(n, flush=True)
    n += 1
    graph.set((EX.commit, RDF.value, Literal(n)))
    graph.remove((None, RDF.type, EX.Cat))
    graph += [(EX[f"cat{n}-{i}"], RDF.type, EX.Cat) for i in range(n % 7 * 40)]
    graph.commit()
"""


def whole_commit(graph):
    """The number of the commit that `graph` shows, all of which it must show."""
    n = int(graph.value(EX.commit, RDF.value) or 0)
    cats = [EX[f"cat{n}-{i}"] for i in range(n % 7 * 40)]
    expected = {(cat, RDF.type, cls) for cat in cats for cls in (EX.Cat, EX.Animal)}
    assert set(graph) == (expected | {AXIOM, (EX.commit, RDF.value, Literal(n))} if n else set())
    graph.close()
    return n


@posix
def test_a_killed_writer_leaves_the_acknowledged_commit_or_the_next(path):
    """RDFKB_KILLS sets the number of kills."""
    rng = random.Random(0)
    for _ in range(int(os.environ.get("RDFKB_KILLS", "4"))):
        with python(WRITER, path) as process:
            first = process.stdout.readline()
            time.sleep(rng.uniform(0, 0.15))
            process.send_signal(signal.SIGKILL)
            acknowledged = int((first + process.stdout.read()).split()[-1])
        graph = opened(path, create=False, read_only=rng.random() < 0.5)
        assert whole_commit(graph) in (acknowledged, acknowledged + 1)


@posix
@pytest.mark.parametrize("read_only", [False, True])
def test_a_half_written_commit_is_undone(path, read_only):
    saved(path)
    before = path.read_bytes()
    code = """
import os, signal, sys
from rdflib import RDF, Graph, Literal
from rdflib_rdfkb.storage.database import Database
put = Database.put
Database.put = lambda *row: (put(*row), os.kill(os.getpid(), signal.SIGKILL))
graph = Graph(store="RDFKB")
graph.open(sys.argv[1])
graph.add((RDF.nil, RDF.value, Literal(os.urandom(3_000_000).hex()))).commit()
"""
    with python(code, path) as process:
        assert process.wait() == -signal.SIGKILL
    assert path.read_bytes() != before
    assert set(opened(path, read_only=read_only)) == {FACT, AXIOM, INFERRED}


def test_readers_see_whole_commits_and_a_second_writer_is_refused(path):
    with python(WRITER, path) as process:
        try:
            process.stdout.readline()
            with pytest.raises(RDFKBError, match="another writer"):
                opened(path)
            seen = set()
            while len(seen) < 8:
                assert process.poll() is None
                seen.add(whole_commit(opened(path, read_only=True)))
        finally:
            process.kill()


def test_a_second_writer_in_the_same_process_is_refused_by_any_name(path):
    first = opened(path)
    path.with_name("link").symlink_to(path)
    for name in path, path.with_name("link"):
        with pytest.raises(RDFKBError, match="another writer"):
            opened(name)
    first.add(FACT).close()
    assert FACT in opened(path)


def test_a_writer_that_got_past_the_lock_is_noticed(path):
    first = opened(path)
    os.remove(f"{path}-lock")
    saved(path, [AXIOM])
    with pytest.raises(RDFKBError, match="another writer has changed"):
        first.add(FACT).commit()
    assert set(opened(path)) == {AXIOM}


def test_a_reader_keeps_its_commit_until_it_opens_again(path):
    graph = opened(path).add(FACT).commit().add(AXIOM)
    reader = opened(path, read_only=True)
    graph.commit()
    assert set(reader) == {FACT}
    reader.open(path)
    assert INFERRED in reader
    with pytest.raises(RDFKBError, match="read_only"):
        reader.remove(FACT)


@posix
def test_a_read_only_file_in_a_read_only_folder():
    code = """
import os, sys
from rdflib import Graph
from rdflib_rdfkb import RDFKB, RDFKBError
RDFKB(sys.argv[1], read_only=True).close()  # imports all that is needed
if os.getuid() == 0:
    os.setuid(65534)  # root may write anywhere
graph = Graph(RDFKB(sys.argv[1], read_only=True))
print(len(graph))
graph.close()
try:
    RDFKB(sys.argv[1])
except RDFKBError as error:
    print(error)
"""
    with tempfile.TemporaryDirectory() as folder:
        saved(path := Path(folder, "store"))
        path.chmod(0o444)
        path.parent.chmod(0o555)
        with python(code, path) as process:
            count, error = process.stdout.read().splitlines()
    assert count == "3"
    assert "read_only=True" in error


@contextmanager
def file_size_limit(graph, path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 20_000, limits[1]))
    try:
        yield "full"
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def full_disk(graph, path):
    run = graph.store._knowledge.session.file._database.run
    run("PRAGMA max_page_count=1")
    yield "full"
    if graph.store._knowledge.session is not None:
        run("PRAGMA max_page_count=1000000")


def lock(script):
    @contextmanager
    def held(graph, path):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)
            yield "locked by another connection"

    return held


@pytest.mark.parametrize("then", ["retry", "edit and retry", "roll back", "roll back and edit"])
@pytest.mark.parametrize("size", [50_000, 500_000], ids=["appending", "replacing"])
@pytest.mark.parametrize(
    "obstacle",
    [file_size_limit, full_disk, lock("BEGIN EXCLUSIVE"), lock("BEGIN; SELECT * FROM rdfkb")],
    ids=["size limit", "full disk", "write lock", "read lock"],
)
def test_a_failed_commit_loses_nothing(path, monkeypatch, obstacle, size, then):
    monkeypatch.setattr(database, "WRITE_WAIT", 0.01)
    graph = opened(path).add(AXIOM).commit()
    large = EX.s, EX.p, Literal(random.Random(0).randbytes(size).hex())
    graph.add(large)
    with obstacle(graph, path) as cause:
        for attempt in graph.commit, graph.close:
            with pytest.raises(RDFKBError, match=cause):
                attempt()
        assert large in graph
        if then == "roll back":
            graph.rollback()
            graph.close()
    assert set(opened(path, read_only=True)) == {AXIOM}
    if then == "roll back and edit":
        graph.rollback()
    if "edit" in then:
        graph.add(FACT)
    graph.close()
    expected = [AXIOM] + [large] * ("retry" in then) + [FACT, INFERRED] * ("edit" in then)
    assert set(opened(path)) == set(expected)


@pytest.mark.parametrize("moment", ["encoding", "REPLACE", "COMMIT"])
def test_a_commit_can_be_repeated_after_ctrl_c(path, monkeypatch, moment):
    graph = opened(path).add(AXIOM).commit().add(FACT)
    run = database.Database.run

    def interrupt(*args):
        raise KeyboardInterrupt

    def run_and_interrupt(self, statement, *arguments):
        rows = run(self, statement, *arguments)
        return interrupt() if statement.startswith(moment) else rows

    with monkeypatch.context() as patch:
        patch.setattr(database.Database, "run", run_and_interrupt)
        if moment == "encoding":
            patch.setattr(writer.Writer, "_write_edits", interrupt)
        with pytest.raises(KeyboardInterrupt):
            graph.commit()
    graph.add((EX.a, EX.b, EX.c)).close()
    assert set(opened(path)) == {AXIOM, FACT, INFERRED, (EX.a, EX.b, EX.c)}


@posix
def test_a_forked_process_neither_commits_nor_frees_the_lock(path):
    code = """
import os, sys
from rdflib import RDF, Graph
from rdflib_rdfkb import RDFKB, RDFKBError
graph = Graph(store="RDFKB")
graph.open(sys.argv[1], create=True)
is_parent = os.fork()
if is_parent:
    os.wait()
try:
    RDFKB(sys.argv[1]) if is_parent else graph.add((RDF.nil, RDF.nil, RDF.nil)).commit()
except RDFKBError as error:
    print(error)
"""
    with python(code, path) as process:
        child, parent = process.stdout.read().splitlines()
    assert "only the process that opened" in child
    assert "another writer" in parent
