"""An immutable set of correspondences."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Self

from rdflib import URIRef

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.mappings.correspondence import Correspondence


class Alignment:
    """Correspondences from a source vocabulary to a target vocabulary, in the order given.

    Of several with the same source, target and relation, the most confident is kept.
    Two alignments are equal if they hold the same correspondences, in any order.
    """

    __slots__ = ("_best", "_negated")

    def __init__(self, correspondences: Iterable[Correspondence] = ()) -> None:
        if isinstance(correspondences, str) or not isinstance(correspondences, Iterable):
            raise ArgumentError(
                f"an alignment is made of several Correspondence objects, not {correspondences!r};"
                " Alignment.read(path) reads a file"
            )
        self._negated: Sequence[Correspondence] = ()
        self._best: dict[tuple[URIRef, URIRef, str], Correspondence] = {}
        for each in correspondences:
            if not isinstance(each, Correspondence):
                raise ArgumentError(f"an alignment holds Correspondence objects, not {each!r}")
            key = each.source, each.target, each.relation
            if self._best.setdefault(key, each).confidence < each.confidence:
                self._best[key] = each

    @classmethod
    def read(cls, path: str | os.PathLike[str] | IO[bytes]) -> Self:
        """Read a file or binary stream in the Alignment format or in SSSOM TSV.

        One warning counts whatever is skipped or clamped.
        """
        from rdflib_rdfkb.mappings import files

        reading = files.read(path)
        if warning := reading.warning():
            warnings.warn(warning, stacklevel=2)
        alignment = cls(reading.correspondences)
        alignment._negated = reading.negated
        return alignment

    @property
    def negated(self) -> "Alignment":
        """What the negated rows of the file that this was read from deny. They entail nothing."""
        return Alignment(self._negated)

    def write(self, path: str | os.PathLike[str] | IO[bytes], format: str | None = None) -> None:
        """Write the Alignment format (`.rdf`, `.xml`, `.owl`) or SSSOM (`.tsv`), all or nothing."""
        from rdflib_rdfkb.formats.destination import open_destination
        from rdflib_rdfkb.mappings import files

        text = self.serialize(files.format_of(path) if format is None else format)
        with open_destination(path) as stream:
            stream.write(text.encode())

    def serialize(self, format: str = "sssom") -> str:
        """The text of a file in the format `"sssom"` or `"alignment"`."""
        from rdflib_rdfkb.mappings import files

        return files.serialize(self, format)

    def __iter__(self) -> Iterator[Correspondence]:
        return iter(self._best.values())

    def __len__(self) -> int:
        return len(self._best)

    def __contains__(self, item: object) -> bool:
        return (
            isinstance(item, Correspondence)
            and self._best.get((item.source, item.target, item.relation)) == item
        )

    def __eq__(self, other: object) -> bool:
        return self._best == other._best if isinstance(other, Alignment) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __repr__(self) -> str:
        return f"<Alignment of {len(self):,} correspondence{'s' * (len(self) != 1)}>"
