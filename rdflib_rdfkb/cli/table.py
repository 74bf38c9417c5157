"""Query results as a table for people."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence

from rdflib import XSD, Literal
from rdflib.term import Node

from rdflib_rdfkb.cli.results import Answer
from rdflib_rdfkb.cli.terminal import show
from rdflib_rdfkb.pictures.notation import Notation
from rdflib_rdfkb.pictures.text import one_line

_MOST_FITTED_ROWS = 500  # Rich lays out only about a thousand rows a second
_WIDEST_PADDING = 80  # one long text must not widen every row


def show_table(answer: Answer, notation: Notation) -> None:
    if isinstance(answer, bool):
        show("true" if answer else "false")
        return
    rows = [[_cell(term, notation) for term in row] for row in answer.rows]
    if sys.stdout.isatty() and answer.columns and len(rows) <= _MOST_FITTED_ROWS:
        _fit_to_terminal(answer.columns, rows)
    else:
        show("\n".join(_aligned(answer.columns, rows)))


def _cell(term: Node | None, notation: Notation) -> str:
    if term is None:
        return ""
    if isinstance(term, Literal) and term.datatype == XSD.double and not term.ill_typed:
        return f"{term.value:.12g}"  # 0.9 * 0.8 should read 0.72
    return one_line(notation.term(term))


def _fit_to_terminal(columns: Sequence[str], rows: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    headers = (Column(name, overflow="fold") for name in columns)
    table = Table(*headers, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)


def _aligned(columns: Sequence[str], rows: list[list[str]]) -> Iterator[str]:
    widths = [
        min(max(map(_width, cells)), _WIDEST_PADDING) for cells in zip(columns, *rows, strict=True)
    ]
    for row in columns, ["-" * width for width in widths], *rows:
        cells = zip(row, widths, strict=True)
        yield "  ".join(cell + " " * (width - _width(cell)) for cell, width in cells).rstrip()


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
