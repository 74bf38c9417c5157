"""A proof as an SVG picture, laid out here so that it needs no Graphviz."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Iterator
from html import escape

from rdflib_rdfkb.pictures.steps import (
    FAINT_INK,
    INK,
    RULE,
    Step,
    caption,
    colours,
    identity,
    lines,
)
from rdflib_rdfkb.pictures.text import one_line

_FONT = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_LARGE, _SMALL = 13, 11  # font sizes
_ADVANCE = 0.61  # the width of a monospaced character, in font sizes
_LINE = 17
_PADDING = 9
_GAP = 16  # between boxes, and around the picture
_ARROW = 18  # from a rule up to its conclusion
_FAN = 30  # from a rule down to its premises


class _Box:
    """A triple and, below it, the rule that gives it. `x` is its centre and `y` its top."""

    def __init__(self, step: Step, conclusion: _Box | None, repeated: bool) -> None:
        self.step, self.conclusion, self.repeated = step, conclusion, repeated
        self.triple = lines(step.text)
        self.caption = lines(caption(step) + (", proved elsewhere" if repeated else ""))
        self.rule = [] if step.rule is None or repeated else lines(str(step.rule))
        self.width = max(_width(self.triple, _LARGE), _width(self.caption, _SMALL))
        self.height = _LINE * (len(self.triple) + len(self.caption)) + _PADDING
        self.rule_width = _width(self.rule, _SMALL)
        self.rule_height = _LINE * len(self.rule) + 4
        self.room = max(self.width, self.rule_width) + _GAP
        self.premises: list[_Box] = []
        self.x = self.y = self.rule_y = 0.0


def to_svg(proof: Step) -> str:
    """The conclusion on top, and under each triple its rule and that rule's premises."""
    rows = _rows(proof)
    width = _place_across(rows) + _GAP
    height = _place_down(rows) + _GAP
    boxes = [box for row in rows for box in row]
    # Attributes, not a style sheet or ids, which would leak into a notebook's other pictures.
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
            f'viewBox="0 0 {width:.0f} {height:.0f}" role="img" font-family="{_FONT}" '
            'text-anchor="middle">',
            f"<title>Proof of {escape(one_line(proof.text))}</title>",
            '<rect width="100%" height="100%" rx="8" fill="#ffffff"/>',
            *(element for box in boxes for element in _draw_links(box)),
            *(element for box in boxes for element in _draw_box(box)),
            "</svg>\n",
        ]
    )


def _rows(proof: Step) -> list[list[_Box]]:
    """The boxes by depth. A shared sub-proof is unfolded once, where it is nearest the top."""
    rows: list[list[_Box]] = []
    row = [_Box(proof, None, repeated=False)]
    unfolded: set[Hashable] = {identity(proof)}
    while row:
        rows.append(row)
        for box in row:
            for premise in () if box.repeated else box.step.premises:
                repeated = premise.rule is not None and identity(premise) in unfolded
                unfolded.add(identity(premise))
                box.premises.append(_Box(premise, box, repeated))
        row = [premise for box in row for premise in box.premises]
    return rows


def _place_across(rows: list[list[_Box]]) -> float:
    """Centre conclusions and premises on each other, as far as the widest row's width allows."""
    width = max(sum(box.room for box in row) for row in rows)
    rows[0][0].x = (width + _GAP) / 2
    for row in rows:
        _spread(row, width)
        for box in row:
            edge = box.x - sum(premise.room for premise in box.premises) / 2
            for premise in box.premises:
                premise.x = edge + premise.room / 2
                edge += premise.room
    for row in reversed(rows):
        for box in row:
            if box.premises:
                box.x = (box.premises[0].x + box.premises[-1].x) / 2
        _spread(row, width)
    return width


def _spread(row: list[_Box], width: float) -> None:
    """Push overlapping boxes to the right, and then back inside the picture."""
    edge = _GAP / 2
    for box in row:
        box.x = max(box.x, edge + box.room / 2)
        edge = box.x + box.room / 2
    edge = width + _GAP / 2
    for box in reversed(row):
        box.x = min(box.x, edge - box.room / 2)
        edge = box.x - box.room / 2


def _place_down(rows: list[list[_Box]]) -> float:
    """Stack the rows, and give the bottom of the last."""
    top = bottom = float(_GAP)
    for row in rows:
        bottom = top + max(box.height for box in row)
        for box in row:
            box.y, box.rule_y = top, bottom + _ARROW
        if ruled := [box.rule_height for box in row if box.rule]:
            bottom += _ARROW + max(ruled)
        top = bottom + _FAN
    return bottom


def _draw_links(box: _Box) -> Iterator[str]:
    stroke = f'fill="none" stroke="{FAINT_INK}" stroke-width="1.2"'
    if box.rule:
        tip = box.y + box.height + 1
        yield f'<path d="M{box.x:.1f} {box.rule_y:.1f}V{tip + 6:.1f}" {stroke}/>'
        yield f'<path d="M{box.x:.1f} {tip:.1f}l4 8h-8z" fill="{FAINT_INK}"/>'
    if above := box.conclusion:
        end = above.rule_y + above.rule_height
        middle = box.y - _FAN / 2
        yield (
            f'<path d="M{box.x:.1f} {box.y:.1f}C{box.x:.1f} {middle - 6:.1f} '
            f'{above.x:.1f} {middle + 6:.1f} {above.x:.1f} {end:.1f}" {stroke}/>'
        )


def _draw_box(box: _Box) -> Iterator[str]:
    fill, border = colours(box.step)
    dashes = ' stroke-dasharray="5 3"' if box.repeated else ""
    yield f"<g><title>{escape(one_line(box.step.text))}</title>"
    yield (
        f'<rect x="{box.x - box.width / 2:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" '
        f'height="{box.height}" rx="6" fill="{fill}" stroke="{border}"{dashes}/>'
    )
    top = box.y + _PADDING / 2
    yield from _draw_text(box.triple, box.x, top, _LARGE, INK)
    yield from _draw_text(box.caption, box.x, top + _LINE * len(box.triple), _SMALL, FAINT_INK)
    if box.rule:
        yield (
            f'<rect x="{box.x - box.rule_width / 2:.1f}" y="{box.rule_y:.1f}" '
            f'width="{box.rule_width:.1f}" height="{box.rule_height}" rx="10" '
            f'fill="{RULE.fill}" stroke="{RULE.border}"/>'
        )
        yield from _draw_text(box.rule, box.x, box.rule_y + 1.5, _SMALL, INK)
    yield "</g>"


def _draw_text(texts: list[str], x: float, top: float, size: int, ink: str) -> Iterator[str]:
    for number, text in enumerate(texts, 1):
        y = top + number * _LINE - 4
        yield f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" fill="{ink}">{escape(text)}</text>'


def _width(texts: list[str], size: int) -> float:
    def cells(text: str) -> int:
        return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)

    return max(map(cells, texts), default=0) * size * _ADVANCE + 2 * _PADDING
