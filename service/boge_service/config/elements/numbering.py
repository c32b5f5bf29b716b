"""Which element and which input channel each row of a table is, counted from 0."""

from collections.abc import Sequence
from itertools import pairwise

from boge_service.tables.layout import Row
from boge_service.tables.table import Table


def numbers_in(table: Table, rows: Sequence[Row], key: str) -> list[int]:
    """A column in which every one of the rows must have a number of its own."""
    lines: dict[int, int] = {}
    for row in rows:
        number = table.whole(row, key)
        if number is None:
            raise table.error(row, f"{table.columns[key].title!r} is empty; give the {key} number")
        if number in lines:
            raise table.error(row, f"{key} {number} is already on line {lines[number]}")
        lines[number] = row.line
    return list(lines)


def element_of_each(
    table: Table, rows: Sequence[Row], numbers: Sequence[int], elements: int | None
) -> list[int]:
    """The elements that rising numbers stand for. `elements` is their total, if it is stated.

    A gap in the numbering may be a lost row, so only a stated total can excuse it.
    """
    if elements is not None and elements > len(rows):
        return _some_of(table, rows, numbers, elements)
    if elements is None:
        for row, (before, number) in zip(rows[1:], pairwise(numbers), strict=True):
            if number != before + 1:
                raise table.error(
                    row,
                    f"the numbering jumps from {before} to {number}; add the missing rows, or "
                    f"set array.elements (to {len(rows)}, if the table is complete)",
                )
    return list(range(len(rows)))


def _some_of(table: Table, rows: Sequence[Row], numbers: Sequence[int], elements: int) -> list[int]:
    bases = [base for base in (0, 1) if numbers[0] >= base and numbers[-1] - base < elements]
    if not bases:
        row, number = (rows[0], numbers[0]) if numbers[0] < 0 else (rows[-1], numbers[-1])
        raise table.error(row, f"element {number} is not among array.elements = {elements}")
    if len(bases) > 1:
        raise table.error(
            rows[0],
            f"only {len(rows)} of the {elements} elements are listed, so they could count from 0 "
            f"or from 1; add a row for element 0, or for element {elements}",
        )
    return [number - bases[0] for number in numbers]


def bases_differ(table: Table) -> bool:
    """Whether the elements count from 0 while the channels seem to count from 1."""
    channels = [each for row in table.rows if (each := table.whole(row, "channel")) is not None]
    from_one = bool(channels) and min(channels) >= 1 and max(channels) <= len(table.rows)
    return from_one and table.whole(table.rows[0], "element") == 0


def first_channel(table: Table, lowest_used: int) -> int:
    """The number that the table gives to the input's first channel."""
    listed = [table.whole(row, "channel") for row in table.rows]
    channels = [channel for channel in listed if channel is not None]
    lowest, highest = min(channels), max(channels)
    if lowest < -1 and len(set(channels)) == highest - lowest + 1:
        # A fibre's table may list every channel, those before its zero mark included.
        return lowest
    if lowest_used <= 0 or 0 in channels:
        return 0
    if highest <= len(table.rows):
        return 1
    if table.whole(table.rows[0], "element") == 1:
        raise table.error(
            table.header,
            f"the channels run from {lowest_used} to {highest}, so they could count from 0 or "
            "from 1; set array.first_channel to the number of the input's first channel",
        )
    return 0
