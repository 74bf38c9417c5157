"""Users' rules and alignments: compiling, registering, retiring and saving them."""

from rdflib_rdfkb.rules.python_rules import Inference
from rdflib_rdfkb.rules.registry import alignment_mapping, rule_mapping
from rdflib_rdfkb.rules.retiring import retire
from rdflib_rdfkb.rules.rule import Rule
from rdflib_rdfkb.rules.transforming import transform

__all__ = ["Inference", "Rule", "alignment_mapping", "retire", "rule_mapping", "transform"]
