"""The errors of the file."""

from rdflib_rdfkb.errors import RDFKBError


class StorageError(RDFKBError):
    """A store's file cannot be opened, read or written."""


def damaged(path: str, detail: object) -> StorageError:
    return StorageError(f"{path} is damaged or truncated ({detail}); restore it from a backup")
