"""An rdflib store with OWL 2 RL inference, probabilities, and live rules and alignments."""

from rdflib_rdfkb.errors import RDFKBError
from rdflib_rdfkb.index.vocabulary import KB
from rdflib_rdfkb.knowledge_base import KnowledgeBase
from rdflib_rdfkb.store import RDFKB

__all__ = ["KB", "RDFKB", "KnowledgeBase", "RDFKBError"]
