"""Seeded random data and queries, in the part of SPARQL where rdflib follows the standard."""

from datetime import date
from decimal import Decimal

from rdflib import XSD, BNode, Literal

from tests.support import EX

NODES = [EX[f"n{number}"] for number in range(12)]
LINKS = ["ex:p", "ex:q", "ex:r"]
NUMBERS = [
    *map(Literal, range(-3, 30)),
    *[Literal(Decimal(text)) for text in ("0.5", "2.0", "7.25")],
    *map(Literal, (1.5, 4.0)),
    Literal(5, datatype=XSD.int),
]
TEXTS = [Literal(a + b + c) for a in "aBc" for b in ("", "b", 'x"', " ") for c in ("", "A", "é")]
OTHERS = [
    Literal("ab", lang="en"),
    Literal("Ba", lang="en-GB"),
    Literal("ab", datatype=XSD.string),
    Literal(""),
    Literal(True),
    Literal(date(2020, 1, 2)),
    Literal(date(1999, 5, 6)),
    Literal("x", datatype=EX.type),
    NODES[0],
    *NUMBERS[::6],
    *TEXTS[::9],
]


def triples(random, size):
    subjects = [*NODES, BNode("b")]
    pools = {EX.p: subjects, EX.q: subjects, EX.r: subjects}
    pools |= {EX.number: NUMBERS, EX.text: TEXTS, EX.other: OTHERS}
    chosen = random.choices(list(pools), k=size)
    return [(random.choice(subjects), p, random.choice(pools[p])) for p in chosen]


class Queries:
    def __init__(self, random):
        self.random = random
        self.count = 0

    def one(self, *choices):
        return self.random.choice(choices)

    def fresh(self):
        self.count += 1
        return f"?v{self.count}"

    def node(self):
        return self.one(*NODES, EX.unknown).n3()

    def query(self):
        """The text, and whether it fixes the order of its rows."""
        body, names = self.group("?a", 2)
        some = self.random.sample(names, min(len(names), self.one(1, 2, 3)))
        shown, key = " ".join(some), self.one(*names)
        match self.one("plain", "plain", "distinct", "ordered", "grouped", "summed", "ask"):
            case "plain":
                return f"SELECT {' '.join(names)} {{ {body} }}", False
            case "distinct":
                return f"SELECT DISTINCT {shown} {{ {body} }}", False
            case "ordered":
                order = f"{self.one('ASC', 'DESC')}(?t) ?a"
                head = f"SELECT {self.one('', 'DISTINCT')} ?a ?t {{ ?a ex:text ?t . {body} }}"
                return f"{head} ORDER BY {order} LIMIT {self.one(1, 3, 50)} OFFSET 1", True
            case "grouped":
                counts = f"(COUNT(*) AS ?all) (COUNT({self.one('', 'DISTINCT')} {key}) AS ?some)"
                return f"SELECT ?a {counts} {{ {body} }} GROUP BY ?a HAVING (COUNT(*) > 1)", False
            case "summed":
                sums = "(SUM(?n) + 0e0 AS ?sum) (MIN(?n) + 0e0 AS ?low) (MAX(?n) + 0e0 AS ?high)"
                return f"SELECT {sums} {{ ?a ex:number ?n . {body} }}", False
        return f"ASK {{ {body} }}", False

    def group(self, anchor, depth):
        """A well-designed pattern that shares only `anchor` with what surrounds it."""
        nodes, names = [anchor], [anchor]
        parts = [self.link(anchor, nodes, names) for _ in range(self.one(1, 1, 2))]
        for _ in range(self.one(0, 1, 2) if depth else 0):
            at = self.one(*nodes)
            kind = self.one(*["OPTIONAL"] * 2, "UNION", "MINUS", "EXISTS", "SELECT", "VALUES", "=")
            inner, more = self.group(at, depth - 1)
            if kind in ("OPTIONAL", "MINUS"):
                parts.append(f"{kind} {{ {inner} }}")
                names += more[1:] if kind == "OPTIONAL" else []
            elif kind == "UNION":
                other, others = self.group(at, depth - 1)
                parts.insert(0, f"{{ {inner} }} UNION {{ {other} }}")
                names += more[1:] + others[1:]
            elif kind == "EXISTS":
                parts.append(f"FILTER {self.one('', 'NOT')} EXISTS {{ {self.group(at, 0)[0]} }}")
            elif kind == "SELECT":
                parts.insert(0, f"{{ SELECT DISTINCT {at} {{ {inner} }} }}")
            elif kind == "VALUES":
                listed = " ".join({self.node(): 0 for _ in range(6)})
                parts.insert(0, f"VALUES {at} {{ {listed} }}")
            else:
                parts.append(f"FILTER ({at} {self.one('=', '!=')} {self.one(self.node(), *nodes)})")
        if self.random.random() < 0.2:
            value, test = self.fresh(), self.test()
            parts.append(f"{anchor} ex:{test[0]} {value} . FILTER ({test[1].replace('?v', value)})")
            names.append(value)
        return " ".join(parts), names

    def link(self, anchor, nodes, names):
        start = self.one(*nodes) if len(nodes) > 1 else anchor
        end = self.one(self.fresh(), self.fresh(), self.fresh(), self.node(), self.one(*nodes))
        if end.startswith("?") and end not in nodes:
            nodes.append(end)
            names.append(end)
        a, b = self.random.sample(LINKS, 2)
        path = self.one(a, a, a, a, a, f"^{a}", f"{a}/{b}", f"({a}|{b})", f"{a}+", f"({a}/^{b})+")
        return f"{start} {path} {end} ."

    def test(self):
        symbol = self.one("=", "!=", "<", ">", "<=", ">=")
        number, text = self.one(*NUMBERS).n3(), self.one(*TEXTS).n3()
        return self.one(
            ("number", f"?v {symbol} {number}"),
            ("number", f"?v * 2 - 1 {symbol} {number} || ?v IN (1, 2, 3)"),
            ("text", f"?v {symbol} {text}"),
            ("text", f"{self.one('CONTAINS', 'STRSTARTS', 'STRENDS')}(LCASE(?v), 'b')"),
            ("other", f"!(?v {symbol} {self.one(number, text)})"),
            ("other", "isLiteral(?v) && REGEX(STR(?v), '^a|9', 'i')"),
        )
