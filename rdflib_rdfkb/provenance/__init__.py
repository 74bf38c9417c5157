"""Where triples come from and what they lead to, found on demand by running the rules again."""

from rdflib_rdfkb.provenance.explain import explain
from rdflib_rdfkb.provenance.lineage import dependents, derived_by
from rdflib_rdfkb.provenance.proof import Proof
from rdflib_rdfkb.provenance.violations import Violation, violations

__all__ = ["Proof", "Violation", "dependents", "derived_by", "explain", "violations"]
