"""A rule written in SPARQL."""

from dataclasses import dataclass

from rdflib_rdfkb.errors import ArgumentError
from rdflib_rdfkb.state.options import as_probability


@dataclass(frozen=True)
class Rule:
    """A SPARQL CONSTRUCT query whose results hold, with `probability` times that of their premises.

    Where the query binds `?probability`, each result is multiplied by that too. The text is read
    when the rule is assigned, with the prefixes that the graph has then.
    """

    text: str
    probability: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise ArgumentError(f"a Rule takes the text of a CONSTRUCT query, not {self.text!r}")
        object.__setattr__(self, "probability", as_probability(self.probability))
