"""A knowledge base in one file. docs/storage.md describes the format."""

from rdflib_rdfkb.storage.errors import StorageError
from rdflib_rdfkb.storage.header import is_store_file

__all__ = ["StorageError", "is_store_file"]
