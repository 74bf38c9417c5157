"""Readers and writers of files."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rdflib_rdfkb.formats.exporting import export
    from rdflib_rdfkb.formats.loading import load

__all__ = ["export", "load"]


def __getattr__(name: str) -> Any:
    # Imported on use, since the store imports this package for its vocabulary alone.
    if name == "load":
        from rdflib_rdfkb.formats.loading import load

        return load
    if name == "export":
        from rdflib_rdfkb.formats.exporting import export

        return export
    raise AttributeError(name)
