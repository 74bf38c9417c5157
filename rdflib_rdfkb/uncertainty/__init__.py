"""Exact probabilities: lineage, safe evaluation, knowledge compilation and query rewriting."""

from rdflib_rdfkb.uncertainty.budget import BudgetError
from rdflib_rdfkb.uncertainty.lineage import exact_probability

__all__ = ["BudgetError", "exact_probability"]
