from textwrap import indent

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.cli import options
from rdflib_rdfkb.cli.sources import Setup, reading
from rdflib_rdfkb.cli.terminal import progress, say, show
from rdflib_rdfkb.pictures.notation import Notation

EXAMPLES = """
rdfkb check ontology.ttl findings.csv
rdfkb check clinic.rdfkb --min-probability 0.5
"""


def check(
    sources: options.Sources,
    min_probability: options.MinProbability = None,
    rules: options.Rules = None,
    alignments: options.Alignments = None,
    prefixes: options.Prefixes = None,
    profile: options.Profile = None,
) -> int:
    """Show each inconsistency with its proofs. Exits with 1 if there is any."""
    setup = Setup(rules, alignments, prefixes, profile, min_probability)
    with reading(sources, setup) as dataset:
        kb, notation = KnowledgeBase(dataset), Notation(dataset.namespaces())
        with progress("Checking"):
            violations = kb.violations()
        for violation in violations:
            show(f"{violation.rule}  [{violation.probability:.6g}]  these cannot all hold:")
            for triple in violation.triples:
                show(indent(str(kb.explain(triple) or notation.triple(triple)), "  "))
            show("")
    say(f"{len(violations) or 'no'} violation{'' if len(violations) == 1 else 's'}")
    return 1 if violations else 0
