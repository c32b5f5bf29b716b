"""Puts an element table's columns together into one account of the elements."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boge.array import MAX_ELEMENTS
from boge.errors import InputError
from boge.typing import Floats, Mask
from boge_service.config.elements import links, numbering
from boge_service.config.elements.positions import read_positions
from boge_service.config.elements.responses import read_responses
from boge_service.config.elements.vocabulary import EXCLUDED_WORDS, REFERENCE_WORDS, VOCABULARY
from boge_service.config.geodesy import Origin
from boge_service.tables.layout import Row
from boge_service.tables.table import Table, read_table


@dataclass(frozen=True, eq=False, kw_only=True)
class ElementTable:
    """What a table says about each element, in cable order and counted from 0."""

    positions_m: Floats
    """(elements, 3) as x east, y north, z up. NaN where the table gives none."""
    origin: Origin | None
    """What its latitudes and longitudes were projected about. None for a table in metres."""
    sigma_m: dict[int, float]
    depths_m: tuple[float | None, ...] | None
    """From a column called depth, in rows with or without a position."""
    depth_sigmas_m: dict[int, float]
    link_lengths_m: tuple[float, ...] | None
    why_no_links: str
    link_tolerances: tuple[float | None, ...] | None
    responses: dict[str, tuple[float, ...]]
    """The channels' delays, gains and phases, under their [array] keys."""
    references: tuple[int, ...]
    excluded: tuple[int, ...]
    channels: tuple[int, ...] | None
    channel_base_in_doubt: bool
    """The channels were taken to count from 1, which holds only if the input has no others."""
    notes: tuple[str, ...]
    """How the table was understood, wherever that took judgement."""

    @property
    def elements(self) -> int:
        """The number of elements."""
        return len(self.positions_m)


def read_element_table(
    path: Path,
    *,
    elements: int | None = None,
    columns: Sequence[str] | None = None,
    first_channel: int | None = None,
    origin: Origin | None = None,
) -> ElementTable:
    """Read a table of elements. The options are the [array] keys of the same names."""
    table = read_table(path, VOCABULARY, columns)
    notes = [f"these columns are not used: {', '.join(table.ignored)}"] if table.ignored else []
    if table.remark and table.remark.covers_all:
        notes.append(f"lengths are in {table.remark.unit}, as line {table.remark.line} says")
    _sort_by_element(table)
    marked = np.array([_is_reference(table, row) for row in table.rows])
    surveyed, placeholders, origin = read_positions(table, marked, origin, notes)
    kept = _kept(table, placeholders, elements, notes)
    rows, surveyed = table.rows[kept], surveyed[kept]
    by_element = _by_element(table, rows, elements, notes)
    found, why_no_links = _links(table, rows, surveyed, complete=(elements or 0) <= len(rows))
    total = len(found.lengths_m) + 1 if found else max(elements or 0, len(rows))
    if not 3 <= total <= MAX_ELEMENTS:
        raise InputError(f"{path} gives {total} elements; an array has from 3 to {MAX_ELEMENTS}")
    positions = np.full((total, 3), np.nan)
    positions[list(by_element)] = surveyed
    excluded = _excluded(table, by_element)
    channels = _channels(table, kept, total, excluded, first_channel, notes)
    return ElementTable(
        positions_m=positions,
        origin=origin,
        sigma_m=_sigmas(table, by_element, "sigma"),
        depths_m=_depths(table, by_element, total),
        depth_sigmas_m=_sigmas(table, by_element, "depth_sigma"),
        link_lengths_m=tuple(found.lengths_m) if found else None,
        why_no_links=why_no_links,
        link_tolerances=_tolerances(table, found),
        responses=read_responses(table, by_element, total),
        references=_references(table, by_element, positions),
        excluded=excluded,
        channels=channels,
        channel_base_in_doubt=first_channel is None and numbering.bases_differ(table),
        notes=tuple(notes),
    )


def _sort_by_element(table: Table) -> None:
    if "element" in table.columns:
        numbers = numbering.numbers_in(table, table.rows, "element")
        table.rows = [table.rows[at] for at in np.argsort(numbers)]


def _kept(table: Table, placeholders: Mask, elements: int | None, notes: list[str]) -> slice:
    """Placeholders at the ends are lead-in cable, unless something counts them as elements."""
    real = np.flatnonzero(~placeholders)
    if not len(real) or elements == len(table.rows) or links.length_column(table):
        return slice(0, len(table.rows))
    kept = slice(int(real[0]), int(real[-1]) + 1)
    if dropped := len(table.rows) - len(table.rows[kept]):
        notes.append(f"{dropped} rows of zeros at the ends are placeholders, not elements")
    return kept


def _by_element(
    table: Table, rows: Sequence[Row], elements: int | None, notes: list[str]
) -> dict[int, Row]:
    if "element" not in table.columns:
        return dict(enumerate(rows))
    numbers = numbering.numbers_in(table, rows, "element")
    if elements is None and rows[0] is table.rows[0] and numbers[0] not in (0, 1):
        raise table.error(
            rows[0],
            f"the numbering starts at {numbers[0]}, not at 0 or 1; add the missing rows, or set "
            f"array.elements (to {len(rows)}, if the table is complete)",
        )
    indices = numbering.element_of_each(table, rows, numbers, elements)
    if indices != numbers:
        notes.append(
            f"its elements {numbers[0]} to {numbers[-1]} are {indices[0]} to {indices[-1]} in the "
            "configuration and in all output"
        )
    return dict(zip(indices, rows, strict=True))


def _links(
    table: Table, rows: Sequence[Row], positions_m: Floats, complete: bool
) -> tuple[links.Links | None, str]:
    """The links, or why the table does not give them."""
    key = links.length_column(table)
    if key and (complete or "element" not in table.columns):
        return links.stated_links(table, rows, key), ""
    if not complete:
        return None, f"{table.path} lists only {len(rows)} of the elements"
    missing = np.isnan(positions_m[:, 0])
    if missing.all():
        return None, f"{table.path} has no column of link lengths, and no positions"
    if missing.any():
        row = rows[int(np.argmax(missing))]
        return None, str(table.error(row, "there is no position to take link lengths from"))
    return links.surveyed_links(table, rows, positions_m), ""


def _tolerances(table: Table, found: links.Links | None) -> tuple[float | None, ...] | None:
    if "tolerance" not in table.columns:
        return None
    if found is None:
        raise table.error(table.header, "a tolerance column needs the link lengths beside it")
    return tuple(
        links.tolerance(table, row, length)
        for row, length in zip(found.rows, found.lengths_m, strict=True)
    )


def _status(table: Table, row: Row) -> str:
    return (table.text(row, "status") or "").lower()


def _is_reference(table: Table, row: Row) -> bool:
    return table.flag(row, "reference", REFERENCE_WORDS) or _status(table, row) in REFERENCE_WORDS


def _references(table: Table, rows: dict[int, Row], positions_m: Floats) -> tuple[int, ...]:
    references = tuple(element for element, row in rows.items() if _is_reference(table, row))
    for element in references:
        if np.isnan(positions_m[element, 0]):
            raise table.error(
                rows[element], "this row is marked as a reference but has no position"
            )
    return references


def _depths(table: Table, rows: dict[int, Row], elements: int) -> tuple[float | None, ...] | None:
    if "depth" not in table.columns:
        return None
    level = [key for key in ("x", "y", "longitude", "latitude") if key in table.columns]

    def depth(row: Row) -> float | None:
        cells = [table.text(row, key) for key in (*level, "depth")]
        zeros = level and all(cell and not cell.strip("0.,+-") for cell in cells)
        return None if zeros else table.number(row, "depth")

    return tuple(depth(rows[at]) if at in rows else None for at in range(elements))


def _sigmas(table: Table, rows: dict[int, Row], key: str) -> dict[int, float]:
    sigmas = {}
    for element, row in rows.items():
        if (sigma := table.number(row, key)) is not None:
            if sigma < 0:
                raise table.error(row, f"{key} is {sigma:g} m; it cannot be below 0")
            sigmas[element] = sigma
    return sigmas


def _excluded(table: Table, rows: dict[int, Row]) -> tuple[int, ...]:
    enabled = {element: table.flag(row, "enabled") for element, row in rows.items()}
    # A column of ticks and blanks says no with a blank.
    no = None if "enabled" in table.columns and False not in enabled.values() else False
    return tuple(
        element
        for element, row in rows.items()
        if table.flag(row, "excluded", EXCLUDED_WORDS)
        or enabled[element] is no
        or _status(table, row) in EXCLUDED_WORDS
    )


def _channels(
    table: Table,
    kept: slice,
    elements: int,
    excluded: Sequence[int],
    first: int | None,
    notes: list[str],
) -> tuple[int, ...] | None:
    rows = table.rows[kept]
    if "channel" not in table.columns:
        # Dropped placeholder rows still stand for channels of the input.
        dropped = len(table.rows) > len(rows) == elements
        return tuple(range(kept.start, kept.stop)) if dropped else None
    if len(rows) < elements:
        raise table.error(table.header, f"a channel column needs a row for all {elements} elements")
    ignored = set(excluded)
    heard = [row for element, row in enumerate(rows) if element not in ignored]
    numbers = numbering.numbers_in(table, heard, "channel")
    if first is None:
        first = numbering.first_channel(table, min(numbers, default=0))
    for row, number in zip(heard, numbers, strict=True):
        if number < first:
            raise table.error(row, f"channel {number} is below the first channel, {first}")
    notes.append(f"its channel {first} is the input's first (array.first_channel changes that)")
    # An excluded element may have no channel; any will do, since it is not listened to.
    return tuple(max((table.whole(row, "channel") or 0) - first, 0) for row in rows)
