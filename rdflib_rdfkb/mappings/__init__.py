"""Alignments between vocabularies, and the files that hold them."""

from rdflib_rdfkb.mappings.alignment import Alignment
from rdflib_rdfkb.mappings.correspondence import Correspondence

__all__ = ["Alignment", "Correspondence"]
