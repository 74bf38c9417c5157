"""Turtle cut into words by one regular expression, and the term that each word stands for."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from operator import itemgetter, length_hint

from rdflib_rdfkb.formats.source import MAX_LINE, shown
from rdflib_rdfkb.formats.staging import Staging
from rdflib_rdfkb.formats.tokens import (
    LANGUAGE,
    NUMBER,
    STRING,
    XSD,
    BadTextError,
    numeric,
    repeated,
    typed,
    unescape,
)

END = ""

# As in rdflib, a name may hold any character that means nothing else.
_BREAK = r"""\t\r\n !"\#$&'()*,+/;<=>?@\[\\\]^`{|}~."""
_WORD_START = rf"[^{_BREAK}0-9-][^{_BREAK}]*+"
_NAME = _WORD_START + repeated(rf"(?:\.++(?=[^{_BREAK}]|\\)|\\.)[^{_BREAK}]*+")
_IRI = r"<[^<>\r\n]*+>"
_LONG = '"""' + repeated(r'[^"\\]++|\\[\s\S]|"(?!"")') + '"{3,5}+'
_QUOTED = "|".join(f'{_LONG}|(?!"""){STRING}'.replace('"', quote) for quote in "\"'")
_LITERAL = rf"(?:{_QUOTED})(?:@{LANGUAGE}|\^\^[ \t\r\n]*+(?:{_IRI}|{_NAME}))?"
# An annotation of one property and one value is a single word, since whole files consist of them.
_SHORT = rf"\{{\|[ \t]*+(%s{_NAME}|{_IRI})[ \t]*+(%s(?>{NUMBER}|{_LITERAL}))[ \t;]*+\|\}}"
SHORT_ANNOTATION = re.compile(_SHORT % ("", ""))
# The commonest words come first, in forms without groups. A comment gives an empty word.
_WORD = re.compile(
    rf"[ \t\r\n]*+(?:([;,\[\](]|{_WORD_START}(?![.\\])|{_IRI}|\.(?![0-9])"
    rf"|{_NAME}|{_LITERAL}|{NUMBER}|{_SHORT % ('?:', '?:')}|\{{\||\|\}}|<<\(|\)>>|<<|>>"
    r"""|@[a-zA-Z]++|(?:"{3}|'{3})[\s\S]*+|["'][^\r\n]*+|[^ \t\r\n#])|#[^\r\n]*+|\Z)"""
)
_WHOLE_LITERAL = re.compile(rf"({_QUOTED})(?:@({LANGUAGE})|\^\^[ \t\r\n]*+(.+))?")
_LOCAL_ESCAPE = re.compile(r"\\([-_~.!$&'()*+,;=/?#@%])|%[0-9A-Fa-f]{2}|([\\%])")
_IS_NUMBER = re.compile(NUMBER).fullmatch
_IS_ABSOLUTE = re.compile("[^/:]*:").match
_HINTS = {
    "<": "an IRI is not closed with '>'",
    "-": "found '-', which starts no number; rdflib has no literals with a direction like @en--ltr",
    "=": "found '=', which belongs to N3: pass format=\"n3\" for that",
    "?": "found '?', which belongs to N3: pass format=\"n3\" for that",
}


class Words:
    """`next()` gives each word of the blocks in turn, and then `END`."""

    def __init__(self, blocks: Iterator[tuple[int, bytes]], between: Callable[[], None]) -> None:
        self._text, self._first = "", 1
        self._count = 0
        self._rest: Iterator[str] = iter(())
        self.next = chain.from_iterable(self._by_block(blocks, between)).__next__

    def line(self) -> int:
        """The line of the word that `next` gave last."""
        taken = self._count - length_hint(self._rest)
        matches = filter(itemgetter(1), _WORD.finditer(self._text))
        found = next(islice(matches, max(taken - 1, 0), None), None)
        return self._first + self._text.count("\n", 0, found.start(1) if found else 0)

    def _by_block(
        self, blocks: Iterator[tuple[int, bytes]], between: Callable[[], None]
    ) -> Iterator[Iterator[str]]:
        for first, block in blocks:
            text = block.decode()
            while (words := self._cut(text, first)) and _is_open_string(words[-1]):
                yield self._start(words[:-1])
                first += text.count("\n", 0, len(text) - len(words[-1]))
                text = self._rest_of_string(words[-1], first, blocks)
            yield self._start(words)
            between()
        yield iter(lambda: END, None)

    def _cut(self, text: str, first: int) -> list[str]:
        words: list[str] = list(filter(None, _WORD.findall(text)))
        if words:
            self._text, self._first = text, first
        return words

    def _start(self, words: list[str]) -> Iterator[str]:
        if words:
            self._count, self._rest = len(words), iter(words)
        return self._rest

    def _rest_of_string(self, start: str, first: int, blocks: Iterator[tuple[int, bytes]]) -> str:
        """Read on to a block in which a long string may end."""
        self._text, self._first, self._count = "", first, 0
        parts, size = [start], len(start)
        for _, block in blocks:
            parts.append(block.decode())
            size += len(block)
            if size > MAX_LINE:
                raise BadTextError(f"a string is longer than the limit of {MAX_LINE >> 20} MB")
            if start[:3] in parts[-1] and size > 1.2 * len(start):
                break
        if len(parts) == 1:
            raise BadTextError("a string in triple quotes is never closed")
        return "".join(parts)


def _is_open_string(word: str) -> bool:
    return word.startswith(('"""', "'''")) and not _WHOLE_LITERAL.match(word)


def unexpected(word: str, expected: str) -> BadTextError:
    if word[:1] in ('"', "'") and not _WHOLE_LITERAL.match(word):
        return BadTextError(f"the string {shown(word)} is not closed on its line")
    found = shown(word) if word else "the end of the file"
    return BadTextError(_HINTS.get(word) or f"expected {expected}, but found {found}")


class Names:
    """The prefixes and the base in force, and the token that they make of a word."""

    def __init__(self, staging: Staging, base: str, verbatim: bool) -> None:
        self.base = base
        self._staging, self._prefixes, self._verbatim = staging, staging.prefixes, verbatim

    def token(self, word: str, expected: str) -> str:
        prefix, colon, local = word.partition(":")
        if prefix in self._prefixes and colon:
            if "\\" in local or "%" in local:
                local = _LOCAL_ESCAPE.sub(_local_character, local)
            return f"<{self._prefixes[prefix]}{local}>"
        first = word[:1]
        if len(word) > 1 and first == "<" and word[-1] == ">":
            iri = unescape(word[1:-1], in_iri=True)
            return f"<{iri if _IS_ABSOLUTE(iri) or self._verbatim else self._resolve(iri)}>"
        if len(word) > 1 and first in "\"'":
            return self._literal(word)
        if prefix == "_" and local and not re.search(r"[:\\]", local):
            return word
        if colon and first != "{":
            raise BadTextError(f"the prefix {shown(prefix + ':')} is not declared")
        if _IS_NUMBER(word):
            return numeric(word)
        if word in ("true", "false"):
            return f'"{word}"^^<{XSD}boolean>'
        raise unexpected(word, expected)

    def iri(self, word: str) -> str:
        token = self.token(word, "an IRI")
        if token[0] != "<":
            raise unexpected(word, "an IRI")
        return token[1:-1]

    def _resolve(self, relative: str) -> str:
        # rdflib's own resolution, which differs from RFC 3986 in corners.
        from rdflib.plugins.parsers.notation3 import join

        try:
            iri = join(self.base, relative)
        except (ValueError, AssertionError):
            cause = f"{shown(relative)} cannot be resolved against the base {shown(self.base)}"
            raise BadTextError(cause) from None
        return iri + "#" if relative.endswith("#") and not iri.endswith("#") else iri

    def _literal(self, word: str) -> str:
        if word[-1] == '"' and word[0] == '"' != word[1] and "\\" not in word:
            return word
        found = _WHOLE_LITERAL.fullmatch(word)
        if found is None:
            raise unexpected(word, "a literal")
        quoted, language, datatype = found.groups()
        width = 3 if quoted.startswith(quoted[0] * 3) else 1
        text = unescape(quoted[width:-width])
        if datatype:
            return typed(text, self.iri(datatype), self._verbatim)
        return self._staging.tagged(text, language) if language else f'"{text}"'


def _local_character(found: re.Match[str]) -> str:
    if found[2]:
        raise BadTextError(f"the name {shown(found.string)} has a stray {found[2]!r}")
    return found[1] or found[0]
