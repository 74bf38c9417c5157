import json
import random
import shutil
import subprocess
from dataclasses import dataclass
from itertools import combinations
from xml.etree import ElementTree

import pytest

from rdflib_rdfkb.pictures import to_dot, to_svg

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = ["<script>x()</script>", 'a" ]; b [c="', "&lt; &amp;", "\\N \\l \\", "]]> <!--", "中文"]


@dataclass(eq=False)
class Step:
    text: str
    probability: float = 1.0
    rule: str | None = None
    premises: tuple = ()
    source: str = ""

    @property
    def triple(self):
        return self.text


def svg_texts(proof):
    return [each.text for each in ElementTree.fromstring(to_svg(proof)).iter(SVG + "text")]


def graphviz_texts(proof):
    if not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    drawn = subprocess.run(
        ["dot", "-Tjson"], input=to_dot(proof).encode(), capture_output=True, check=True
    )
    nodes = json.loads(drawn.stdout)["objects"]
    return [op["text"] for node in nodes for op in node["_ldraw_"] if op["op"] == "T"]


both = pytest.mark.parametrize("texts", [svg_texts, graphviz_texts])


@both
def test_shows_triples_rules_probabilities_and_sources(texts):
    fact, axiom = Step(":x a :A", 0.8, source="by lab"), Step(":A :sub :B", 0.99999)
    assert texts(Step(":x a :B", 0.8, "cax-sco", (axiom, fact))) == [
        *(":x a :B", "p = 0.8", "cax-sco"),
        *(":A :sub :B", "p = 0.99999, asserted"),
        *(":x a :A", "p = 0.8, by lab"),
    ]


@both
@pytest.mark.parametrize("text", AWKWARD)
def test_text_stays_text(texts, text):
    proof = Step(text, 1, text, (Step(text, source=text),))
    assert " ".join(texts(proof)) == f"{text} p = 1 {text} {text} p = 1, {text}"


@both
def test_control_codes_are_shown_and_huge_literals_cut(texts):
    assert texts(Step("a\x00\x1b\n\ud800"))[0] == "a\\u0000\\u001B\\n\\uD800"
    shown = texts(Step("word " * 20_000))
    assert len(shown) == 9
    assert shown[-2].endswith("…")


def test_a_deep_proof_that_shares_every_step_stays_linear_and_narrow():
    proof = Step("0")
    for depth in range(1, 2001):
        proof = Step(str(depth), 1, "twice", (proof, proof))
    assert to_dot(proof).count("label=") == 2001 + 2000
    picture = ElementTree.fromstring(to_svg(proof))
    assert len(picture.findall(SVG + "g")) == 1 + 2 * 2000
    assert int(picture.get("width")) < 400


@pytest.mark.parametrize("seed", range(20))
def test_boxes_neither_overlap_nor_leave_the_picture(seed):
    chance = random.Random(seed)
    steps = [Step(f"{n} " + "long " * chance.randrange(20)) for n in range(6)]
    for n in range(6, 16):
        premises = chance.sample(steps[-7:], chance.randrange(4))
        steps.append(Step(str(n), 0.5, "r" * chance.randrange(1, 70), tuple(premises)))
    picture = ElementTree.fromstring(to_svg(Step("top", 0.5, "all", tuple(steps[-3:]))))
    boxes = [
        [float(rect.get(name)) for name in ("x", "y", "width", "height")]
        for rect in picture.findall(f"{SVG}g/{SVG}rect")
    ]
    for x, y, width, height in boxes:
        assert 0 < x < x + width < float(picture.get("width"))
        assert 0 < y < y + height < float(picture.get("height"))
    for (x, y, w, h), (x2, y2, w2, h2) in combinations(boxes, 2):
        assert x + w < x2 or x2 + w2 < x or y + h < y2 or y2 + h2 < y
