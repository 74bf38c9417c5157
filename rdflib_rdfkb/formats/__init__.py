"""Readers and writers of files."""

from rdflib_rdfkb.formats.loading import load

__all__ = ["load"]
