"""N-Triples and N-Quads, read a block at a time.

NumPy finds the gaps between terms and a dictionary numbers the pieces, so that Python looks only
at terms it has not seen. A block with anything unusual in it is read again, line by line.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np
from rdflib.compat import decodeUnicodeEscape

from rdflib_rdfkb.formats.pieces import cut
from rdflib_rdfkb.formats.source import Source, shown
from rdflib_rdfkb.formats.staging import NO_TERM, Block, Numbers, Staging
from rdflib_rdfkb.formats.tokens import (
    LANGUAGE,
    PLAIN_IRI,
    PLAIN_STRING,
    STRING,
    BadTextError,
    repeated,
    typed,
)
from rdflib_rdfkb.index.terms import BLANK, IRI, LITERAL

Blocks = Iterator[tuple[int, bytes]]

_IRI = r'<[^:<>\n]++:[^\s"<>]*+>'
_NODE = rf"{_IRI}|_:[\w:](?:[-\w:.\u00b7\u0300-\u036f]*[-\w:\u00b7\u0300-\u036f])?"
_OBJECT = rf"{_NODE}|{STRING}(?:@{LANGUAGE}|\^\^{_IRI})?"
_TERM = re.compile(rf"{_NODE}|({STRING})(?:@({LANGUAGE})|\^\^({_IRI}))?")
STATEMENT = re.compile(
    rf"[ \t]*+(?:((?>{_NODE}))[ \t]*+({_IRI})[ \t]*+((?>{_OBJECT}))[ \t]*+((?>{_NODE}))?"
    r"[ \t]*+\.[ \t]*+)?(?:#[^\r]*+)?\r?"
)
# Any number of lines that are their own tokens, and then one that is not, or the end.
_NOT_PLAIN = re.compile(
    repeated(rf"(?:{PLAIN_IRI}|{PLAIN_STRING}(?:@[a-z]++)?|_:\w++)\n") + r"(?:(.*)\n|\Z)"
)
_NEWLINE, _RETURN, _TAB, _SPACE, _DOT, _HASH = b"\n\r\t .#"


def starts_with_statement(text: str) -> bool:
    first = re.search(r"(?m)^[ \t]*+[^#\s].*", text.replace("\r", "\n"))
    return bool(first and STATEMENT.fullmatch(first[0]))


def read_lines(
    source: Source, staging: Staging, quads: bool, turtle: Callable[[str], str] | None
) -> Blocks | None:
    """Read statements, one to a line, and return what is left for the Turtle reader, if any.

    That is the rest from the first use of RDF 1.2 on. A file that may be Turtle has its terms
    read by `turtle`, and is handed over at the first line that is no such statement.
    """
    reader = _Reader(staging, quads, turtle)
    blocks = source.blocks(keep_ends=turtle is not None)
    for first, block in blocks:
        if block.isspace():
            continue
        rows, rest = reader.split(block), None
        if rows is None:
            lines = block.decode().split("\n")
            pieces, stop = reader.match(lines)
            rows = reader.number(pieces).reshape(-1, 4 if quads else 3)
            if not reader.is_sound(rows):
                at = next(n for n, line in enumerate(lines) if any(map(reader.fault, _terms(line))))
                raise source.error(max(map(reader.fault, _terms(lines[at]))), first + at)
            if stop is not None:
                line = lines[stop]
                if not (turtle or re.search(r"<<|^\s*VERSION\b", line)):
                    raise source.error(_diagnosis(line, quads), first + stop)
                rest = first + stop, "\n".join(lines[stop:]).encode()
        reader.check_probabilities(rows, block, first)
        staging.add(Block(rows))
        if rest:
            return chain([rest], blocks)
    return None


class _Reader:
    def __init__(self, staging: Staging, quads: bool, turtle: Callable[[str], str] | None) -> None:
        self._staging, self._quads, self._turtle = staging, quads, turtle

    def split(self, block: bytes) -> Numbers | None:
        """The rows of a block whose statements are all terms and a dot, between single spaces."""
        data = np.frombuffer(block, np.uint8)
        gaps = (data <= _SPACE).nonzero()[0]
        gap_bytes = data[gaps]
        lasts = (gap_bytes == _NEWLINE).nonzero()[0]
        firsts = np.concatenate([[0], lasts[:-1] + 1])
        if not block.endswith(b"\n"):
            return None
        line_starts = np.concatenate([[0], gaps[lasts[:-1]] + 1])
        skipped = data[line_starts] == _NEWLINE
        if _RETURN not in gap_bytes:  # which would end a comment
            skipped |= data[line_starts] == _HASH
        if skipped.any():
            firsts, lasts, line_starts = firsts[~skipped], lasts[~skipped], line_starts[~skipped]
        if not len(lasts) or (lasts - firsts).min() < 3:
            return None
        line_ends, before_dots = gaps[lasts], gaps[lasts - 1]
        if (before_dots != line_ends - 2).any() or (data[line_ends - 1] != _DOT).any():
            return None
        columns = [gaps[firsts], gaps[firsts + 1], before_dots]
        if self._quads:
            before_graphs = gaps[lasts - 2]
            opener = data[before_graphs + 1]
            named = (lasts - firsts > 3) & ((opener == IRI) | (opener == BLANK))
            if named.any():
                columns.insert(2, np.where(named, before_graphs, before_dots))
        ends = np.column_stack(columns)
        if not ((data[ends] == _SPACE) | (data[ends] == _TAB)).all():
            return None
        starts = np.empty_like(ends)
        starts[:, 0] = line_starts
        # A line without a graph gets an empty piece for it.
        starts[:, 1:] = np.minimum(ends[:, :-1] + 1, ends[:, 1:])
        pieces, places = cut(block, starts.ravel(), ends.ravel())
        rows = self.number(pieces).take(places).reshape(ends.shape)
        return rows if self.is_sound(rows) else None

    def match(self, lines: list[str]) -> tuple[list[str], int | None]:
        """The terms of the lines up to the first that is no statement, and where that is."""
        pieces: list[str] = []
        width = 4 if self._quads else 3
        for at, found in enumerate(map(STATEMENT.fullmatch, lines)):
            if found is None and lines[at].startswith("\ufeff"):  # files that were joined
                found = STATEMENT.fullmatch(lines[at], 1)
            if found is None or (found[4] and not self._quads):
                return pieces, at
            if found[1]:
                pieces += found.groups("")[:width]
        return pieces, None

    def number(self, pieces: list[str]) -> Numbers:
        return self._staging.number_pieces(pieces, self._tokens)

    def _tokens(self, pieces: list[str]) -> list[str]:
        others = filter(None, _NOT_PLAIN.findall("\n".join(pieces) + "\n"))
        tokens = {piece: self._token_or_none(piece) for piece in others}
        return list(map(tokens.get, pieces, pieces)) if tokens else pieces

    def is_sound(self, rows: Numbers) -> bool:
        """Whether every piece is a term of a kind that may stand in its place."""
        kinds = self._staging.kinds_of(rows)
        return bool(
            rows[:, :3].all()
            and (kinds[:, 1] == IRI).all()
            and (kinds[:, ::3] != LITERAL).all()
            and not rows[kinds == ord(NO_TERM)].any()
        )

    def check_probabilities(self, rows: Numbers, block: bytes, first: int) -> None:
        def line(row: int) -> int:
            lines = enumerate(block.decode().split("\n"), first)
            return [number for number, text in lines if _terms(text)][row]

        for token in self._staging.probability_tokens & self._staging.pieces.keys():
            for row in (rows[:, 1] == self._staging.pieces[token]).nonzero()[0].tolist():
                self._staging.check_probability(rows[row, 2], partial(line, row))

    def fault(self, piece: str) -> str:
        try:
            self._token(piece)
        except BadTextError as error:
            return str(error)
        return ""

    def _token_or_none(self, piece: str) -> str:
        try:
            return self._token(piece)
        except BadTextError:
            return NO_TERM

    def _token(self, piece: str) -> str:
        found = _TERM.fullmatch(piece)
        if found is None:
            raise BadTextError(f"{shown(piece)} is not a term")
        if self._turtle and piece[0] != "_":
            return self._turtle(piece)
        text, language, datatype = found.groups()
        try:
            if text is None:
                return decodeUnicodeEscape(piece)
            text = decodeUnicodeEscape(text[1:-1])
            if datatype:
                return typed(text, decodeUnicodeEscape(datatype[1:-1]))
        except (ValueError, OverflowError):
            raise BadTextError(f"{shown(piece)} has an escape that is no character") from None
        return self._staging.tagged(text, language) if language else f'"{text}"'


def _terms(line: str) -> list[str]:
    found = STATEMENT.fullmatch(line.lstrip("\ufeff"))
    return [term for term in found.groups() if term] if found else []


def _diagnosis(line: str, quads: bool) -> str:
    """Why a line is no statement."""
    if re.match(r"\s*(@prefix|@base|prefix\s|base\s)", line, re.IGNORECASE):
        return 'this is Turtle, which has prefixes: pass format="turtle"'
    if STATEMENT.fullmatch(line):
        return 'the statement names a graph: pass format="nquads"'
    rest = line.strip(" \t")
    for role, pattern in ("subject", _NODE), ("predicate", _IRI), ("object", _OBJECT):
        found = re.match(pattern, rest)
        if found is None:
            if not rest:
                return f"the line ends before the {role}"
            hint = " (an IRI must be absolute, and have no spaces)" if rest[0] == "<" else ""
            return f"expected the {role}, but found {shown(rest)}{hint}"
        rest = rest[found.end() :].lstrip(" \t")
    if quads and (found := re.match(_NODE, rest)):
        rest = rest[found.end() :].lstrip(" \t")
    return f"expected a final '.', but found {shown(rest) if rest else 'the end of the line'}"
