from typing import Annotated, Literal

from typer import Argument, Option

from rdflib_rdfkb import KnowledgeBase
from rdflib_rdfkb.cli import options
from rdflib_rdfkb.cli.sources import Setup, check_output, check_stdin, read_alignment, reading
from rdflib_rdfkb.cli.terminal import progress, say, write
from rdflib_rdfkb.errors import ArgumentError

EXAMPLES = """
rdfkb match ours.ttl theirs.owl -o matches.sssom.tsv
rdfkb match ours.ttl theirs.owl --accepted right.tsv --rejected wrong.tsv
"""


def match(
    source: Annotated[str, Argument(metavar="SOURCE", help="One ontology, or a store.")],
    target: Annotated[str, Argument(metavar="TARGET", help="The other.")],
    output: options.Output = None,
    format: Annotated[
        Literal["sssom", "alignment"] | None, Option(help="For stdout; sssom by default.")
    ] = None,
    min_confidence: Annotated[
        float,
        Option(metavar="P", parser=options.parse_probability, help="Leave out weaker matches."),
    ] = 0.5,
    accepted: Annotated[
        str | None, Option(metavar="FILE", help="An alignment of pairs known to be right.")
    ] = None,
    rejected: Annotated[
        str | None, Option(metavar="FILE", help="An alignment of pairs known to be wrong.")
    ] = None,
) -> None:
    """Propose an alignment between two ontologies."""
    from rdflib_rdfkb import alignment as matcher

    check_stdin(source, target, accepted or "", rejected or "")
    check_output(output)
    if format and output not in (None, "-"):
        raise ArgumentError("--format is for stdout: the extension of --output sets its format")
    right, wrong = (read_alignment(name) if name else () for name in (accepted, rejected))
    with reading([source], Setup()) as one, reading([target], Setup()) as other:
        graphs = KnowledgeBase(one).view("asserted"), KnowledgeBase(other).view("asserted")
        with progress("Matching"):
            found = matcher.match(
                *graphs, accepted=right, rejected=wrong, min_confidence=min_confidence
            )
    if output is None or output == "-":
        write([found.serialize(format=format or "sssom")])
    else:
        found.write(output)
    say(f"{len(found)} correspondence{'' if len(found) == 1 else 's'}")
