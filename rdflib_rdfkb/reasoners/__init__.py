"""Reasoners for probabilities between classes, which also register as a store's rules."""

from rdflib_rdfkb.reasoners.bayesowl import BayesOWL
from rdflib_rdfkb.reasoners.conditional import Conditional, InconsistentModelError
from rdflib_rdfkb.reasoners.pronto import Pronto

__all__ = ["BayesOWL", "Conditional", "InconsistentModelError", "Pronto"]
