from rdflib import RDF, Dataset
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.cli import options
from rdflib_rdfkb.cli.sources import Setup, reading
from rdflib_rdfkb.cli.terminal import progress, show

EXAMPLES = """
rdfkb stats clinic.rdfkb
rdfkb stats ontology.ttl findings.csv --profile rdfs
"""


def stats(
    sources: options.Sources,
    rules: options.Rules = None,
    alignments: options.Alignments = None,
    prefixes: options.Prefixes = None,
    profile: options.Profile = None,
) -> None:
    """Count triples, graphs, classes, properties, rules and alignments."""
    with reading(sources, Setup(rules, alignments, prefixes, profile)) as dataset:
        kb = KnowledgeBase(dataset)
        with progress("Counting"):
            triples = len(kb.view())
            counts = {
                "triples": triples,
                "asserted": len(kb.view("asserted")),
                "inferred": len(kb.view("inferred")),
                "uncertain": triples - len(kb.view(min_probability=1)),
                "classes": _count_distinct(dataset, f"?s <{RDF.type}> ?term"),
                "properties": _count_distinct(dataset, "?s ?term ?o"),
                "graphs": sum(g.identifier != DATASET_DEFAULT_GRAPH_ID for g in dataset.graphs()),
                "rules": len(kb.rules),
                "alignments": len(kb.alignments),
            }
    width = len(str(max(counts.values())))
    for name, count in counts.items():
        show(f"{name:<12}{count:>{width}}")


def _count_distinct(dataset: Dataset, pattern: str) -> int:
    return len(dataset.query(f"SELECT DISTINCT ?term {{ {pattern} }}"))
