"""The arguments and options that several commands share."""

from typing import Annotated, Literal

from typer import Argument, BadParameter, Option

from rdflib_rdfkb.formats import cells
from rdflib_rdfkb.formats.tokens import BadTextError

_REASONING = "Reading and reasoning"


def parse_probability(value: str | float) -> float:
    try:
        return cells.parse_probability(str(value))
    except BadTextError as error:
        raise BadParameter(str(error)) from None


Sources = Annotated[
    list[str],
    Argument(metavar="SOURCE", help="Store files and data files; - is stdin."),
]
Store = Annotated[str, Argument(metavar="STORE", help="The store file.")]
Output = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE", help="Write here, in the format of the extension."),
]
MinProbability = Annotated[
    float | None,
    Option(metavar="P", parser=parse_probability, help="Leave out what is less likely than P."),
]
Rules = Annotated[
    list[str] | None,
    Option(
        "--rules",
        metavar="FILE[=P]",
        help="A rule, as a SPARQL CONSTRUCT, that holds with probability P. Repeatable.",
        rich_help_panel=_REASONING,
    ),
]
Alignments = Annotated[
    list[str] | None,
    Option(
        "--alignment",
        metavar="FILE",
        help="An alignment, in SSSOM or the Alignment format. Repeatable.",
        rich_help_panel=_REASONING,
    ),
]
Prefixes = Annotated[
    list[str] | None,
    Option(
        "--prefix",
        metavar="NAME=IRI",
        help="A prefix that no file declares. Repeatable.",
        rich_help_panel=_REASONING,
    ),
]
Profile = Annotated[
    Literal["owl2-rl", "rdfs", "none"] | None,
    Option(help="The built-in rules: the store's, or else owl2-rl.", rich_help_panel=_REASONING),
]
