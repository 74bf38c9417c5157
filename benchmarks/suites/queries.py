"""SPARQL on LUBM, beside oxrdflib and Memory over the same closure, to the last decoded row."""

import gc
import multiprocessing
from collections import Counter
from functools import partial

from rdflib import Graph

from benchmarks import data
from benchmarks.harness import check, duration, geometric_mean, goal, heading, median_time, row

_UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
_UNIVERSITY = "<http://www.University0.edu>"
_DEPARTMENT = "<http://www.Department0.University0.edu>"
# rdflib's engine needs hours for some of the joins.
_MEMORY_SECONDS = 5

OPERATORS = {
    "FILTER regex": """SELECT ?x ?n { ?x a ub:Faculty ; ub:name ?n
        FILTER REGEX(?n, "^Full.*[0-4]$") }""",
    "FILTER contains": """SELECT ?x { ?x ub:emailAddress ?e
        FILTER CONTAINS(LCASE(?e), "student12@") }""",
    "FILTER on two terms": """SELECT ?x ?y { ?x ub:advisor ?a ; a ub:GraduateStudent .
        ?y ub:advisor ?a ; ub:teachingAssistantOf ?c FILTER (?x != ?y) }""",
    "FILTER NOT EXISTS": """SELECT ?x { ?x a ub:GraduateStudent
        FILTER NOT EXISTS { ?x ub:teachingAssistantOf ?c } }""",
    "OPTIONAL": "SELECT ?x ?a { ?x a ub:UndergraduateStudent OPTIONAL { ?x ub:advisor ?a } }",
    "OPTIONAL, small": f"""SELECT ?x ?n ?d {{ ?x ub:worksFor {_DEPARTMENT} ; ub:name ?n
        OPTIONAL {{ ?x ub:headOf ?d }} }}""",
    "UNION, DISTINCT": """SELECT DISTINCT ?u {
        { ?x ub:mastersDegreeFrom ?u } UNION { ?x ub:doctoralDegreeFrom ?u } }""",
    "GROUP BY": "SELECT ?d (COUNT(?x) AS ?n) { ?x a ub:Student ; ub:memberOf ?d } GROUP BY ?d",
    "GROUP BY, HAVING, ORDER BY": """SELECT ?c (COUNT(DISTINCT ?x) AS ?n) { ?x ub:takesCourse ?c }
        GROUP BY ?c HAVING (COUNT(?x) > 30) ORDER BY DESC(?n) ?c LIMIT 20""",
    "ORDER BY, LIMIT": """SELECT ?x ?e { ?x a ub:Student ; ub:emailAddress ?e }
        ORDER BY DESC(?e) LIMIT 10""",
    "path +": f"SELECT ?x {{ ?x ub:subOrganizationOf+ {_UNIVERSITY} }}",
    "path / and +": f"""SELECT DISTINCT ?x {{
        ?x ub:worksFor/ub:subOrganizationOf+ {_UNIVERSITY} }}""",
    "path ^ and |": f"""SELECT DISTINCT ?y {{
        {_DEPARTMENT} ^ub:worksFor/(ub:teacherOf|^ub:advisor) ?y }}""",
}


def _rows(graph: Graph, query: str) -> list[tuple]:
    return list(graph.query(query))


def _digest(rows: list[tuple]) -> Counter:
    # As text, since oxrdflib returns plain strings as xsd:string.
    return Counter(tuple(map(str, each)) for each in rows)


def _measured(graph: Graph, query: str) -> tuple[float, Counter]:
    _rows(graph, query)
    seconds, rows = median_time(partial(_rows, graph, query))
    return seconds, _digest(rows)


def _measured_on_memory(graph: Graph, query: str) -> tuple[float, Counter] | None:
    """In a fork, which can be ended when it takes too long."""

    def work() -> None:
        seconds, rows = median_time(partial(_rows, graph, query), most=5)
        sender.send((seconds, _digest(rows)))

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=work)
    process.start()
    measured = receiver.recv() if receiver.poll(_MEMORY_SECONDS) else None
    process.kill()
    process.join()
    return measured


def _copy(source: Graph, store: str) -> Graph:
    graph = Graph(store=store)
    graph.addN((*triple, graph) for triple in source)
    graph.bind("ub", _UB)
    return graph


def _compare(
    graphs: list[Graph], queries: dict[str, str], counts: dict[str, int]
) -> tuple[list[float], list[float]]:
    """How many times as fast as oxrdflib, and at least as Memory, each query is."""
    ours, oxigraph, memory = graphs
    row("query (rows)", "RDFKB", "oxrdflib", "Memory", "× oxrdflib", "× Memory")  # noqa: RUF001
    to_oxigraph, to_memory = [], []
    for name, query in queries.items():
        seconds, answers = _measured(ours, query)
        check(answers.total() == counts.get(name, answers.total()), f"{name} has the wrong count")
        peer_seconds, peer_answers = _measured(oxigraph, query)
        check(answers == peer_answers, f"{name} differs from oxrdflib")
        measured = _measured_on_memory(memory, query)
        memory_seconds, memory_answers = measured or (_MEMORY_SECONDS, answers)
        check(answers == memory_answers, f"{name} differs from Memory")
        to_oxigraph.append(peer_seconds / seconds)
        to_memory.append(memory_seconds / seconds)
        over = "" if measured else "> "
        times = duration(seconds), duration(peer_seconds), over + duration(memory_seconds)
        ratios = f"{to_oxigraph[-1]:.1f}", f"{over}{to_memory[-1]:.0f}"
        row(f"{name} ({answers.total()})", *times, *ratios)
    return to_oxigraph, to_memory


def run(sizes: tuple[int, ...] = (1, 10)) -> None:
    for size in sizes:
        ours = data.load_and_close(data.lubm_file(size))
        ours.bind("ub", _UB)
        graphs = [ours, _copy(ours, "Oxigraph"), _copy(ours, "Memory")]
        gc.freeze()  # so that no store pays for collecting the objects of Memory
        name = f"LUBM({size})"
        heading(f"The 14 queries on {name}")
        ratios, _ = _compare(graphs, data.lubm_queries(), data.lubm_answers(size))
        wanted = 3 if size == 1 else 5
        goal(f"{name} queries: times oxrdflib, mean", geometric_mean(ratios), at_least=wanted)
        goal(f"{name} queries: times oxrdflib, least", min(ratios), at_least=1)
        heading(f"Other operators on {name}")
        ratios, to_memory = _compare(graphs, OPERATORS, {})
        goal(f"{name} operators: times oxrdflib, mean", geometric_mean(ratios), at_least=1)
        goal(f"{name} operators: times Memory, least", min(to_memory), at_least=1)
        gc.unfreeze()
