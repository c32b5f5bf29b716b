"""The readings file of a towed array, and its readings' places among a recording's frames."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from boge.errors import InputError
from boge_service.config.elements.vocabulary import VOCABULARY
from boge_service.config.headings import DEGREES
from boge_service.config.layout import Row
from boge_service.config.table import Table, read_table
from boge_service.config.text import read_text
from boge_service.feeds.native import VERSION, reading_from_map
from boge_service.messages import Frame, Reading, ReferenceFix
from boge_service.stages.readings import sensor_of

MAX_FILE_BYTES = 256 << 20
_WHOLE_COLUMNS = ("sample", "element", "link")
_COLUMNS = {
    "sample": "sample index, sample count",
    "element": "element index",
    "link": "link index",
    **{key: VOCABULARY[key] for key in ("x", "y", "z", "depth")},
    "heading": "",
    "sigma_m": "",
    "sigma_deg": "heading sigma, sigma heading",
}
_JSON_START = re.compile(r"^[\s\[]*\{", re.MULTILINE)
# What may stand between objects, so that one JSON array reads as JSON lines do.
_BETWEEN = re.compile(r"(?:[\s,\[\]]+|(?:#|//).*)*+")
_SAMPLE = attrgetter("sample")


def read_readings(path: Path, elements: int) -> tuple[Reading, ...]:
    """The reference positions and headings in JSON or a table, in order of sample."""
    text = read_text(path, MAX_FILE_BYTES)
    is_json = _JSON_START.search(text[:4096])
    readings = []
    for line, values in _json_maps(path, text) if is_json else _table_maps(path):
        try:
            readings.append(_reading(values, elements))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if not readings:
        raise InputError(f"{path} holds no readings")
    return tuple(sorted(readings, key=_SAMPLE))


def readings_between(readings: Sequence[Reading], start: int, stop: int) -> tuple[Reading, ...]:
    """Those from sample `start` up to `stop`, after each sensor's last one before them."""
    first, last = (bisect_left(readings, sample, key=_SAMPLE) for sample in (start, stop))
    latest = {sensor_of(reading): reading for reading in readings[:first]}
    return (*sorted(latest.values(), key=_SAMPLE), *readings[first:last])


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


def _sensor(reading: Reading) -> tuple[str, int]:
    if isinstance(reading, ReferenceFix):
        return "element", reading.element
    return "link", reading.link


def _reading(values: dict[str, Any], elements: int) -> Reading:
    if values.get("v", VERSION) != VERSION:
        raise InputError(f"v must be {VERSION}; got {values['v']!r:.40}")
    if ("element" in values) == ("link" in values):
        raise InputError("give either element, for a position, or link, for a heading")
    reading = reading_from_map("reference" if "element" in values else "heading", values)
    part, index = _sensor(reading)
    last = elements - 1 - (part == "link")
    if index > last:
        raise InputError(f"there is no {part} {index}; they count from 0 to {last}")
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


def _table_maps(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    table = read_table(path, _COLUMNS)
    if "z" in table.columns and "depth" in table.columns:
        raise table.error(table.header, "z and depth both give the height; remove one")
    for row in table.rows:
        values: dict[str, Any] = {key: table.whole(row, key) for key in _WHOLE_COLUMNS}
        # A single column called sigma may serve both kinds of row.
        filled = [key for key in ("sigma_m", "sigma_deg") if table.text(row, key)] or ["sigma_m"]
        if values["link"] is None:
            values["position_m"] = _position(table, row)
            values["sigma_m"] = table.number(row, filled[0])
        else:
            values["heading_deg"] = table.number(row, "heading", DEGREES)
            values["sigma_deg"] = table.number(row, filled[-1], DEGREES)
        yield row.line, {key: value for key, value in values.items() if value is not None}


def _position(table: Table, row: Row) -> list[float]:
    height = [key for key in ("z", "depth") if key in table.columns]
    position = []
    for key in ("x", "y", *height):
        if (value := table.number(row, key)) is None:
            raise table.error(row, f"{key} is missing; give a position, or a link and a heading")
        position.append(0.0 - value if key == "depth" else value)
    return position
