"""Which column is which, from a table's header and the rows and remarks around it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from boge_service.tables.headings import (
    METRES,
    Column,
    HeadingLookup,
    unit_in,
    unit_named,
    words_in,
)
from boge_service.tables.layout import Row

# Headings that may be no more than a row counter, and so give way to a clearer one.
_COUNTERS = {"n", "i", "#", "id", "no", "nr", "num", "number", "index", "idx"}
_HEIGHT_WORDS = {"d", "z", "depth", "height", "elevation"}
_MENTION = re.compile(r"(?:\bunits?\W+(?:are\W+)?|\bin\W+)(?=(\w+))")
_ABOUT_ALL = re.compile(r"^\W*units?\b|\b(all|values|dimensions|coordinates|positions)\b")
_ABOUT_SOME = re.compile(r"depth|height|elevation|vertical|horizontal|accura|error|sigma")


@dataclass(frozen=True)
class Remark:
    """A title or comment that names a unit of length other than the metre."""

    line: int
    unit: str
    covers_all: bool


def named_columns(header: Row, headings: HeadingLookup) -> dict[str, Column]:
    """The header's known columns. Raises `ValueError` for one that is doubled or misspelt."""
    columns: dict[str, Column] = {}
    unknown = {}
    for at, title in enumerate(header.cells):
        if (found := headings.recognise(title, at)) is None:
            unknown[at] = title
            continue
        key, column = found
        columns[key] = _clearer(key, columns[key], column) if key in columns else column
    for title in unknown.values():
        if (meant := headings.near_miss(title)) and meant not in columns:
            raise ValueError(f"column {title!r} is unknown; did you mean {meant}?")
    return columns | _unnamed_depth(columns, unknown)


def with_units(
    columns: Mapping[str, Column], units: Row, headings: HeadingLookup
) -> dict[str, Column]:
    """The columns, given a row beneath the header that may hold units and directions."""
    if sum(map(bool, units.cells)) == 1 and len(units.cells[0].split()) > 1:
        return dict(columns)
    described: dict[str, Column] = {}
    for key, column in columns.items():
        cell = units.cells[column.index] if column.index < len(units.cells) else ""
        # "down" beneath "z" makes it a depth.
        meant, _ = headings.recognise(f"{column.title} {cell}", column.index) or (key, None)
        if meant in described:
            raise _doubled(meant, described[meant], column)
        described[meant] = replace(
            column, unit=column.unit or unit_in(cell), beneath=f"{column.beneath} {cell}"
        )
    return described


def unit_remark(lines: Sequence[str]) -> Remark | None:
    """The first of the lines that says something like "Units: feet" or "depths in fathoms"."""
    for number, line in enumerate(map(str.lower, lines), start=1):
        mentioned = [unit_named(word) for word in _MENTION.findall(line)]
        if unit := next((each for each in mentioned if each in METRES and each != "m"), None):
            named = {unit_named(word) for word in re.findall(r"[a-z]+", line)} & set(METRES)
            general = bool(_ABOUT_ALL.search(line)) and not _ABOUT_SOME.search(line)
            return Remark(number, unit, general and named == {unit})
    return None


def counts_south_or_west(column: Column) -> bool:
    """Whether the column is headed like "longitude (°W)", so that its values need a minus."""
    words = set(words_in(f"{column.title} {column.beneath}"))
    signed = {"n", "north", "e", "east", "negative", "minus"}
    return bool(words & {"s", "south", "w", "west"}) and not words & signed


def _unnamed_depth(columns: Mapping[str, Column], unknown: Mapping[int, str]) -> dict[str, Column]:
    """The D of N, E, D. Passing over anything else like a height would silently make z zero."""
    level = columns.get("x") or columns.get("longitude")
    if level is None or columns.keys() & {"z", "depth"}:
        return {}
    for at, title in unknown.items():
        words = [word for word in words_in(title) if not unit_in(word)]
        if words == ["d"] and level.title.lower().startswith("e"):
            return {"depth": Column(at, title, unit_in(title))}
        if _HEIGHT_WORDS.intersection(words):
            raise ValueError(
                f"column {title!r} may give the elements' height; call it z (upwards) or depth "
                "(downwards) if it does, and remove it if not"
            )
    return {}


def _clearer(key: str, first: Column, second: Column) -> Column:
    clear = [each for each in (first, second) if each.title.lower().rstrip(".") not in _COUNTERS]
    if len(clear) != 1:
        raise _doubled(key, first, second)
    return clear[0]


def _doubled(key: str, first: Column, second: Column) -> ValueError:
    return ValueError(
        f"columns {first.title!r} and {second.title!r} both give {key}; rename or remove one"
    )
