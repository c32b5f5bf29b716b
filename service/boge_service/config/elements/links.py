"""An element table's link lengths, from whichever column gives them, and their tolerances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from boge.typing import Floats
from boge_service.tables.headings import METRES
from boge_service.tables.layout import Row
from boge_service.tables.table import Table

_LENGTH_COLUMNS = ("to_next", "from_previous", "link_length", "along", "distance", "link")
_ABOUT_LINKS = {*_LENGTH_COLUMNS, "tolerance"}


@dataclass(frozen=True)
class Links:
    """Link lengths, and the row that describes each link."""

    lengths_m: Sequence[float]
    rows: Sequence[Row]


def length_column(table: Table) -> str | None:
    """The column that states the lengths, if one does."""
    return next((key for key in _LENGTH_COLUMNS if key in table.columns), None)


def stated_links(table: Table, rows: Sequence[Row], key: str) -> Links:
    """The links in a column of lengths, or of distances along the cable."""
    values = [table.number(row, key) for row in rows]
    known = [value for value in values if value is not None]
    rising = len(known) == len(values) and all(a < b for a, b in pairwise(known))
    if key == "along" or (key == "distance" and rising):
        along = _all_given(table, rows, values, key)
        return _checked(table, [b - a for a, b in pairwise(along)], rows[1:], _owners(table, rows))
    own = _rows_with_a_link(table, rows, values, key)
    return _checked(table, _all_given(table, rows[own], values[own], key), rows[own], rows[own])


def surveyed_links(table: Table, rows: Sequence[Row], positions_m: Floats) -> Links:
    """The straight distances between neighbours."""
    lengths = [math.dist(a, b) for a, b in pairwise(positions_m.tolist())]
    return _checked(table, lengths, rows[1:], _owners(table, rows))


def tolerance(table: Table, row: Row, length_m: float) -> float | None:
    """The row's link tolerance as a fraction, though it be in per cent or in metres."""
    units = {"%": 0.01, **{unit: metres / length_m for unit, metres in METRES.items()}}
    value = table.number(row, "tolerance", units)
    if value is not None and not 0 <= value <= 2:
        raise table.error(
            row,
            f"the tolerance is {value:g} times the link's length; give a fraction from 0 to 2, or "
            "put % or m in the heading",
        )
    return value


def _rows_with_a_link(
    table: Table, rows: Sequence[Row], values: Sequence[float | None], key: str
) -> slice:
    """There is one link fewer than elements, so the first or the last row has none."""
    to_next, from_previous = slice(None, -1), slice(1, None)
    if key == "from_previous" or (key != "to_next" and not values[0] and values[-1]):
        return from_previous
    if not values[-1]:
        return to_next
    if set(table.columns) <= _ABOUT_LINKS:
        return slice(None)
    if key == "to_next" or len(set(values)) == 1:
        return to_next
    raise table.error(
        rows[-1],
        f"every row has a {table.columns[key].title!r}, but {len(rows)} elements have "
        f"{len(rows) - 1} links; empty the last if it is the length to the next element, or the "
        "first if it is from the one before",
    )


def _owners(table: Table, rows: Sequence[Row]) -> Sequence[Row]:
    """The rows that hold the links' tolerances: link i is on row i, unless only the end is."""
    on_later_row = table.text(rows[-1], "tolerance") and not table.text(rows[0], "tolerance")
    return rows[1:] if on_later_row else rows[:-1]


def _all_given(
    table: Table, rows: Sequence[Row], values: Sequence[float | None], key: str
) -> list[float]:
    for row, value in zip(rows, values, strict=True):
        if value is None:
            raise table.error(row, f"{table.columns[key].title!r} is empty; every link needs it")
    return [value for value in values if value is not None]


def _checked(
    table: Table, lengths_m: Sequence[float], blamed: Sequence[Row], owners: Sequence[Row]
) -> Links:
    for row, length in zip(blamed, lengths_m, strict=True):
        if not length > 0:
            raise table.error(
                row, f"the link here is {length:g} m long; neighbouring elements must be apart"
            )
    return Links(lengths_m, owners)
