"""A file of readings, and its readings' places among a recording's frames."""

import json
import re
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_service.config.elements.vocabulary import VOCABULARY
from boge_service.config.geodesy import Origin
from boge_service.feeds.native import VERSION, reading_from_map
from boge_service.messages import Frame, Reading, SourceFix
from boge_service.stages.readings import place_on_cable, sensor_of
from boge_service.tables.headings import DEGREES
from boge_service.tables.layout import Row
from boge_service.tables.table import Table, read_table
from boge_service.tables.text import is_unicode, read_text

MAX_FILE_BYTES = 256 << 20
_WHOLE_COLUMNS = ("sample", "element", "link")
_COLUMNS = {
    "sample": "sample index, sample count",
    "element": "element index",
    "link": "link index",
    **{key: VOCABULARY[key] for key in ("x", "y", "z", "depth", "latitude", "longitude")},
    "source": "source name, shot, shot name, ship, vessel, boat",
    "heading": "",
    "sigma_m": "",
    "sigma_deg": "heading sigma, sigma heading",
}
_JSON_START = re.compile(r"^[\s\[]*\{", re.MULTILINE)
# What may stand between objects, so that one JSON array reads as JSON lines do.
_BETWEEN = re.compile(r"(?:[\s,\[\]]+|(?:#|//).*)*+")
# Before a part of a recording, this many of a source's fixes may belong to sound still on its way.
_EARLIER_FIXES = 16
_SAMPLE = attrgetter("sample")


def read_readings(
    path: Path,
    elements: int,
    origin: Origin | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> tuple[Reading, ...]:
    """The readings in JSON or a table, in order of sample."""
    text = read_text(path, MAX_FILE_BYTES)
    is_json = _JSON_START.search(text[:4096])
    readings = []
    for line, values in _json_maps(path, text) if is_json else _table_maps(path, origin):
        try:
            readings.append(_reading(values, elements))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not readings:
        raise InputError(f"{path} holds no readings")
    names = (each.source for each in readings if isinstance(each, SourceFix))
    if (name := next((each for each in names if not each.isascii()), "")) and not is_unicode(path):
        warn(
            f"{path} is not UTF-8, so {name!r} is read as Windows-1252; if wrong, save it as UTF-8"
        )
    return tuple(sorted(readings, key=_SAMPLE))


def readings_between(readings: Sequence[Reading], start: int, stop: int) -> tuple[Reading, ...]:
    """Those from sample `start` up to `stop`, after each sensor's last one before them."""
    first, last = (bisect_left(readings, sample, key=_SAMPLE) for sample in (start, stop))
    latest: dict[Hashable, list[Reading]] = {}
    for reading in readings[:first]:
        kept = latest.setdefault(sensor_of(reading), [])
        kept.append(reading)
        del kept[: -_EARLIER_FIXES if isinstance(reading, SourceFix) else -1]
    return (*sorted(chain(*latest.values()), key=_SAMPLE), *readings[first:last])


class ReadingQueue:
    """Hands out each reading once, just before the frame that holds its sample."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._readings = readings
        self._next = 0

    def among(self, messages: Iterable[Frame | Reading]) -> Iterator[Frame | Reading]:
        """The messages, with the readings that fall due put in."""
        for message in messages:
            if isinstance(message, Frame):
                end = message.first_sample + len(message.samples)
                due = bisect_left(self._readings, end, lo=self._next, key=_SAMPLE)
                yield from self._readings[self._next : due]
                self._next = due
            yield message


def _topic(values: dict[str, Any]) -> str:
    if "element" in values and "link" not in values:
        return "depth" if "depth_m" in values and "position_m" not in values else "reference"
    if "element" not in values and ("link" in values or "source" in values):
        return "heading" if "link" in values else "source"
    raise InputError(
        "give either element, for a position or a depth, or link, for a heading, or source"
    )


def _reading(values: dict[str, Any], elements: int) -> Reading:
    if values.get("v", VERSION) != VERSION:
        raise InputError(f"v must be {VERSION}; got {values['v']!r:.40}")
    reading = reading_from_map(_topic(values), values)
    if (place := place_on_cable(reading, elements)) and place[1] > place[2]:
        raise InputError("there is no {} {}; they count from 0 to {}".format(*place))
    return reading


def _json_maps(path: Path, text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder, line, start, end = json.JSONDecoder(), 1, 0, 0
    while (between := _BETWEEN.match(text, end)) and between.end() < len(text):
        line += text.count("\n", start, between.end())
        start = between.end()
        try:
            values, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise InputError(f"{path}, line {line}: not valid JSON ({cause})") from None
        if not isinstance(values, dict):
            raise InputError(f"{path}, line {line}: each reading must be a JSON object")
        yield line, {key: value for key, value in values.items() if value is not None}


def _table_maps(path: Path, origin: Origin | None) -> Iterator[tuple[int, dict[str, Any]]]:
    table = read_table(path, _COLUMNS)
    for row in table.rows:
        values: dict[str, Any] = {key: table.whole(row, key) for key in _WHOLE_COLUMNS}
        # A single column called sigma may serve both kinds of row.
        filled = [key for key in ("sigma_m", "sigma_deg") if table.text(row, key)] or ["sigma_m"]
        if values["link"] is None:
            values |= _place(table, row, origin, on_cable=values["element"] is not None)
            values["source"] = table.text(row, "source")
            values["sigma_m"] = table.number(row, filled[0])
        else:
            values["heading_deg"] = table.number(row, "heading", DEGREES)
            values["sigma_deg"] = table.number(row, filled[-1], DEGREES)
        yield row.line, {key: value for key, value in values.items() if value is not None}


def _place(table: Table, row: Row, origin: Origin | None, *, on_cable: bool) -> dict[str, Any]:
    """The row's position, or an element's depth alone."""
    z, depth = table.number(row, "z"), table.number(row, "depth")
    if z is not None and depth is not None:
        raise table.error(row, "z and depth both give the height; remove one")
    z = z if depth is None else 0.0 - depth
    level = {key: table.number(row, key) for key in ("x", "y")}
    if level["x"] is None and level["y"] is None:
        if table.text(row, "latitude") or table.text(row, "longitude"):
            level = _projected(table, row, origin)
        elif on_cable and depth is not None:
            return {"depth_m": depth}
    position = level | {"z": z if {"z", "depth"} & set(table.columns) else 0.0}
    for key, value in position.items():
        if value is None:
            key = "depth" if key == "z" and key not in table.columns else key
            raise table.error(row, f"{key} is missing; give a position, or a link and a heading")
    return {"position_m": list(position.values())}


def _projected(table: Table, row: Row, origin: Origin | None) -> dict[str, float | None]:
    latitude = table.degrees(row, "latitude", "NS")
    longitude = table.degrees(row, "longitude", "EW")
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        raise table.error(row, "give a latitude within ±90 and a longitude within ±360")
    if origin is None:
        raise table.error(row, "a latitude and longitude need array.origin, where x = y = 0")
    x, y = origin.east_north_m(np.array([latitude]), np.array([longitude]))[0].tolist()
    return {"x": x, "y": y}
