"""Opening, committing, rolling back, closing and destroying."""

import os
import statistics
import threading

import pytest
from rdflib import DCTERMS, FOAF, RDF, XSD, BNode, ConjunctiveGraph, Dataset, Graph, Literal, URIRef
from rdflib.compare import isomorphic
from rdflib.graph import QuotedGraph
from rdflib.store import VALID_STORE

from rdflib_rdfkb import RDFKB, KnowledgeBase, RDFKBError, progress
from rdflib_rdfkb.storage import closures, entries, is_store_file
from tests.storage.support import (
    AXIOM,
    FACT,
    INFERRED,
    opened,
    opened_dataset,
    python,
    saved,
    weights,
)
from tests.support import EX, PREFIXES

pytestmark = pytest.mark.filterwarnings("ignore:ConjunctiveGraph is deprecated")

ALL = {FACT, AXIOM, INFERRED}


def test_close_commits_and_reopening_does_not_reason(path, forbid_reasoning):
    graph = Graph(store="RDFKB")
    assert graph.open(str(path), create=True) == VALID_STORE
    graph += [FACT, AXIOM]
    graph.close()
    assert os.listdir(path.parent) == [path.name]
    assert is_store_file(path)
    forbid_reasoning()
    graph = opened(path, create=False)
    assert set(graph) == ALL
    graph.remove(AXIOM)
    graph.close()
    assert set(opened(path)) == {FACT}


def test_closures_of_the_union_and_of_graphs_that_were_read_are_kept(path, forbid_reasoning):
    dataset = opened_dataset(path)
    dataset.addN([(*FACT, EX.a), (*AXIOM, EX.b)])
    assert len(dataset.graph(EX.a)) == 1
    dataset.close()
    forbid_reasoning()
    dataset = opened_dataset(path)
    assert set(weights(dataset)) == ALL
    assert set(dataset.graph(EX.a)) == {FACT}


def test_another_reasoner_rebuilds_the_closure(path, monkeypatch, forbid_reasoning):
    saved(path)
    monkeypatch.setattr(closures, "fingerprint", lambda: "next release")
    graph = opened(path)
    assert not graph.store._knowledge.scopes
    assert set(graph) == ALL
    graph.close()
    forbid_reasoning()
    assert set(opened(path)) == ALL


def test_a_closure_that_is_too_large_does_not_stop_a_commit(path):
    saved(path, max_inferred=0)
    graph = opened(path)
    with pytest.raises(RDFKBError, match="max_inferred"):
        len(graph)
    graph.close()
    assert set(opened(path, max_inferred=10)) == ALL


def test_no_failure_of_reasoning_stops_a_commit(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("rdflib_rdfkb.reasoning.closure.fill", lambda *args: 1 / 0)
        saved(path)
    assert set(opened(path)) == ALL


def test_another_rdflib_rebuilds_the_closure(monkeypatch):
    monkeypatch.setattr("rdflib.__version__", "another")
    other = closures.fingerprint.__wrapped__()
    monkeypatch.undo()
    assert other != closures.fingerprint()


@pytest.mark.parametrize("with_file", [False, True])
def test_rollback_returns_to_the_last_commit(path, with_file):
    graph = opened(path) if with_file else Graph(store="RDFKB")
    graph.add(FACT)
    graph.rollback()
    assert not len(graph)
    graph += [FACT, AXIOM]
    graph.commit()
    graph.remove(FACT)
    assert INFERRED not in graph
    graph.rollback()
    graph.close()
    assert set(opened(path) if with_file else graph) == ALL


def test_after_a_rollback_close_writes_only_what_changed_since(path):
    saved(path)
    before = path.read_bytes()
    graph = opened(path, profile="rdfs").parse(data=PREFIXES + ":a :b :c .")
    graph.rollback()
    assert "ex" not in dict(graph.namespaces())
    assert graph.query("ASK { ?s rdfs:subClassOf ?o }").askAnswer
    graph.close()
    assert path.read_bytes() == before
    graph = opened(path).rollback()
    graph.bind("ex", EX)
    graph.close()
    assert opened(path).qname(EX.a) == "ex:a"


def test_a_store_that_is_dropped_keeps_its_last_commit_and_frees_the_file(path):
    graph = opened(path)
    graph.add(FACT).commit().add(AXIOM)
    del graph
    assert set(opened(path)) == {FACT}


def test_a_store_can_be_closed_while_python_exits(path):
    code = """if True:
        import sys
        from rdflib import RDF, Graph
        class Application(Graph):
            def __del__(self):
                self.close()
        graph = Application(store="RDFKB")
        graph.open(sys.argv[1], create=True)
        graph.add((RDF.first, RDF.value, RDF.nil))
    """
    with python(code, path) as process:
        try:
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert (RDF.first, RDF.value, RDF.nil) in opened(path)


def test_a_commit_to_a_file_that_was_moved_away_fails(path):
    graph = opened(path).add(FACT)
    path.rename(path.with_name("moved"))
    with pytest.raises(RDFKBError, match="moved, replaced or deleted"):
        graph.commit()
    path.with_name("moved").rename(path)
    graph.close()
    assert set(opened(path)) == {FACT}


def test_reading_changes_no_byte(path):
    saved(path).namespaces()
    graph = opened(path)
    list(graph.namespaces())
    graph.close()
    before = path.read_bytes()
    graph = opened(path)
    assert len(graph.query("SELECT * { ?s a ?o }")) == 2
    graph.close()
    assert path.read_bytes() == before


def test_a_closed_store_can_be_read_and_reopened_but_not_written(path):
    graph = saved(path)
    assert set(graph) == ALL
    for write in graph.add, graph.remove:
        with pytest.raises(RDFKBError, match="closed"):
            write(FACT)
    graph.close()
    graph.open(path.with_name("other"), create=True)
    assert not len(graph)
    with pytest.raises(RDFKBError, match="close it"):
        graph.open(path)
    graph.close()
    graph.open(path)
    graph.open(path)
    assert set(graph.remove(FACT)) == {AXIOM}


def test_closing_with_no_file_leaves_the_store_in_use():
    graph = Graph(store="RDFKB").add(FACT)
    graph.close()
    assert set(graph.add(AXIOM)) == ALL


@pytest.mark.parametrize("closed", [False, True])
def test_destroy(path, closed):
    graph = opened(path).add(FACT)
    if closed:
        graph.close()
    graph.destroy(path)
    graph.destroy(path)
    graph.close()
    assert not len(graph)
    assert not os.listdir(path.parent)
    graph.open(path, create=True)
    assert set(graph.add(AXIOM)) == {AXIOM}


def test_destroy_spares_other_files_and_stores_in_use(path):
    notes = path.with_name("notes.txt")
    notes.write_text("precious")
    writer = opened(path)
    with pytest.raises(RDFKBError, match="not an RDFKB store"):
        writer.destroy(notes)
    with pytest.raises(RDFKBError, match="another writer"):
        Graph(store="RDFKB").destroy(path)
    writer.close()
    with pytest.raises(RDFKBError, match="read_only"):
        opened(path, read_only=True).destroy(path)
    assert notes.exists()
    assert path.exists()


@pytest.mark.parametrize("name", ["a b?c#d%20é.db", ":memory:"])
def test_a_path_is_only_a_path(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    graph = opened(name).add(FACT)
    monkeypatch.chdir(tmp_path.parent)
    graph.close()
    assert os.listdir(tmp_path) == [name]
    assert FACT in opened(tmp_path / name)


@pytest.mark.parametrize("configuration", [None, "", 3, ("a", "b")])
def test_what_is_no_path_is_refused(configuration):
    with pytest.raises(ValueError, match="path"):
        Graph(store="RDFKB").open(configuration, create=True)


def test_threads_may_take_turns(path):
    graph = opened(path)
    triples = [(EX.s, EX.p, Literal(n)) for n in range(6)]
    threads = [threading.Thread(target=lambda t=t: graph.add(t).commit()) for t in triples]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert set(opened(path, read_only=True)) == set(triples)


# Data added before `open`


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("through_store", [False, True])
def test_what_was_added_before_open_joins_the_file(path, exists, through_store):
    if exists:
        saved(path, [AXIOM])
    graph = Graph(store="RDFKB")
    kb = KnowledgeBase(graph)
    many = [(EX[f"s{n}"], EX.p, Literal("x", lang="en-GB")) for n in range(40)]
    kb.add_many([(*triple, 1.0) for triple in many])
    kb.add(FACT, 0.5, user="ann")
    kb.graph_trust[graph] = 0.5
    when = kb.explain(FACT).time
    (graph.store if through_store else graph).open(path, create=True)
    expected = {FACT: 0.25} | dict.fromkeys(many, 0.5)
    expected |= {AXIOM: 0.5, INFERRED: 0.125} if exists else {}
    reader = opened(path, read_only=True)
    assert weights(graph) == weights(reader) == expected
    assert KnowledgeBase(reader).explain(FACT).time == when
    assert reader.value(EX.s0, EX.p).language == "en-GB"


def test_an_unnamed_graph_beside_named_ones_becomes_the_default_one(path):
    graph = Graph(store="RDFKB").add(FACT)
    Dataset(graph.store).graph(EX.named).add(AXIOM)
    graph.store.open(path, create=True)
    graph.close()
    assert set(graph) == set(opened(path)) == {FACT}


def test_a_failed_open_changes_nothing(path):
    saved(path, on_conflict=lambda candidates: 0.5)
    graph = Graph(store="RDFKB").add(FACT)
    with pytest.raises(RDFKBError):
        graph.open(path)
    assert set(graph) == {FACT}
    assert os.listdir(path.parent) == [path.name]


# Graphs


@pytest.mark.parametrize("writer", [Graph, ConjunctiveGraph, Dataset])
@pytest.mark.parametrize("reader", [Graph, ConjunctiveGraph, Dataset])
@pytest.mark.parametrize("by_constructor", [False, True])
def test_every_kind_of_graph_shares_the_default_graph(path, writer, reader, by_constructor):
    first = writer(store="RDFKB")
    first.open(path, create=True)
    first.add(FACT)
    first.close()
    second = reader(store=RDFKB(path) if by_constructor else "RDFKB")
    if not by_constructor:
        second.open(path)
    assert second.query("ASK { ?s a ?o }").askAnswer
    second.update(f"INSERT DATA {{ {' '.join(term.n3() for term in AXIOM)} }}")
    assert set(weights(second)) == ALL
    second.close()
    assert set(opened(path)) == ALL


def test_named_graphs_stay_apart_and_empty_ones_stay(path):
    dataset, blank = opened_dataset(path), BNode()
    dataset.graph(EX.empty)
    dataset.graph(EX.gone).add(INFERRED)
    dataset.graph(blank).add(FACT)
    dataset.graph(EX.named).add(AXIOM)
    dataset.commit()
    dataset.remove_graph(EX.gone)
    dataset.close()
    assert not len(opened(path, read_only=True))
    assert set(Graph(RDFKB(path, read_only=True), EX.named)) == {AXIOM}
    assert set(Graph(RDFKB(path, read_only=True), blank)) == {FACT}
    dataset = opened_dataset(path, read_only=True)
    names = {graph.identifier for graph in dataset.graphs()}
    assert names == {EX.empty, EX.named, blank, dataset.default_graph.identifier}


def test_only_the_graph_that_was_given_no_identifier_is_the_default_one(path):
    saved(path, [AXIOM])
    dataset = Dataset(RDFKB(path))
    dataset.parse(data=PREFIXES + "_:g { :tom a :Cat }", format="trig")
    dataset.get_context(BNode()).add(FACT)
    assert set(dataset.default_graph) == {AXIOM}
    graph = Graph(dataset.store)
    assert set(graph) == {AXIOM}
    assert not len(Graph(dataset.store))


@pytest.mark.parametrize("open_as", [opened, opened_dataset])
def test_parsing_n_quads_keeps_what_was_there(path, open_as):
    saved(path, [AXIOM])
    graph = open_as(path)
    graph.parse(data=" ".join(term.n3() for term in FACT) + " .\n", format="nquads")
    assert set(weights(graph)) == ALL


def test_formulas_reopen_as_formulas(path):
    graph = opened(path)
    graph.parse(data=PREFIXES + "{ ?x a :Cat } => { ?x a :Animal } . :a :says {} .", format="n3")
    before = {(s, o): (set(s), set(o)) for s, _, o in graph if s != EX.a}
    graph.close()
    graph = opened(path)
    assert {(s, o): (set(s), set(o)) for s, _, o in graph if s != EX.a} == before
    assert all(type(o) is QuotedGraph and o.store is graph.store for o in graph.objects())


def test_a_new_process_s_formulas_do_not_join_stored_ones(path, monkeypatch):
    for name in "ab":
        monkeypatch.setattr("rdflib.plugins.parsers.notation3.Formula.number", 0)
        graph = opened(path).parse(data=PREFIXES + f":x :says {{ :{name} a :Cat }} .", format="n3")
        graph.close()
    assert [len(formula) for formula in opened(path).objects()] == [1, 1]


# What is kept


def test_terms_come_back_exactly(path, monkeypatch):
    monkeypatch.setattr(entries, "PIECE_SIZE", 50)
    terms = [
        Literal("01", datatype=XSD.integer, normalize=False),
        Literal("maybe", datatype=EX.unknown),
        Literal("colour", lang="en-GB"),
        Literal("a"),
        Literal("a", datatype=XSD.string),
        *map(Literal, ["", "\0", "\0001\1", 'q"\n\r\\', "\ud83d\ude00", "😀", "x" * 3000]),
        URIRef("urn:é"),
        BNode("b"),
    ]
    saved(path, [(EX.s, EX.p, term) for term in terms], profile="none")

    def described(nodes):
        return sorted(ascii((type(n), str(n), getattr(n, "language", 0))) for n in nodes)

    found = list(opened(path).objects())
    assert set(found) == set(terms)
    assert described(found) == described(terms)


def test_users_times_and_trust(path):
    users = [None, "7", 7, -(10**30), EX.ann, str(EX.ann), BNode("ann"), Literal("7")]
    graph = opened(path)
    kb = KnowledgeBase(graph)
    for number, user in enumerate(users):
        kb.add((EX.s, EX.p, Literal(number)), 1 / 3, user=user)
        kb.user_trust[user] = 1 / (number + 2)
    kb.graph_trust[graph] = 0.9

    def leaves(graph):
        proofs = map(KnowledgeBase(graph).explain, sorted(graph))
        return [(p.user, type(p.user), p.time, p.probability) for p in proofs]

    before = leaves(graph)
    graph.close()
    assert [user for user, *_ in before] == users
    assert leaves(opened(path)) == before


def test_stored_options_are_adopted_unless_others_are_passed(path):
    graph = opened(path, profile="none", min_probability=0.5, thresholds=[0.1], tautologies=True)
    KnowledgeBase(graph).add_many([(*FACT, 0.6), (*AXIOM, 0.7), (EX.a, EX.b, EX.c, 0.1)])
    options = graph.store._knowledge.options
    graph.close()
    graph = opened(path)
    assert graph.store._knowledge.options == options
    assert set(graph) == {FACT, AXIOM}
    graph.close()
    opened(path, profile="owl2-rl", tautologies=False).close()
    assert set(opened(path, read_only=True, min_probability=0.4)) == ALL
    assert set(opened(path)) == {FACT, AXIOM}


def halve(candidates):
    return max(candidates) / 2


@pytest.mark.parametrize(("handler", "value"), [(min, 0.4), (statistics.fmean, 0.6), (halve, 0.4)])
def test_a_handler_is_stored_by_name_and_only_standard_ones_are_looked_up(path, handler, value):
    graph = opened(path, on_conflict=handler)
    KnowledgeBase(graph).add(FACT, 0.4, user="ann")
    KnowledgeBase(graph).add(FACT, 0.8, user="bob")
    graph.close()
    if handler is halve:
        with pytest.raises(RDFKBError, match=r"halve.*RDFKB\(on_conflict="):
            opened(path)
    graph = opened(path, on_conflict=halve) if handler is halve else opened(path)
    assert weights(graph) == {FACT: pytest.approx(value)}


@pytest.mark.parametrize("used_before_open", [False, True])
def test_rdflib_s_default_prefixes_leave_saved_ones_alone(path, used_before_open):
    graph = opened(path)
    graph.bind("friend", FOAF)
    graph.bind("dc", DCTERMS, replace=True)
    graph.bind("", EX)
    before = dict(graph.namespaces())
    graph.close()
    graph = Graph(store="RDFKB")
    if used_before_open:
        graph.bind("early", "urn:early:")
        before["early"] = URIRef("urn:early:")
    graph.open(path)
    assert dict(graph.namespaces()) == before
    assert dict(Dataset(graph.store).namespaces()) == before
    graph.bind("foaf", FOAF)
    assert graph.qname(FOAF.name) == "foaf:name"


def test_a_loaded_ontology_reopens_the_same(path):
    text = PREFIXES + ":C owl:unionOf (:A :B) . :x a :A ; :p [ :q 1.5 ] . :p rdfs:domain :D ."
    graph = opened(path).parse(data=text)
    graph.close()
    assert isomorphic(opened(path), Graph(store="RDFKB").parse(data=text))


def test_saving_much_reports_progress(path, monkeypatch):
    monkeypatch.setattr("rdflib_rdfkb.storage.writer._REPORT_EVERY", 50)
    reports = []
    with progress.on_progress(lambda *report: reports.append(report)):
        saved(path, [(EX[f"s{n}"], RDF.value, EX.o) for n in range(60)], profile="none")
    assert reports == [("saving", 60)]
