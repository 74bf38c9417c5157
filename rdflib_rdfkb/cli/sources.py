"""The files named on a command line, as one dataset."""

from __future__ import annotations

import copy
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from rdflib import Dataset

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError
from rdflib_rdfkb.cli.prefixes import Prefixes
from rdflib_rdfkb.cli.sparql import mistakes_in
from rdflib_rdfkb.cli.terminal import progress, say
from rdflib_rdfkb.cli.terms import read_iri
from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.formats.source import open_source

if TYPE_CHECKING:
    from rdflib_rdfkb import Alignment

_TABLE = re.compile(r"\.(csv|tsv|tab|xlsx)(\.\w+)?$", re.IGNORECASE)
_SPARQL = re.compile(r"[{<]|^(?!.*\.(rq|ru|sparql)$)\s*\w+\s+\S", re.IGNORECASE)


class Setup(NamedTuple):
    """The options that say how sources are read and reasoned over."""

    rules: Sequence[str] | None = None
    alignments: Sequence[str] | None = None
    prefixes: Sequence[str] | None = None
    profile: str | None = None
    min_probability: float | None = None

    def store(self, **options: Any) -> RDFKB:
        given = {"profile": self.profile, "min_probability": self.min_probability}
        options |= {name: value for name, value in given.items() if value is not None}
        return RDFKB(**options)


def is_store(name: str) -> bool:
    if name == "-" or not os.path.isfile(name):  # looking into a pipe would use it up
        return False
    from rdflib_rdfkb.storage import is_store_file

    return is_store_file(name)


def check_stdin(*names: str) -> None:
    if names.count("-") > 1:
        raise ArgumentError("'-' is given twice, but stdin can be read only once")


def check_output(name: str | None) -> None:
    if name is not None and is_store(name):
        raise ArgumentError(f"{name} is a store, and the output would overwrite it")


def read_text(name: str) -> str:
    with open_source(_path_or_stdin(name)) as source:
        return source.text()


def read_alignment(name: str) -> Alignment:
    from rdflib_rdfkb import Alignment

    return Alignment.read(_path_or_stdin(name))


def read_sparql(argument: str) -> tuple[str, str]:
    """The text of a query or update given as itself, as a file or as `-`, and what to call it."""
    if is_store(argument):
        raise ArgumentError(f"{argument} is a store: give the SPARQL first, and then the store")
    if os.path.exists(argument) or not _SPARQL.search(argument):
        return read_text(argument), "stdin" if argument == "-" else argument
    return argument, "the SPARQL argument"


@contextmanager
def reading(names: Sequence[str], setup: Setup) -> Iterator[Dataset]:
    """The union of stores and data files. No store is changed, or locked."""
    check_stdin(*names, *setup.rules or (), *setup.alignments or ())
    stores = list(dict.fromkeys(name for name in names if is_store(name)))
    files = [name for name in names if name not in stores]
    with closing(setup.store(read_only=bool(stores))) as store:
        if stores:
            with progress(f"Opening {stores[0]}"):
                store.open(stores[0])
        adds_to_store = stores and (stores[1:] or files or setup.rules or setup.alignments)
        dataset = _dataset(copy.deepcopy(store) if adds_to_store else store, setup)
        add_files(dataset, [*stores[1:], *files])
        add_rules(dataset, setup)
        yield dataset


@contextmanager
def writing(name: str, setup: Setup, *, create: bool = False) -> Iterator[Dataset]:
    """A store, to which the block's changes are committed whole or not at all."""
    is_new = create and not os.path.lexists(name)
    if name == "-":
        raise ArgumentError("a store must be a file, not stdin")
    store = setup.store()
    with progress(f"Opening {name}"):
        store.open(name, create=create)
    try:
        dataset = _dataset(store, setup)
        yield dataset
        with progress(f"Saving {name}"):
            len(dataset)  # the inferences are saved too, so that readers need not reason
            store.commit()
    except BaseException:
        store.rollback()
        store.close()
        if is_new:
            store.destroy(name)
        raise
    store.close()


def add_files(
    dataset: Dataset, names: Sequence[str], graph: str | None = None, **options: Any
) -> None:
    """Load RDF before tables, which need its prefixes."""
    target = KnowledgeBase(dataset if graph is None else dataset.graph(read_iri(graph, dataset)))
    for name in sorted(names, key=_turn):
        with progress(f"Loading {'stdin' if name == '-' else name}"):
            if is_store(name):
                _merge_store(target, name, options.get("user"))
                continue
            try:
                target.load(_path_or_stdin(name), **options)
            except RDFKBError as error:
                if "unknown prefix" not in str(error):
                    raise
                raise ArgumentError(f"{error} (--prefix NAME=IRI binds one)") from error


def add_rules(dataset: Dataset, setup: Setup) -> None:
    """Add the rule files and alignment files, each under its name without the extension."""
    kb = KnowledgeBase(dataset)
    for name, path in _by_stem(setup.rules or ()).items():
        from rdflib_rdfkb import Rule

        path, probability = _split_probability(path)
        text = read_text(path)
        with mistakes_in(text, path):
            kb.rules[name] = Rule(text, probability=probability)
    for name, path in _by_stem(setup.alignments or ()).items():
        kb.alignments[name] = read_alignment(path)


def _dataset(store: RDFKB, setup: Setup) -> Dataset:
    dataset = Dataset(store=store, default_union=True)
    names = dataset.namespace_manager = Prefixes(dataset)
    dataset.default_graph.namespace_manager = names
    for declaration in setup.prefixes or ():
        found = re.fullmatch(r"([\w.-]*):?=<?([^<>\s]+:[^<>\s]*)>?", declaration)
        if not found:
            raise ArgumentError(f"--prefix takes NAME=IRI, not {declaration!r}")
        names.bind(found[1], found[2], replace=True)
    return dataset


def _turn(name: str) -> int:
    """RDF comes first, then what may be either, then tables."""
    if _TABLE.search(name):
        return 2
    return int(Path(name).suffix.lower() in ("", ".txt") and not is_store(name))


def _merge_store(target: KnowledgeBase, name: str, user: str | None) -> None:
    say(f"warning: {name} is read as a data file: each triple at its best weight, by one user")
    with reading([name], Setup()) as dataset, io.BytesIO() as assertions:
        other = KnowledgeBase(dataset)
        other.export(assertions, origin="asserted", format="trig")
        assertions.seek(0)
        target.load(assertions, format="trig", user=user or name)
        target.rules.update(other.rules)
        target.alignments.update(other.alignments)


def _path_or_stdin(name: str) -> str | IO[bytes]:
    return sys.stdin.buffer if name == "-" else name


def _by_stem(paths: Sequence[str]) -> dict[str, str]:
    named: dict[str, str] = {}
    for path in paths:
        name = "stdin" if path == "-" else Path(_split_probability(path)[0]).stem
        if named.setdefault(name, path) != path:
            raise ArgumentError(f"{named[name]} and {path} would both be named {name!r}")
    return named


def _split_probability(argument: str) -> tuple[str, float]:
    found = re.fullmatch(r"(.+)=([0-9]*\.?[0-9]+)", argument)
    if found and not os.path.exists(argument):
        return found[1], float(found[2])
    return argument, 1.0
