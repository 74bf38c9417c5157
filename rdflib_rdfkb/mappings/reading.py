"""What the readers of all alignment files share: checking cells and counting what is lost."""

import re
from collections import Counter

from rdflib import URIRef

from rdflib_rdfkb.formats.cells import parse_probability
from rdflib_rdfkb.formats.source import Source, shown
from rdflib_rdfkb.formats.tokens import BadTextError
from rdflib_rdfkb.mappings.correspondence import Correspondence

_IRI = re.compile(
    r"[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]*(?<!\s)"
)
# Matchers that add up scores overshoot 1. A larger number is more likely on another scale.
_OVERSHOOT = re.compile(r"\+?1[.,]\d*[1-9]\d*(?:[eE][+-]?0+)?")
_MOST_CAUSES = 10


def is_iri(text: str) -> bool:
    """Whether the text is an absolute IRI that a file can hold."""
    return _IRI.fullmatch(text) is not None


class Reading:
    """The correspondences of one file, and an account of what did not come through as written."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.unit = "line"
        self.correspondences: list[Correspondence] = []
        self.negated: list[Correspondence] = []
        self._counts: Counter[str] = Counter()
        self._first: dict[str, int | None] = {}
        self._seen: set[tuple[str, str, str]] = set()

    def add(self, source: str, target: str, relation: str, measure: str, at: int | None) -> None:
        """Take a correspondence from the text of its cells."""
        for term in source, target:
            if not is_iri(term):
                raise self.error(f"{shown(term)} is not an absolute IRI", at)
        confidence = self._confidence(measure, at)
        if (source, target, relation) in self._seen:
            self.note("repeated, of which the most confident is kept", at)
        self._seen.add((source, target, relation))
        self.correspondences.append(
            Correspondence(URIRef(source), URIRef(target), relation, confidence)
        )

    def note(self, what: str, at: int | None) -> None:
        """Count an entry that is skipped or changed."""
        self._counts[what] += 1
        self._first.setdefault(what, at)

    def error(self, cause: str, at: int | None = None) -> Exception:
        return self.source.error(cause, at, self.unit)

    def warning(self) -> str | None:
        """All the counts in one line."""
        causes = self._counts.most_common()
        parts = [f"{count} {what}{self._place(what)}" for what, count in causes[:_MOST_CAUSES]]
        if rest := sum(count for _, count in causes[_MOST_CAUSES:]):
            parts.append(f"{rest} more skipped or changed")
        return f"{self.source.name}: {'; '.join(parts)}" if parts else None

    def _place(self, what: str) -> str:
        first = "first at " if self._counts[what] > 1 else ""
        return f" ({first}{self.unit} {self._first[what]})" if self._first[what] else ""

    def _confidence(self, text: str, at: int | None) -> float:
        if not text:
            return 1.0
        if _OVERSHOOT.fullmatch(text):
            self.note("with a confidence above 1, clamped to 1", at)
            return 1.0
        try:
            return parse_probability(text)
        except BadTextError as error:
            raise self.error(str(error), at) from None
