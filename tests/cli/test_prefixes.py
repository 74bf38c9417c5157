"""Every prefix that a source declares can be used, whatever the other sources declare."""

import pytest

FAULTY = "SELECT ?x { ?x a ex:Faulty } ORDER BY ?x"
MACHINES = [["ex:fan"], ["ex:filter"], ["ex:pump"]]


@pytest.mark.parametrize("other", ["", "plant"])
def test_a_second_prefix_for_a_namespace_leaves_the_first(rdfkb, folder, other):
    (folder / "more.ttl").write_text(f"@prefix {other}: <http://example.org/plant/> .")
    for query in FAULTY, FAULTY.replace("ex:", f"{other}:"):
        assert rdfkb("query", query, "plant.ttl", "more.ttl", "sensors.csv").rows == MACHINES
    for name in "plant.ttl", "more.ttl", "sensors.csv":
        assert rdfkb("load", "store", name).status == 0
    assert rdfkb("query", FAULTY, "store").rows == MACHINES


def test_a_files_empty_prefix_and_its_named_one_both_work(rdfkb, folder):
    (folder / "a.ttl").write_text("@prefix : <urn:a:> . @prefix a: <urn:a:> . :s :p :o .")
    assert rdfkb("query", "SELECT ?o { :s a:p ?o }", "a.ttl").rows == [["a:o"]]


def test_a_prefix_with_two_meanings_keeps_the_first_and_warns(rdfkb, folder):
    (folder / "more.ttl").write_text("@prefix ex: <urn:other:> . ex:x a ex:Faulty .")
    outcome = rdfkb("query", FAULTY, "plant.ttl", "more.ttl", "sensors.csv")
    assert outcome.rows == MACHINES
    assert "ex: is declared as <urn:other:> too" in outcome.err


@pytest.mark.parametrize("name", ["org", "kb"])
def test_well_known_prefixes_are_not_reserved(rdfkb, folder, name):
    (folder / "a.csv").write_text("foaf:a,a,foaf:Person\n")
    (folder / "b.ttl").write_text(f"@prefix {name}: <urn:mine:> . {name}:a a {name}:Team .")
    for file in "a.csv", "b.ttl":
        assert rdfkb("load", "store", file).status == 0
    assert rdfkb("query", f"SELECT ?x {{ ?x a {name}:Team }}", "store").rows == [[f"{name}:a"]]


def test_a_table_without_an_extension_is_read_after_the_ontology(rdfkb, folder):
    table = (folder / "sensors.csv").read_bytes()
    (folder / "sensors.txt").write_bytes(table)
    for name in "-", "sensors.txt":
        assert rdfkb("query", FAULTY, name, "plant.ttl", stdin=table).rows == MACHINES


def test_an_unknown_prefix_in_a_table_names_the_option(rdfkb):
    assert "--prefix NAME=IRI" in rdfkb("stats", "sensors.csv").mistake
