"""A matcher that proposes an alignment between two vocabularies."""

from rdflib_rdfkb.alignment.matcher import match

__all__ = ["match"]
