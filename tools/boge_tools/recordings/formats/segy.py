"""SEG-Y, through segyio. A field record's traces are the channels, and records follow in time."""

import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge.typing import Integers
from boge_service.config.sections import MAX_CHANNELS
from boge_tools.extras import import_extra
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import (
    Hints,
    NoSamples,
    Rate,
    SampleFile,
    Samples,
    spans,
)
from boge_tools.recordings.formats.flat import Extent

_TEXT_BYTES, _HEADER_BYTES, _TRACE_HEADER_BYTES = 3200, 3600, 240
# By format code. segyio does not decode the 3-byte and fixed-point ones.
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
_UNREAD_CODES = (4, 7, 15)
# The standard's byte numbers in a trace header, which are segyio's keys.
_RECORD, _CHANNEL, _DELAY_MS, _STEPS, _INTERVAL_US, _TIME_BASIS = 9, 13, 109, 115, 117, 167
_TIME = (157, 159, 161, 163, 165)
_GMT, _UTC = 2, 4
_UNTIMED = "its records state no times, so they are read as following straight on"


def byte_order(path: Path, head: bytes) -> str | None:
    """The byte order of a SEG-Y file that starts with `head`. None for any other file."""
    if len(head) < _HEADER_BYTES:
        return None
    text = head[:_TEXT_BYTES]
    # SEG-Y has no signature. Its text header is mostly spaces, in EBCDIC or ASCII.
    marked = max(text.count(b"\x40"), text.count(b" ")) > _TEXT_BYTES // 4 or text[0] in b"C\xc3"
    for order in "><":
        code, trace_bytes, first = _layout(head, order)
        if code in _SAMPLE_BYTES or code in _UNREAD_CODES:
            fits = not (path.stat().st_size - first) % trace_bytes
            readable = any(text.decode(each).isprintable() for each in ("cp037", "latin-1"))
            named = path.suffix.lower() in (".sgy", ".segy")
            if named or (marked and readable) or (fits and (marked or _repeats_length(head))):
                return order
    return None


def _layout(head: bytes, order: str) -> tuple[int, int, int]:
    """The format code, the size of a trace, and the offset of the first."""
    steps, code = struct.unpack_from(order + "H2xH", head, 3220)
    (texts,) = struct.unpack_from(order + "h", head, 3504)
    trace_bytes = _TRACE_HEADER_BYTES + steps * _SAMPLE_BYTES.get(code, 4)
    return code, trace_bytes, _HEADER_BYTES + max(texts, 0) * _TEXT_BYTES


def _repeats_length(head: bytes) -> bool:
    """Whether the first trace's header agrees with the file's."""
    at = _HEADER_BYTES + _STEPS - 1
    return head[3220:3222] == head[at : at + 2] and int.from_bytes(head[3220:3222]) not in (
        0,
        0xFFFF,
    )


@contextmanager
def _open(path: Path) -> Iterator[tuple[Any, bool]]:
    """The file, and whether it is cut. segyio refuses a cut one, so it gets a trimmed copy."""
    segyio = import_extra("segyio", "segy", "is SEG-Y, which")
    head = Extent(path).head(_HEADER_BYTES + _TRACE_HEADER_BYTES)
    order = byte_order(path, head) or ">"
    code, trace_bytes, first = _layout(head, order)
    if code in _UNREAD_CODES:
        raise InputError(f"is SEG-Y with samples in format {code}; convert them to IEEE floats")
    opener = partial(segyio.open, ignore_geometry=True, endian="big" if order == ">" else "little")
    traces = (path.stat().st_size - first) // trace_bytes
    if traces < 1:
        raise NoSamples("holds no samples")
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        try:
            file, was_cut = opener(path), False
        except RuntimeError:
            copy = stack.enter_context(tempfile.NamedTemporaryFile())
            shutil.copyfile(path, copy.name)
            copy.truncate(first + traces * trace_bytes)
            file, was_cut = opener(copy.name), True
        with file:
            yield file, was_cut


def inspect(path: Path, hints: Hints) -> list[SampleFile]:
    """Describe a SEG-Y file: one run for each series of records that follow on."""
    with _open(path) as (file, was_cut):
        channels, steps = _channels(file), len(file.samples)
        records, spare = divmod(file.tracecount, channels)
        rate = _rate(path, file)
        starts = list(_run_starts(file, channels, steps / rate.hz if rate else 0.0))
        untimed = records > 1 and _clock(file.header[0]) == _clock(file.header[channels])
    warning = f"is cut short: it holds {records:,} whole records of {channels} traces"
    return [
        SampleFile(
            path=path,
            channels=channels,
            steps=(stop - first) * steps,
            blocks=partial(_blocks, path, channels, first),
            rate=rate,
            clock=clock,
            warning=warning if was_cut or spare else "",
            guesses=(_UNTIMED,) * untimed,
        )
        for (first, clock), (stop, _) in pairwise([*starts, (records, None)])
    ]


def _fields(file: Any, keys: tuple[int, ...], traces: slice) -> Integers:
    return np.column_stack([file.attributes(key)[traces] for key in keys])


def _channels(file: Any) -> int:
    """The traces in each record, as the first traces' headers show it."""
    fields = _fields(file, (_RECORD, _CHANNEL, *_TIME), slice(0, MAX_CHANNELS + 1))
    record, channel, time = (fields != fields[0])[:, 0], fields[:, 1], fields[:, 2:]
    later = (time != time[0]).any(axis=1)
    if record[1:2].any() or later[1:2].any():
        if not (record | later)[2:].all():
            raise InputError("has its traces sorted by channel; sort them by field record")
        record[:] = False  # Some writers give every trace a record number of its own.
    ends = record | later
    if len(channel) > 1 and channel[1] != channel[0]:
        ends[1:] |= channel[1:] == channel[0]
    if ends.any():
        return int(ends.argmax())
    stated = file.bin[3213]
    numbered = len(set(channel.tolist())) == file.tracecount
    return int(
        stated if stated > 1 and not (file.tracecount % stated or numbered) else file.tracecount
    )


def _run_starts(file: Any, channels: int, record_s: float) -> Iterator[tuple[int, Clock | None]]:
    """The first record of each run, and its clock. Checks that all the records are alike."""
    layout, first, start = None, 0, None
    for record in range(file.tracecount // channels):
        traces = slice(record * channels, (record + 1) * channels)
        channel, steps, *time = _fields(file, (_CHANNEL, _STEPS, *_TIME), traces).T
        layout = channel - channel[0] if layout is None else layout
        if not np.isin(steps & 0xFFFF, (0, len(file.samples) & 0xFFFF)).all():
            raise InputError("has traces of different lengths; give them all one length")
        if (channel - channel[0] != layout).any() or np.ptp(time, axis=1).any():
            raise InputError(
                f"has records that differ: from trace {traces.start + 1:,}, they are not the "
                f"{channels} channels of the first record"
            )
        clock = _clock(file.header[traces.start])
        moved = start and clock and clock != start
        late_s = (clock.start_ns - start.start_ns) / 1e9 if moved and clock and start else None
        if not record or (late_s is not None and abs(late_s - (record - first) * record_s) >= 1):
            first, start = record, clock
            yield record, clock


def _rate(path: Path, file: Any) -> Rate | None:
    if file.bin[3501] >= 2:  # Revision 2 may state the interval exactly.
        order = ">" if file.endian == "big" else "<"
        (exact_us,) = struct.unpack(order + "d", Extent(path, 3272).head(8))
        if 1e-2 <= exact_us <= 1e6:
            return Rate(1e6 / exact_us)
    stated = {each & 0xFFFF for each in (file.bin[3217], file.header[0][_INTERVAL_US])} - {0}
    if not stated:
        return None
    interval_us = file.header[0][_INTERVAL_US] & 0xFFFF or max(stated)
    doubt = "the first trace's interval, which the file's header contradicts" * (len(stated) > 1)
    return Rate(1e6 / interval_us, 1e6 / interval_us / (interval_us + 1), doubt)


def _clock(header: Any) -> Clock | None:
    year, day, hour, minute, second = (header[key] for key in _TIME)
    if not 1 <= day <= 366 or not 0 < year < 2200:
        return None
    year += 0 if year > 1900 else 1900 if year > 69 else 2000
    zone = UTC if header[_TIME_BASIS] in (_GMT, _UTC) else None
    with suppress(ValueError):
        moment = datetime(year, 1, 1, hour, minute, second, tzinfo=zone)
        return Clock.at(moment + timedelta(day - 1, milliseconds=header[_DELAY_MS]), 1.0)
    return None


def _blocks(path: Path, channels: int, origin: int, start: int, stop: int) -> Iterator[Samples]:
    with _open(path) as (file, _):
        steps = len(file.samples)
        for record in range(start // steps, -(-stop // steps)):
            within = max(start - record * steps, 0), min(stop - record * steps, steps)
            trace = (origin + record) * channels
            for first, last in spans(*within, channels * file.dtype.itemsize):
                block = np.empty((channels, last - first), file.dtype)
                for channel, row in enumerate(block):
                    row[:] = file.trace[trace + channel, first:last]
                yield block.T
