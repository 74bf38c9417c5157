"""Turtle and TriG, with the annotations of RDF 1.2.

rdflib has no triple terms, so a reifier becomes a classic `rdf:Statement`.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from rdflib_rdfkb.formats.cells import parse_probability, probability_of
from rdflib_rdfkb.formats.ntriples import Blocks, read_lines, starts_with_statement
from rdflib_rdfkb.formats.source import MAX_NESTING, Source
from rdflib_rdfkb.formats.staging import DEFAULT_GRAPH, Block, Staging, as_numbers
from rdflib_rdfkb.formats.tokens import RDF, REIFICATION, TYPE, VERBATIM, BadTextError
from rdflib_rdfkb.formats.turtle_tokens import END, SHORT_ANNOTATION, Names, Words, unexpected

Triple = tuple[int, int, int]

_AFTER_PROPERTIES = frozenset([".", "]", "}", "|}", END])
_PUNCTUATION = _AFTER_PROPERTIES | {",", ";"}
_DIRECTIVES = frozenset(["prefix", "base", "version"])


def read_turtle(
    source: Source, staging: Staging, graphs: bool, quads: bool, rest: Blocks | None = None
) -> None:
    """Read a file, or the `rest` of it. TriG has `graphs`; N-Quads has `quads`."""
    head = source.head()
    names = Names(staging, source.base, head.startswith(VERBATIM))
    # Many Turtle files, large dumps above all, hold nothing but N-Triples.
    if rest is None and not head.startswith(VERBATIM) and starts_with_statement(head):
        rest = read_lines(source, staging, quads, partial(names.token, expected="a term"))
        if rest is None:
            return
    parser = _Parser(staging, names, rest or source.blocks(keep_ends=True), graphs, quads)
    try:
        parser.document()
    except BadTextError as error:
        raise source.error(str(error), parser.words.line()) from None
    except RecursionError:
        raise source.error("it is nested too deeply", parser.words.line()) from None


class _Parser:
    """Recursive descent. Methods take the first word of what they read."""

    def __init__(
        self,
        staging: Staging,
        names: Names,
        blocks: Blocks,
        graphs: bool,
        quads: bool,
    ) -> None:
        self.words = Words(blocks, self._flush)
        self._next = self.words.next
        self._staging, self._names = staging, names
        self._has_graphs, self._has_quads = graphs, quads
        # Numbers by word, good until a prefix or the base changes.
        self._nodes: dict[str, int] = {}
        self._verbs: dict[str, int] = {}
        self._probability_verbs: set[int] = set()
        self._reified: dict[int, Triple] = {}
        self._depth = 0
        self._graph = DEFAULT_GRAPH
        self._rows: list[int] = []
        self._graph_starts = [(0, DEFAULT_GRAPH)]
        self._weighed: list[int] = []
        self._weights: list[float] = []

    def document(self) -> None:
        while word := self._next():
            if word not in self._nodes and word.lstrip("@").lower() in _DIRECTIVES:
                self._directive(word)
            elif (word := self._statement(word)) != ".":
                raise unexpected(word, "',', ';' or a final '.'")
        self._flush()

    def _directive(self, word: str) -> None:
        kind, prefixes = word.lstrip("@").lower(), self._staging.prefixes
        stale = False
        if kind == "prefix":
            name = self._next()
            if name.count(":") != 1 or name[-1] != ":" or name == "_:":
                raise unexpected(name, "a prefix and a colon")
            namespace = self._names.iri(self._next())
            stale = prefixes.get(name[:-1], namespace) != namespace
            prefixes[name[:-1]] = namespace
        elif kind == "base":
            self._names.base, stale = self._names.iri(self._next()), True
        elif len(version := self._next()) < 2 or version[0] not in "\"'":
            raise unexpected(version, "a version in quotes")
        if stale:
            self._nodes.clear()
            self._verbs.clear()
        if word[0] == "@" and (word := self._next()) != ".":
            raise unexpected(word, f"a '.' after @{kind}")

    def _statement(self, word: str, may_be_graph: bool = True) -> str:
        """Return the word after the triples, or a dot after a graph."""
        if may_be_graph and word == "{":
            return self._graph_block(DEFAULT_GRAPH)
        if is_graph := may_be_graph and self._has_graphs and word.lower() == "graph":
            word = self._next()
        start = len(self._rows)
        subject = self._nodes.get(word) or self._node(word, "a subject")
        after = self._next()
        if may_be_graph and (is_graph or after == "{" or (after == "=" and self._has_graphs)):
            after = self._next() if after == "=" else after
            if after != "{" or word in ("(", "<<") or self._staging.tokens[subject][0] == '"':
                raise unexpected(after, "a graph's name and '{'")
            return self._graph_block(subject)
        if after in _AFTER_PROPERTIES and word in ("[", "<<", "("):
            return after
        after = self._properties(subject, after)
        if self._has_quads and not self._staging.prefixes and after.startswith(("<", "_:")):
            graph = self._nodes.get(after) or self._term(after, "a graph's name")
            self._graph_starts.append((min(start, len(self._rows)), graph))
            self._enter(DEFAULT_GRAPH)
            return self._next()
        return after

    def _graph_block(self, graph: int) -> str:
        if not self._has_graphs:
            raise BadTextError('found \'{\', which Turtle lacks: pass format="trig" or "n3"')
        self._enter(graph)
        while (word := self._next()) != "}":
            word = self._statement(word, may_be_graph=False)
            if word == "}":
                break
            if word != ".":
                raise unexpected(word, "',', ';', '.' or '}'")
        self._enter(DEFAULT_GRAPH)
        return "."

    def _properties(self, subject: int, word: str) -> str:
        """Read predicates with their objects, and return the word after them."""
        next_word, rows, known = self._next, self._rows, self._nodes.get
        while True:
            verb = self._verbs.get(word) or self._verb(word)
            while True:
                word = next_word()
                obj = known(word)
                if obj is None:
                    if word == "<<(" and self._staging.tokens[verb] == f"<{RDF}reifies>":
                        self._reify(subject, self._triple(")>>")[0])
                        word = next_word()
                        if word == ",":
                            continue
                        break
                    obj = self._node(word, "an object")
                if verb in self._probability_verbs:
                    self._staging.check_probability(obj, self.words.line)
                rows += subject, verb, obj
                word = next_word()
                if word not in _PUNCTUATION:
                    word = self._annotations((subject, verb, obj), word)
                if word != ",":
                    break
            if word != ";":
                return word
            while word == ";":
                word = next_word()
            if word in _AFTER_PROPERTIES:
                return word

    def _verb(self, word: str) -> int:
        if word == "a":
            number = self._constant(TYPE)
        else:
            number = self._nodes.get(word) or self._term(word, "a predicate")
        if self._staging.tokens[number] in self._staging.probability_tokens:
            self._probability_verbs.add(number)
        self._verbs[word] = number
        return number

    def _term(self, word: str, expected: str) -> int:
        number = self._nodes[word] = self._staging.number(self._names.token(word, expected))
        return number

    def _constant(self, token: str) -> int:
        return self._nodes.get(token) or self._term(token, "")

    def _node(self, word: str, expected: str) -> int:
        if word not in ("[", "(", "<<", "<<("):
            return self._term(word, expected)
        self._descend()
        if word == "[":
            node = self._staging.blank()
            if (word := self._next()) != "]" and (word := self._properties(node, word)) != "]":
                raise unexpected(word, "',', ';' or ']'")
        elif word == "(":
            node = self._collection()
        else:
            triple, reifier = self._triple(">>" if word == "<<" else ")>>")
            node = self._reify(reifier, triple)
        self._depth -= 1
        return node

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise BadTextError(f"it is nested deeper than the limit of {MAX_NESTING}")

    def _collection(self) -> int:
        items = []
        while (word := self._next()) != ")":
            items.append(self._nodes.get(word) or self._node(word, "an item or ')'"))
        rest = self._constant(f"<{RDF}nil>")
        has_first, has_rest = self._constant(f"<{RDF}first>"), self._constant(f"<{RDF}rest>")
        for item in reversed(items):
            cell = self._staging.blank()
            self._rows += cell, has_first, item, cell, has_rest, rest
            rest = cell
        return rest

    def _triple(self, closer: str) -> tuple[Triple, int | None]:
        """The inside of `<< >>` or `<<( )>>`, and the reifier if it names one."""
        subject = self._nodes.get(word := self._next()) or self._node(word, "a subject")
        verb = self._verbs.get(word := self._next()) or self._verb(word)
        obj = self._nodes.get(word := self._next()) or self._node(word, "an object")
        reifier, word = None, self._next()
        if word == "~" and closer == ">>":
            reifier, word = self._reifier()
        if word != closer:
            raise unexpected(word, repr(closer))
        return (subject, verb, obj), reifier

    def _reifier(self) -> tuple[int | None, str]:
        """What follows `~`, and the word after it."""
        word = self._next()
        if word in _PUNCTUATION or word in ("~", ">>") or word.startswith("{|"):
            return None, word
        return self._nodes.get(word) or self._node(word, "a reifier"), self._next()

    def _reify(self, reifier: int | None, triple: Triple) -> int:
        if reifier is None:
            reifier = self._staging.blank()
        else:
            tokens, earlier = self._staging.tokens, self._reified.setdefault(reifier, triple)
            if any(tokens[a] != tokens[b] for a, b in zip(earlier, triple, strict=True)):
                raise BadTextError("a reifier stands for two triples, which rdflib cannot hold")
        kind, *properties = map(self._constant, REIFICATION)
        self._rows += reifier, self._constant(TYPE), kind
        for verb, part in zip(properties, triple, strict=True):
            self._rows += reifier, verb, part
        return reifier

    def _annotations(self, triple: Triple, word: str) -> str:
        """Read the reifiers and annotations of a triple, and return the word after them."""
        reifier = None
        while True:
            if word == "~":
                reifier, word = self._reifier()
                reifier = self._reify(reifier, triple)
                continue
            if word == "{|":
                self._descend()
                word = self._properties(reifier or self._reify(None, triple), self._next())
                if word != "|}":
                    raise unexpected(word, "',', ';' or '|}'")
                self._depth -= 1
            elif found := SHORT_ANNOTATION.match(word):
                self._short_annotation(triple, reifier, *found.groups())
            else:
                return word
            reifier, word = None, self._next()
            if word in _PUNCTUATION:
                return word

    def _short_annotation(self, triple: Triple, reifier: int | None, name: str, value: str) -> None:
        verb = self._verbs.get(name) or self._verb(name)
        if verb not in self._probability_verbs:
            obj = self._nodes.get(value) or self._term(value, "an object")
            self._rows += reifier or self._reify(None, triple), verb, obj
            return
        if value[0] in "\"'":
            weight = probability_of(self._names.token(value, "a probability"))
        elif not 0 < (weight := float(value)) <= 1:
            weight = parse_probability(value)
        if reifier is not None:
            self._rows += reifier, verb, self._nodes.get(value) or self._term(value, "")
            self._staging.check_probability(self._rows[-1], self.words.line)
            return
        if tuple(self._rows[-3:]) == triple:
            del self._rows[-3:]  # the weighed row stands for it
        self._weights.append(weight)
        self._weighed += *triple, self._graph

    def _enter(self, graph: int) -> None:
        self._graph = graph
        self._graph_starts.append((len(self._rows), graph))

    def _flush(self) -> None:
        rows = as_numbers(self._rows).reshape(-1, 3)
        starts, graphs = np.array(self._graph_starts).T
        if graphs.any():
            counts = np.diff(np.minimum(starts // 3, len(rows)), append=len(rows))
            rows = np.column_stack([rows, graphs.astype(np.uint32).repeat(counts)])
        self._staging.add(Block(rows))
        # Every annotation is a witness of its own. Reifiers are told apart by positive numbers.
        witnesses = -1 - self._staging.size - np.arange(len(self._weights))
        weighed = as_numbers(self._weighed).reshape(-1, 4)
        self._staging.add(Block(weighed, np.array(self._weights), witnesses))
        self._rows.clear()
        self._graph_starts, self._weighed, self._weights = [(0, self._graph)], [], []
