import io

import pytest
from pyparsing import ParseException
from rdflib import Dataset, Literal

from rdflib_rdfkb.sparql.shapes import shape_of
from tests.sparql.support import bag, graph_of, pair, short
from tests.support import EX


def test_queries_from_one_template_share_a_shape_but_not_their_answers():
    graph = graph_of(':a :name "A"@en ; :knows :b . :b :name "B"@en ; :knows :c .')
    template = 'SELECT ?y {{ ex:{0} ex:name "{1}"@en . <{2}> ex:knows+ ?y }} ORDER BY ?y'.format
    first, second = template("a", "A", EX.a), template("b", "B", EX.b)
    assert shape_of(first)[0] == shape_of(second)[0]
    assert short(graph.query(first)) == ["b", "c"]
    assert short(graph.query(second)) == ["c"]
    assert short(graph.query(template("a", "B", EX.a))) == []


@pytest.mark.parametrize(
    "value",
    [
        '"a # b"',
        "'say \"ex:a\"'",
        '"""<urn:x> "y" \n z"""',
        r'"a\"b\\"',
        r'"\u00e9"',
        '"01"^^xsd:integer',
        '"x"^^<urn:type>',
        '"x"@en-GB',
        '""',
        '"rdfkbTerm0x"',
        "ex:a.b",
        "ex:a:b",
        "ex:café",
        "ex:a%20b",
        "<urn:a#b'c>",
        "<relative>",
        "1<2&&3>2",
        "ex:a!=ex:b # it's",
        "CONCAT('a', \"b\")",
    ],
)
def test_terms_survive_shaping(value):
    text = f"BASE <http://example.org/base/> PREFIX base: <urn:b> SELECT ({value}\n AS ?v) {{}}"
    ours, memory = pair([])
    assert bag(ours.query(text)) == bag(memory.query(text))


def test_one_graph_may_be_named_in_two_ways():
    dataset = graph_of(kind=Dataset)
    dataset.update(
        f"INSERT DATA {{ GRAPH ex:g {{ ex:a ex:p 1 }} GRAPH <{EX.g}> {{ ex:a ex:p 2 }} }}"
    )
    assert set(dataset.graph(EX.g).objects()) == {Literal(1), Literal(2)}


def test_a_syntax_error_points_into_the_users_text():
    with pytest.raises(ParseException) as caught:
        graph_of().query("SELECT * { ex:a ex:p 'x' } oops")
    assert (caught.value.line, caught.value.column) == ("SELECT * { ex:a ex:p 'x' } oops", 28)


def test_a_query_may_come_from_a_file_as_windows_saves_it():
    text = "\ufeffSELECT ?o\r\n{ ex:a ex:p ?o } # all\r\n"
    for request in text, text.encode(), io.BytesIO(text.encode()):
        assert short(graph_of(":a :p 1 .").query(request)) == [1]


def test_long_data():
    graph = graph_of()
    graph.update("INSERT DATA { " + " ".join(f"ex:a ex:p {n} ." for n in range(400)) + " }")
    assert len(graph) == 400
