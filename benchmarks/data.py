"""The public data that benchmarks read in place."""

import atexit
import csv
import gzip
import shutil
import tempfile
from functools import cache
from pathlib import Path

from rdflib import Graph

from rdflib_rdfkb import RDFKB, KnowledgeBase

_PUBLIC = Path(__file__).resolve().parents[2] / "shared" / "data"


def public(name: str) -> Path:
    path = _PUBLIC / name
    if not path.exists():
        raise SystemExit(f"this suite needs the public data ../shared/data/{name}")
    return path


@cache
def scratch() -> Path:
    """A folder that is removed when the process ends."""
    folder = tempfile.mkdtemp(prefix="rdfkb-benchmark-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def lubm_file(size: int) -> Path:
    """LUBM(1) or LUBM(10) with its ontology, as one uncompressed N-Triples file."""
    path = scratch() / f"lubm{size}.nt"
    ontology = Graph().parse(public("lubm/univ-bench.owl"))
    with path.open("wb") as out, gzip.open(public(f"lubm/lubm{size}.nt.gz")) as facts:
        out.write(ontology.serialize(format="nt", encoding="utf-8"))
        shutil.copyfileobj(facts, out)
    return path


def lubm_queries() -> dict[str, str]:
    return {path.stem: path.read_text() for path in sorted(public("lubm/queries").glob("*.rq"))}


def lubm_answers(size: int) -> dict[str, int]:
    with public("lubm/answers.tsv").open() as table:
        return {r["query"]: int(r[f"lubm{size}"]) for r in csv.DictReader(table, delimiter="\t")}


def load_and_close(*paths: Path, store: RDFKB | None = None) -> Graph:
    graph = Graph(store=store if store is not None else "RDFKB")
    for path in paths:
        KnowledgeBase(graph).load(path)
    len(graph)
    return graph
