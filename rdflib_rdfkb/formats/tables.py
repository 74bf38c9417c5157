"""The cells of delimited text and of workbooks, whatever they are about."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from rdflib_rdfkb import extras
from rdflib_rdfkb.errors import RDFKBError
from rdflib_rdfkb.formats.cells import names_probability, says_percent
from rdflib_rdfkb.formats.pieces import cut
from rdflib_rdfkb.formats.source import MAX_LINE, FileError, Source
from rdflib_rdfkb.formats.tokens import STRING, XSD, repeated
from rdflib_rdfkb.index.arrays import Ids

MAX_COLUMNS = 16_384
MAX_SHEET_ROWS = 1_048_576

_QUOTED = '"[^"]*+' + repeated('""[^"]*+') + '"'
_IS_QUOTED = re.compile(_QUOTED).fullmatch
_IS_STRING = re.compile(STRING).fullmatch
_QUOTE, _NEWLINE = b'"\n'
# How a workbook holds a control character. CRLF in a cell is a line end, as in a text file.
_CONTROL_ESCAPE = re.compile("_x000D_(?=\n)|_x(00[01][0-9A-F])_")


class Rows:
    """Rows of one width with their numbers. The cells are still to be cleaned."""

    def __init__(self, numbers: Sequence[int], width: int, cells: list[str]) -> None:
        self.numbers, self.width, self._cells = numbers, width, cells

    def row(self, at: int) -> list[str]:
        return self._cells[at * self.width : (at + 1) * self.width]

    def take(self, chosen: Ids) -> Rows:
        cells = list(chain.from_iterable(map(self.row, chosen.tolist())))
        return Rows([self.numbers[at] for at in chosen.tolist()], self.width, cells)

    def column(self, at: int) -> tuple[list[str], Ids]:
        """Cells in the order in which they first occur, and which of them each row has."""
        if at >= self.width or not len(self.numbers):
            return [""][: len(self.numbers)], np.zeros(len(self.numbers), np.int64)
        return self._column(at)

    def _column(self, at: int) -> tuple[list[str], Ids]:
        return self._cells[at :: self.width], np.arange(len(self.numbers))


class _Spans(Rows):
    """Rows whose cells are still stretches of a block of text."""

    def __init__(self, numbers: Sequence[int], block: bytes, starts: Ids, ends: Ids) -> None:
        super().__init__(numbers, starts.shape[1], [])
        self._block, self._starts, self._ends = block, starts, ends

    def row(self, at: int) -> list[str]:
        bounds = zip(self._starts[at].tolist(), self._ends[at].tolist(), strict=True)
        return [self._block[start:end].decode() for start, end in bounds]

    def take(self, chosen: Ids) -> Rows:
        numbers = [self.numbers[at] for at in chosen.tolist()]
        return _Spans(numbers, self._block, self._starts[chosen], self._ends[chosen])

    def _column(self, at: int) -> tuple[list[str], Ids]:
        return cut(self._block, self._starts[:, at], self._ends[:, at])


class Table:
    """One sheet, or a whole text file."""

    delimiter = ""
    quotes_literals = False

    def __init__(self, source: Source, sheet: str = "") -> None:
        self.source, self.sheet = source, sheet

    def batches(self) -> Iterator[Rows]:
        raise NotImplementedError

    def clean(self, cell: str, keep_quotes: bool = False) -> str:
        """A cell's text. With `keep_quotes`, quotes that may be a literal's own stay."""
        return cell.strip()

    def error(self, cause: str, row: int | None) -> FileError:
        return self.source.error(cause, row, f"sheet {self.sheet!r}, row" if self.sheet else "row")

    def _batched(self, rows: Iterable[tuple[int, list[str]]]) -> Iterator[Rows]:
        rows = iter(rows)
        while batch := list(islice(rows, 1024)):
            number, widest = max(batch, key=lambda row: len(row[1]))
            self._check_width(len(widest), number)
            width = max(len(widest), 1)
            cells = [cell for _, row in batch for cell in row + [""] * (width - len(row))]
            yield Rows([number for number, _ in batch], width, cells)

    def _check_width(self, width: int, row: int) -> None:
        if width > MAX_COLUMNS:
            raise self.error(f"there are more columns than the limit of {MAX_COLUMNS}", row)


def read_tables(source: Source) -> Iterator[Table]:
    if not source.is_workbook:
        yield _Delimited(source)
        return
    data = source.data()
    book = _open_workbook(source, data, values=True)
    # Formulas cost a second reading, so only where some value may be missing.
    formulas = _open_workbook(source, data, values=False) if _lacks_values(data) else None
    for sheet in book.worksheets:
        yield _Sheet(source, sheet, formulas and formulas[sheet.title], len(book.worksheets) > 1)


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


class _Delimited(Table):
    """A row's number is that of the line it starts on.

    The `csv` module is no use here: it takes `"chat"@fr` for `chat@fr`, and lets a stray quote
    swallow the rows after it.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        lines = re.findall(r'(?m)^(?!"?#)(?=.*\S).+', source.head().replace("\r", "\n"))[:60]
        declared = re.fullmatch(r'"?sep=([\t -~])"?', lines[0], re.IGNORECASE) if lines else None
        self._is_declared = bool(declared)
        self.delimiter = declared[1] if declared else _delimiter(lines)
        # Between tabs, quotes are as a rule a literal's own, unless every cell has them.
        quotes_all = 2 * sum(line.startswith('"') for line in lines) > len(lines)
        self.quotes_literals = self.delimiter == "\t" and not quotes_all
        # NELL's dumps quote nothing, but have quotes, some of them unpaired.
        self._quotes_nothing = bool(lines) and "\tEntity literalStrings" in lines[0]
        d = re.escape(self.delimiter)
        literal = rf"{STRING}(?:(?:@|\^\^)[^{d}\n]*+)?"
        quoted = f"{literal}|{_QUOTED}" if self.quotes_literals else f"{_QUOTED}|{literal}"
        self._cell = re.compile(rf'( *+(?:{quoted}) *+|(?! *+")[^{d}\n]*+)([{d}\n])')

    def clean(self, cell: str, keep_quotes: bool = False) -> str:
        cell = cell.strip()
        if cell[:1] != '"' or not _IS_QUOTED(cell):
            return cell
        if keep_quotes and self.quotes_literals and _IS_STRING(cell):
            return cell
        return cell[1:-1].replace('""', '"').strip()

    def batches(self) -> Iterator[Rows]:
        held, start = "", 0
        for first, block in self.source.blocks():
            if first == 1 and self._is_declared:
                block = re.sub(rb"(?i)\A(\s*)\"?sep=.*", rb"\1", block)
            if not held and block.isspace():
                continue
            if not held and (rows := self._split(block, first)):
                yield rows
                continue
            found, held, start = self._scan(held + block.decode(), start if held else first)
            yield from self._batched(found)
            if len(held) > MAX_LINE // 16:
                break
        if held:
            raise self.error("a quote is never closed", start)

    def _split(self, block: bytes, first: int) -> Rows | None:
        """The rows, if all have the same width and no quotes hide a delimiter."""
        data = np.frombuffer(block, np.uint8)
        cuts = ((data == ord(self.delimiter)) | (data == _NEWLINE)).nonzero()[0]
        ends = (data[cuts] == _NEWLINE).nonzero()[0]
        width = int(ends[0]) + 1
        self._check_width(width, first)
        if (np.diff(ends) != width).any():
            return None
        if b'"' in block and not self._quotes_nothing:
            cells = cuts.searchsorted((data == _QUOTE).nonzero()[0])
            if len(cells) % 2 or (cells[::2] != cells[1::2]).any():
                return None
        starts = np.concatenate([[0], cuts[:-1] + 1]).reshape(-1, width)
        return _Spans(range(first, first + len(ends)), block, starts, cuts.reshape(-1, width))

    def _scan(self, text: str, line: int) -> tuple[list[tuple[int, list[str]]], str, int]:
        """The whole rows, then the text and the line of one that ends inside quotes."""
        rows: list[tuple[int, list[str]]] = []
        at = 0
        while at < len(text):
            start, end = at, text.index("\n", at)
            if self._quotes_nothing or text.find('"', at, end) < 0 or text.startswith("#", at):
                cells, at = text[at:end].split(self.delimiter, MAX_COLUMNS), end + 1
            else:
                cells = []
                while found := self._cell.match(text, at):
                    cells.append(found[1])
                    self._check_width(len(cells), line)
                    at = found.end()
                    if found[2] == "\n":
                        break
                else:
                    if re.compile(f" *{_QUOTED}").match(text, at):
                        cause = 'text follows a closing quote; inside quotes, write " as ""'
                        raise self.error(cause, line)
                    return rows, text[start:], line
            rows.append((line, cells))
            line += text.count("\n", start, at)
        return rows, "", line


def _delimiter(lines: list[str]) -> str:
    """The one that cuts most lines in three; failing that a tab, or else the first to come."""
    quoted = rf'(?<![^\t;,|\n]){_QUOTED}(?![^\t;,|\n])|"[^"\n]*"|<[^<>\s]*>'
    lines = re.sub(quoted, "", "\n".join(lines)).split("\n")

    def merit(delimiter: str) -> tuple[int, ...]:
        counts = [line.count(delimiter) for line in lines]
        firsts = sum(line.find(delimiter) for line in lines)
        # Titles come first and may hold any punctuation, so later lines count for more.
        in_three = sum(place for place, count in enumerate(counts, 1) if count > 1)
        return in_three, sum(map(bool, counts)), delimiter == "\t", -firsts

    return max("\t;,|", key=merit)


def _open_workbook(source: Source, data: bytes, values: bool) -> Any:
    openpyxl = extras.require("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    except Exception as error:  # openpyxl raises whatever it runs into
        raise source.error(f"the workbook cannot be read: {error}") from error


def _lacks_values(data: bytes) -> bool:
    """Whether a workbook may have a formula without its result, as programs write them."""
    import zipfile

    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # openpyxl tells why
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(re.search(rb"</f>(?!<v>[^<])", archive.read(name)) for name in sheets)
    return False


class _Sheet(Table):
    def __init__(self, source: Source, sheet: Any, formulas: Any, is_one_of_many: bool) -> None:
        super().__init__(source, sheet.title if is_one_of_many else "")
        self._sheet, self._formulas = sheet, formulas
        self._percent_columns: set[int] = set()

    def batches(self) -> Iterator[Rows]:
        formulas = _rows_of(self._formulas) if self._formulas else repeat(())
        every_row = enumerate(zip(_rows_of(self._sheet), formulas, strict=False), 1)
        rows = islice(every_row, MAX_SHEET_ROWS)
        try:
            yield from self._batched((n, self._texts(n, *cells)) for n, cells in rows)
            if next(every_row, None):
                raise self.error(f"a sheet has at most {MAX_SHEET_ROWS} rows", None)
        except (RDFKBError, MemoryError):
            raise
        except Exception as error:  # openpyxl raises whatever it runs into
            raise self.source.error(f"the workbook cannot be read: {error}") from error

    def _texts(self, row: int, cells: Sequence[Any], formulas: Sequence[Any]) -> list[str]:
        texts = trimmed([_as_typed(cell.value) for cell in cells])
        # Such a row would pass for an empty one.
        for cell, formula in zip(cells, () if texts else formulas, strict=False):
            if formula.data_type == "f" and cell.data_type != "str":
                cause = "a formula has no saved result: open the file in a spreadsheet and save it"
                raise self.error(cause, row)
        # Under a heading with a %, the 0.75 that is shown as 75% must not be divided again.
        for at, cell in enumerate(cells):
            if isinstance(cell.value, str):
                if says_percent(cell.value) and names_probability(cell.value):
                    self._percent_columns.add(at)
            elif at in self._percent_columns and _is_shown_as_percent(cell):
                texts[at] = f"{Decimal(texts[at]).scaleb(2):f}%"
        return texts


def _rows_of(sheet: Any) -> Iterable[Sequence[Any]]:
    sheet.reset_dimensions()  # some writers state too small a size
    rows: Iterable[Sequence[Any]] = sheet.iter_rows()
    return rows


def _is_shown_as_percent(cell: Any) -> bool:
    is_number = type(cell.value) in (int, float)
    return is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)


def _as_typed(value: Any) -> str:
    """What one would type into a text file for a cell's value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, datetime.date | datetime.time):
        kind = "dateTime" if isinstance(value, datetime.datetime) else type(value).__name__
        return f'"{value.isoformat()}"^^<{XSD}{kind}>'
    return "" if value is None else _CONTROL_ESCAPE.sub(_control_character, str(value))


def _control_character(found: re.Match[str]) -> str:
    return "" if found[1] is None else chr(int(found[1], 16))
