"""Shapes that defeat naive reasoners: cost must grow no faster than output."""

from collections.abc import Callable

from rdflib import OWL, RDF, RDFS, Dataset, Graph, Literal, Namespace

from benchmarks.harness import check, duration, goal, heading, median_time, row

EX = Namespace("http://example.org/")
# Time per triple may vary this much between two sizes through caches and noise alone.
_SLACK = 1.5


def _closed(triples: list) -> Graph:
    graph = Graph(store="RDFKB")
    graph.addN((*triple, graph) for triple in triples)
    len(graph)
    return graph


def _clique(size: int, joined: list) -> int:
    graph = _closed(joined + [(EX[f"n{i}"], EX.name, Literal(f"name {i}")) for i in range(size)])
    check(len(list(graph.objects(EX.n0, OWL.sameAs))) == size - 1, "the clique is whole")
    check(len(list(graph.objects(EX.n0, EX.name))) == size, "every member has every name")
    return len(graph)


def clique_from_a_chain(size: int) -> int:
    return _clique(size, [(EX[f"n{i}"], OWL.sameAs, EX[f"n{i + 1}"]) for i in range(size - 1)])


def clique_from_one_shared_value(size: int) -> int:
    shared = [(EX[f"n{i}"], EX.mailbox, EX.nobody) for i in range(size)]
    return _clique(size, [(EX.mailbox, RDF.type, OWL.InverseFunctionalProperty), *shared])


def transitive_chain(size: int) -> int:
    links = [(EX[f"n{i}"], EX.before, EX[f"n{i + 1}"]) for i in range(size)]
    graph = _closed([(EX.before, RDF.type, OWL.TransitiveProperty), *links])
    check(len(graph) == size * (size + 1) // 2 + 1, "every pair along the chain")
    return len(graph)


def named_graphs(size: int) -> int:
    dataset = Dataset(store="RDFKB", default_union=True)
    for i in range(size):
        graph = dataset.graph(EX[f"g{i}"])
        graph.add((EX[f"n{i}"], RDF.type, EX[f"C{i}"]))
        graph.add((EX[f"C{i}"], RDFS.subClassOf, EX.Thing))
    quads = sum(1 for _ in dataset.quads())
    check(quads == len(dataset) == 3 * size, "each graph infers one triple of its own")
    return quads


def predicates(size: int) -> int:
    triples = [(EX[f"p{i}"], RDFS.domain, EX[f"C{i % 50}"]) for i in range(size)]
    triples += [(EX[f"n{i + j}"], EX[f"p{i}"], Literal(j)) for i in range(size) for j in range(5)]
    graph = _closed(triples)
    found = sum(1 for i in range(size + 4) for _ in graph.triples((EX[f"n{i}"], None, None)))
    check(found == 10 * size, "each value and a class for it")
    return len(graph)


def add_then_in(size: int) -> int:
    graph = _closed([(EX.knows, RDFS.domain, EX.Person), (EX.Person, RDFS.subClassOf, EX.Agent)])
    for i in range(size):
        node = EX[f"n{i}"]
        graph.add((node, EX.knows, EX.someone))
        check((node, RDF.type, EX.Agent) in graph, "the class follows at once")
    return len(graph)


SHAPES: dict[Callable[[int], int], int] = {
    clique_from_a_chain: 1_000,
    clique_from_one_shared_value: 1_000,
    transitive_chain: 2_000,
    named_graphs: 10_000,
    predicates: 5_000,
    add_then_in: 100_000,
}


def run() -> None:
    for shape, full in SHAPES.items():
        heading(shape.__name__.replace("_", " "))
        per_triple = []
        for size in full // 10, full:
            seconds, output = median_time(lambda: shape(size), most=5)  # noqa: B023
            row(f"size {size:,}", duration(seconds), f"{output:,} triples")
            per_triple.append(seconds / output)
        goal("time per triple, full size to a tenth", per_triple[1] / per_triple[0], at_most=_SLACK)
