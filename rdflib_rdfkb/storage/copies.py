"""What is pickled or deep-copied of a store: a stream as in a file, and the code beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.rules.saving import python_rules
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.storage import capture, closures
from rdflib_rdfkb.storage.durable import DurableKnowledge
from rdflib_rdfkb.storage.header import VERSION, check_version
from rdflib_rdfkb.storage.replay import replay
from rdflib_rdfkb.storage.writer import Writer


def dump(knowledge: DurableKnowledge) -> dict[str, Any]:
    """Plain values only, so that no pickle depends on the names of our classes."""
    contents = capture.gather(knowledge, closures.settle(knowledge, [], knowledge.scopes))
    return {
        "version": VERSION,
        "options": vars(replace(knowledge.options, read_only=False)),
        "python rules": python_rules(knowledge),
        "pieces": Writer(knowledge.terms).write(contents),
    }


def options_of(dumped: dict[str, Any]) -> Options:
    check_version(dumped["version"], "the pickled store")
    return Options(**dumped["options"])


def load(knowledge: DurableKnowledge, dumped: dict[str, Any]) -> None:
    terms = Terms()
    contents, _ = replay([memoryview(piece) for piece in dumped["pieces"]], terms)
    capture.install(knowledge, terms, knowledge.options, contents, dumped["python rules"])
    closures.install(knowledge, contents)
    knowledge.mark_committed()
