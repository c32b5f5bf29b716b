"""Finds the separator, the header and the data rows among a text table's titles and comments."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from boge_service.tables.cells import cleaned, is_blank, looks_numeric
from boge_service.tables.headings import HeadingLookup

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z][A-Z/0]+!)")
_COMMENT = re.compile(
    rf"""[\s"']*((?!{_SPREADSHEET_ERROR.pattern})#|%|//|!|;(?=\s+[^\W\d][^;]*$))+\s*"""
)
_TRAILING_COMMENT = re.compile(r"\s+(#|//)\s.*")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_LABEL = re.compile(r"[^\W\d]{1,12}[ _#-]?(\d+)")
_HEADER_WITHIN_LINES = 200
_SAMPLED_ROWS = 20


@dataclass(frozen=True)
class Row:
    """The cells of one line, and its number in the file, from 1."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class TableLayout:
    """How a table's lines are to be read. Without a header, `header.line` is 0."""

    separator: str
    header: Row


def find_layout(lines: Sequence[str], headings: HeadingLookup) -> TableLayout | None:
    """The line and separator that name the most known columns, with numbers beneath them."""
    best, best_score = None, 0.0
    for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], start=1):
        for layout in _as_header(number, line):
            score = _score(layout, lines, headings) - 0.1 * bool(_COMMENT.match(line))
            if score > best_score:
                best, best_score = layout, score
    return best


def layout_of(lines: Sequence[str], titles: Sequence[str]) -> TableLayout:
    """The layout of a table whose columns the caller names."""

    def fitting(separator: str) -> int:
        rows = islice(rows_from(lines, separator), _HEADER_WITHIN_LINES)
        return sum(sum(map(looks_numeric, row.cells)) for row in rows if _width(row) <= len(titles))

    return TableLayout(max(_SEPARATORS, key=fitting), Row(0, tuple(titles)))


def rows_from(lines: Sequence[str], separator: str, after: int = 0) -> Iterator[Row]:
    """The lines after line `after`, split into cells, without comments and empty rows."""
    number = after
    while number < len(lines):
        line, first = lines[number], number + 1
        number += 1
        if _COMMENT.match(line):
            continue
        if separator != SPACES and (more := _lines_in_quotes(lines, number, separator)):
            line = " ".join([line, *lines[number : number + more]])
            number += more
        cells = _cells(_TRAILING_COMMENT.sub("", line) if '"' not in line else line, separator)
        if any(cell.strip("-=_:+ ") for cell in cells):
            yield Row(first, cells)


def label_number(cell: str) -> str:
    """The digits of a label such as H07; any other cell as it is."""
    match = _LABEL.fullmatch(cell)
    return match[1] if match else cell


def is_data(row: Row, separator: str, known: Collection[int] = ()) -> bool:
    """Whether the row holds values, unlike a title or a remark. `known` are the wanted columns."""
    filled = [cell for cell in row.cells if not is_blank(cell)]
    if filled and looks_numeric(label_number(filled[0])):
        return True
    if separator != SPACES:
        return any(looks_numeric(row.cells[at]) for at in known if at < len(row.cells))
    # Spaces split a sentence too, and it may mention a number or two.
    return bool(filled) and 2 * sum(map(looks_numeric, filled)) >= len(filled)


def data_rows(rows: Sequence[Row], layout: TableLayout, known: Collection[int]) -> list[Row]:
    """The rows that stand for an entry, including damaged ones, which must not vanish unseen."""
    plain = [row for row in rows if is_data(row, layout.separator, known)]
    if not plain:
        return []
    first, last, lines = plain[0].line, plain[-1].line, {row.line for row in plain}
    headers = {layout.header.cells, *(row.cells for row in rows if row.line < first)}

    def is_entry(row: Row) -> bool:
        if row.line in lines or any(map(_SPREADSHEET_ERROR.fullmatch, row.cells)):
            return True
        if row.cells in headers or len(row.cells) != len(layout.header.cells):
            return False
        # A name in a column of names may have no numbers yet.
        if 0 not in known:
            return " " not in row.cells[0]
        words = layout.separator == SPACES or any(" " in cell for cell in row.cells)
        return row.line < last and not words and _width(row) >= min(2, len(row.cells))

    return [
        row for row in rows if is_entry(row) and row.cells[0].lower().rstrip(":") not in _SUMMARIES
    ]


def _width(row: Row) -> int:
    return max((at + 1 for at, cell in enumerate(row.cells) if cell), default=0)


def _cells(line: str, separator: str) -> tuple[str, ...]:
    if separator == SPACES:
        cells = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^ \t]+)', line)]
    elif '"' not in line:
        cells = line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return tuple(map(cleaned, cells))


def _lines_in_quotes(lines: Sequence[str], following: int, separator: str) -> int:
    """How many more lines a quoted cell runs over, as a spreadsheet's wrapped note does."""
    line = lines[following - 1]
    if line.count('"') % 2 == 0 or not re.search(rf'(^|{re.escape(separator)})"[^"]*$', line):
        return 0
    ahead = lines[following : following + _SAMPLED_ROWS]
    return next((at for at, more in enumerate(ahead, start=1) if more.count('"') % 2), 0)


def _as_header(number: int, line: str) -> Iterator[TableLayout]:
    if not re.search(r"[^\W\d_]", line):
        return
    for separator in _SEPARATORS[:-1]:
        yield TableLayout(separator, Row(number, _cells(line, separator)))
    comment = _COMMENT.match(line)
    for text in {line: None, line[comment.end() if comment else 0 :]: None}:
        # "x (m)" is one heading, and so is "link length" where wider gaps part the columns.
        joined = re.sub(r"\s+(?=[(\[])", "", text)
        yield TableLayout(SPACES, Row(number, _cells(joined, SPACES)))
        yield TableLayout(
            SPACES, Row(number, tuple(map(cleaned, re.split(r"\s{2,}", text.strip()))))
        )


def _score(layout: TableLayout, lines: Sequence[str], headings: HeadingLookup) -> float:
    header = layout.header
    known = {
        found[0]: at
        for at, title in enumerate(header.cells[:_HEADER_WITHIN_LINES])
        if (found := headings.recognise(title, at))
    }
    if not known:
        return 0.0
    below = islice(rows_from(lines, layout.separator, header.line), _HEADER_WITHIN_LINES)
    data = (row for row in below if is_data(row, layout.separator, known.values()))
    rows = list(islice(data, _SAMPLED_ROWS))
    widest = max((len(row.cells) for row in rows), default=0)
    if widest < min(2, _width(header)):
        return 0.0 if rows else 0.2
    # Any sentence splits on spaces, so such a header must also be as wide as the rows.
    misfit = widest != len(header.cells)
    return len(known) * (0.3 if misfit and layout.separator == SPACES else 1) - 0.05 * misfit
