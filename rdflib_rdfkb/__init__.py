"""An rdflib store with OWL 2 RL inference, probabilities, and live rules and alignments."""

from importlib import import_module
from typing import TYPE_CHECKING

from rdflib_rdfkb.errors import RDFKBError
from rdflib_rdfkb.progress import on_progress

if TYPE_CHECKING:
    from rdflib_rdfkb.index.vocabulary import KB
    from rdflib_rdfkb.knowledge_base import KnowledgeBase
    from rdflib_rdfkb.mappings import Alignment, Correspondence
    from rdflib_rdfkb.provenance import Proof, Violation
    from rdflib_rdfkb.rules import Inference, Rule
    from rdflib_rdfkb.store import RDFKB

__all__ = [
    "KB",
    "RDFKB",
    "Alignment",
    "Correspondence",
    "Inference",
    "KnowledgeBase",
    "Proof",
    "RDFKBError",
    "Rule",
    "Violation",
    "on_progress",
]

# Imported on first use, so that a plain `Graph(store="RDFKB")` loads only the store.
_MODULES = {
    "KB": "index.vocabulary",
    "RDFKB": "store",
    "KnowledgeBase": "knowledge_base",
    "Alignment": "mappings",
    "Correspondence": "mappings",
    "Proof": "provenance",
    "Violation": "provenance",
    "Inference": "rules",
    "Rule": "rules",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
