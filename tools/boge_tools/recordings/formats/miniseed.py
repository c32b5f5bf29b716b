"""miniSEED 2 and 3, through pymseed: each unbroken trace as a single channel with its clock."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.extras import import_extra
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import Hints, NoSamples, Rate, SampleFile, Samples

# A sequence number, a quality code, 12 letters of names, a year, a day, an hour and a minute.
_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}.{4}[\0-\x17][\0-\x3b]|MS\x03", re.DOTALL)
_STEPS_BETWEEN_MARKS = 1 << 14


@dataclass
class _Trace:
    """Records of one source that follow on to within half a sample."""

    source: str
    start_ns: int
    rate_hz: float
    steps: int = 0
    marked_steps: "array[int]" = field(default_factory=lambda: array("q"))
    marked_bytes: "array[int]" = field(default_factory=lambda: array("q"))
    """Where some of its records start, so that a read need not start at the first."""

    def continues(self, record: Any, step: int) -> bool:
        late = (record.starttime - self.start_ns) * self.rate_hz / 1e9 - step
        return bool(record.samprate == self.rate_hz and abs(late) < 0.5)

    def add(self, steps: int, offset: int) -> None:
        if not self.steps or self.steps - self.marked_steps[-1] >= _STEPS_BETWEEN_MARKS:
            self.marked_steps.append(self.steps)
            self.marked_bytes.append(offset)
        self.steps += steps


def _library() -> Any:
    return import_extra("pymseed", "miniseed", "is miniSEED, which")


def starts_a_record(head: bytes) -> bool:
    """Whether a file that starts with `head` is miniSEED."""
    return _RECORD.match(head) is not None


def inspect(path: Path, hints: Hints) -> list[SampleFile]:
    """Describe a file's traces. `dataset` chooses among them, as `*Z` does."""
    traces, read_bytes = _traces(path)
    named = [(_name(trace.source), trace) for trace in traces]
    pattern = (hints.dataset or "*").upper()
    chosen = [(name, trace) for name, trace in named if fnmatchcase(name.upper(), pattern)]
    if not traces:
        raise NoSamples("holds no samples")
    if not chosen:
        raise NoSamples(f"has no trace that matches {hints.dataset!r}; its first is {named[0][0]}")
    unread = path.stat().st_size - read_bytes
    return [
        SampleFile(
            path=path,
            channels=1,
            steps=trace.steps,
            blocks=partial(_blocks, path, trace),
            rate=Rate(trace.rate_hz),
            clock=Clock(trace.start_ns, 0.5 / trace.rate_hz),
            channel_name=name,
            warning=f"is cut short or damaged: its last {unread:,} bytes are not read"
            * (unread > 0),
        )
        for name, trace in chosen
    ]


def _traces(path: Path) -> tuple[list[_Trace], int]:
    """The traces, and the bytes of sound records that they were found in."""
    pymseed = _library()
    traces: list[_Trace] = []
    newest: dict[str, _Trace] = {}
    offset = 0
    try:
        with pymseed.MS3Record.from_file(path) as records:
            for record in records:
                if record.samplecnt and record.samprate > 0:  # Logs have no rate.
                    trace = newest.get(source := record.sourceid)
                    if trace is None or not trace.continues(record, trace.steps):
                        trace = newest[source] = _Trace(source, record.starttime, record.samprate)
                        traces.append(trace)
                    trace.add(record.samplecnt, offset)
                offset += record.reclen
    except pymseed.MiniSEEDError:
        pass  # What came before the damage is sound, and the caller tells of the rest.
    return traces, offset


def _name(source: str) -> str:
    """NET.STA.LOC.CHA, as seismologists write it."""
    try:
        name = ".".join(_library().sourceid2nslc(source))
    except (ValueError, TypeError):
        name = source
    return "".join(filter(str.isprintable, name)) or "unnamed"


def _blocks(path: Path, trace: _Trace, start: int, stop: int) -> Iterator[Samples]:
    pymseed = _library()
    mark = bisect_right(trace.marked_steps, start) - 1
    step, offset = trace.marked_steps[mark], trace.marked_bytes[mark]
    pattern = re.sub(r"[][*?\\]", "?", trace.source)
    try:
        with pymseed.MS3Record.from_file(
            path, start_byte_offset=offset, sourceid=pattern
        ) as records:
            for record in records:
                if not trace.continues(record, step):
                    continue
                if step + record.samplecnt > start:
                    record.unpack_data()
                    yield np.array(record.np_datasamples[max(start - step, 0) : stop - step, None])
                if (step := step + record.samplecnt) >= stop:
                    return
    except pymseed.MiniSEEDError as error:
        raise InputError(f"is damaged: {error}") from None
