"""A table of numbers as people save them: any common encoding, separator and decimal mark."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from boge.errors import InputError
from boge_service.tables import cells
from boge_service.tables.columns import (
    Remark,
    counts_south_or_west,
    named_columns,
    unit_remark,
    with_units,
)
from boge_service.tables.headings import (
    DEGREES,
    METRES,
    Column,
    HeadingLookup,
    Vocabulary,
    unit_named,
)
from boge_service.tables.layout import (
    SPACES,
    Row,
    TableLayout,
    data_rows,
    find_layout,
    is_data,
    label_number,
    layout_of,
    rows_from,
)
from boge_service.tables.text import read_text

MAX_LINES = 200_000
MAX_LINE_CHARACTERS = 10_000


class Table:
    """Data rows and recognised columns. A value is None where its cell or column is missing.

    A cell that cannot be read raises `InputError`, naming the file, the line and the column.
    """

    def __init__(
        self,
        path: Path,
        layout: TableLayout,
        columns: Mapping[str, Column],
        rows: list[Row],
        remark: Remark | None,
    ) -> None:
        self.path, self.columns, self.rows = path, columns, rows
        self.header, self.remark = layout.header, remark
        self._separator = layout.separator

    @property
    def ignored(self) -> list[str]:
        """The headings of the columns that are unknown or empty."""
        known = {column.index for column in self.columns.values()}
        return [title for at, title in enumerate(self.header.cells) if title and at not in known]

    def error(self, row: Row, cause: str) -> InputError:
        """The error for a fault in this row."""
        return _error(self.path, row, cause)

    def text(self, row: Row, key: str) -> str | None:
        """The cell as written."""
        return _cell(row, self.columns[key]) if key in self.columns else None

    def quantity(self, row: Row, key: str) -> tuple[float, str] | None:
        """A number, and its unit: the cell's own, or else the column's."""
        if (cell := self.text(row, key)) is None:
            return None
        with self._reading(row, key):
            value, unit = cells.number(cell, self._marks_of(key))
        return value, unit_named(unit) or self.columns[key].unit

    def number(self, row: Row, key: str, units: Mapping[str, float] = METRES) -> float | None:
        """A number, scaled by its unit's entry in `units`. With no unit it is left as it is."""
        if (quantity := self.quantity(row, key)) is None:
            return None
        value, unit = quantity
        if not unit and units is METRES:
            unit = self._remarked_unit(key)
        with self._reading(row, key):
            if unit and unit not in units:
                raise ValueError(f"is in {unit!r:.30}, which is not one of {', '.join(units)}")
        return value * units.get(unit, 1.0)

    def whole(self, row: Row, key: str) -> int | None:
        """A whole number, or the number in a label such as H07."""
        if (cell := self.text(row, key)) is None:
            return None
        cell = label_number(cell)
        with self._reading(row, key):
            if re.fullmatch(r"[+-]?[0-9]{1,19}", cell):
                return int(cell)
            if cells.has_two_readings(cell) and self._has_bare(key, digits=1):
                return int(re.sub("[.,]", "", cell))
            value, unit = cells.number(cell, self._marks_of(key))
            if unit or not value.is_integer():
                raise ValueError("is not a whole number")
        return int(value)

    def degrees(self, row: Row, key: str, hemispheres: str) -> float | None:
        """A latitude ("NS") or a longitude ("EW")."""
        if (cell := self.text(row, key)) is None:
            return None
        with self._reading(row, key):
            angle = cells.degrees(cell, hemispheres) * DEGREES.get(self.columns[key].unit, 1.0)
        unsigned = not set(cell.upper()) & {"-", *hemispheres}
        return -angle if unsigned and counts_south_or_west(self.columns[key]) else angle

    def flag(self, row: Row, key: str, also_yes: Iterable[str] = ()) -> bool | None:
        """Yes or no."""
        if (cell := self.text(row, key)) is None:
            return None
        with self._reading(row, key):
            return cells.flag(cell, also_yes)

    def _remarked_unit(self, key: str) -> str:
        if self.remark and not self.remark.covers_all:
            raise self.error(
                Row(self.remark.line, ()),
                f"this line mentions {self.remark.unit}, and column {self.columns[key].title!r} "
                "states no unit; put one in its heading, such as (m) or (ft)",
            )
        return self.remark.unit if self.remark else ""

    @contextmanager
    def _reading(self, row: Row, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            cell, title = self.text(row, key), self.columns[key].title
            raise self.error(row, f"{cell!r:.40} in column {title!r:.40} {error}") from None

    @cached_property
    def _shown(self) -> cells.Marks:
        return cells.Marks.shown_by(
            self.text(row, key) or "" for row in self.rows for key in self.columns
        )

    @cached_property
    def _longest_bare(self) -> dict[str, int]:
        """For each column, the digits in its longest number that has no mark."""
        bare = {
            key: [(self.text(row, key) or "").lstrip("+-") for row in self.rows]
            for key in self.columns
        }
        return {key: max(map(len, filter(str.isdigit, bare[key])), default=0) for key in bare}

    def _has_bare(self, key: str, digits: int) -> bool:
        return self._longest_bare[key] >= digits

    def _marks_of(self, key: str) -> cells.Marks:
        """What the marks mean: as the table shows, or else as its separator suggests."""
        shown = self._shown
        if shown.decimal or shown.grouping:
            implied = {",": ".", ".": ","}
            decimal = shown.decimal or frozenset(implied[mark] for mark in shown.grouping)
            return cells.Marks(decimal, shown.grouping)
        # Beside 999, 1.000 may well be a thousand, unless commas part the cells.
        if self._has_bare(key, digits=3) and self._separator != ",":
            return shown
        return cells.Marks(frozenset(".," if self._separator == ";" else "."), frozenset())


def read_table(path: Path, vocabulary: Vocabulary, titles: Sequence[str] | None = None) -> Table:
    """Read the columns that the vocabulary knows. `titles` stands in for the file's header."""
    lines = _lines(path)
    headings = HeadingLookup(vocabulary)
    layout = layout_of(lines, titles) if titles else find_layout(lines, headings)
    if layout is None:
        raise _no_header(path, lines, headings)
    below = list(rows_from(lines, layout.separator, layout.header.line))
    try:
        columns = named_columns(layout.header, headings)
        rows = data_rows(below, layout, [column.index for column in columns.values()])
        for row in below[: below.index(rows[0])] if rows else ():
            columns = with_units(columns, row, headings)
    except ValueError as error:
        raise _error(path, layout.header, str(error)) from None
    if not rows:
        raise InputError(f"{path} has no rows of numbers below its header")
    for row in rows:
        _check_width(path, layout, row)
    filled = {key: at for key, at in columns.items() if any(_cell(row, at) for row in rows)}
    return Table(path, layout, filled, rows, unit_remark(lines[: rows[0].line - 1]))


def _cell(row: Row, column: Column) -> str | None:
    cell = row.cells[column.index] if column.index < len(row.cells) else ""
    return None if cells.is_blank(cell) else cell


def _error(path: Path, row: Row, cause: str) -> InputError:
    return InputError(f"{path}, line {row.line}: {cause}" if row.line else f"{path}: {cause}")


def _lines(path: Path) -> list[str]:
    lines = read_text(path).split("\n", MAX_LINES)
    if len(lines) > MAX_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_LINES} lines")
    for number, line in enumerate(lines, start=1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise _error(path, Row(number, ()), f"longer than {MAX_LINE_CHARACTERS} characters")
    return lines


def _no_header(path: Path, lines: Sequence[str], headings: HeadingLookup) -> InputError:
    first = next((row for row in rows_from(lines, SPACES) if is_data(row, SPACES)), None)
    if first is None and not any(map(str.strip, lines)):
        return InputError(f"{path} is empty")
    return _error(
        path,
        first or Row(0, ()),
        "no header names the columns, and their order cannot be guessed; add a first row with "
        f"names from: {', '.join(headings.keys)}",
    )


def _check_width(path: Path, layout: TableLayout, row: Row) -> None:
    width = len(layout.header.cells)
    counts = f"{len(row.cells)} values under {width} headings"
    if any(row.cells[width:]):
        hint = "; with commas between cells, use a point as the decimal mark"
        raise _error(path, row, counts + (hint if layout.separator == "," else ""))
    if layout.separator == SPACES and len(row.cells) < width - 1:
        raise _error(path, row, f"{counts}, and spaces cannot show which are empty; write - there")
