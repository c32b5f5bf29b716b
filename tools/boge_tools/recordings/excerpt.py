"""`--from` and `--to`: a part of a recording, which keeps the whole one's sample count."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import NamedTuple

from boge.errors import InputError
from boge_service.feeds.ordering import NEAR_S
from boge_service.stages.readings import LatestReadings
from boge_tools.recordings.assembly.timeline import Placed
from boge_tools.recordings.formats import naming
from boge_tools.recordings.formats.clock import iso_utc, unix_ns
from boge_tools.recordings.formats.contract import SampleFile
from boge_tools.recordings.formats.stored import StoredFile
from boge_tools.recordings.recording import Recording

_DAY_NS = 86_400 * 10**9


@dataclass(frozen=True)
class Moment:
    """An option's value: seconds into the recording, a date and time, or a time of day."""

    option: str
    value: float | datetime | time

    @classmethod
    def parse(cls, option: str, text: str | None) -> "Moment | None":
        """None if the option was not given."""
        if text is None:
            return None
        text = text.strip().upper()
        with suppress(ValueError):
            if re.match(r"\d\d:\d\d", text):
                return cls(option, time.fromisoformat(text))
            if re.match(r"\d{4}-\d\d|\d{8}T", text):
                return cls(option, datetime.fromisoformat(text))
            if 0 <= (seconds := float(text.removesuffix("S"))) < math.inf:
                return cls(option, seconds)
        raise InputError(
            f"{option} must be seconds from the start, such as 90.5, or a clock time, such as "
            f"2023-04-05T14:00:00Z or 14:00:00; got {text!r:.60}"
        )


class _Stretch(NamedTuple):
    """Samples with no break in them."""

    position: int
    steps: int
    sample: int
    """From the start of the recording."""
    time_ns: int | None


def excerpt(recording: Recording, start: Moment | None, stop: Moment | None) -> Recording:
    """The part between two moments. Raises `InputError` if it holds no samples."""
    if start is None and stop is None:
        return recording
    first = 0 if start is None else _position(recording, start)
    last = recording.steps if stop is None else _position(recording, stop)
    if first >= last:
        options = " and ".join(each.option for each in (start, stop) if each)
        raise InputError(f"{options} would leave no samples; {_extent(recording)}")
    files, earlier = [], LatestReadings()
    for reading in recording.stored_readings(0, first):
        earlier.add(reading)
    for position, sample, file in recording.files:
        low, high = max(first - position, 0), min(last - position, file.steps)
        if low < high:
            rate = recording.sample_rate_hz
            part = (
                file.part(low, high) if isinstance(file, StoredFile) else file.part(low, high, rate)
            )
            files.append(Placed(position + low - first, sample + low, part))
    part_of = replace(recording, files=tuple(files), steps=last - first)
    return part_of.with_earlier_readings(earlier).during(0, last - first)


def _position(recording: Recording, moment: Moment) -> int:
    """The first stored time step at or after the moment."""
    rate_hz, target = recording.sample_rate_hz, moment.value
    target_ns = None if isinstance(target, float) else _target_ns(recording, moment.option, target)
    for stretch in _stretches(recording):
        if isinstance(target, float):
            into = target * rate_hz - stretch.sample
        elif target_ns is not None and stretch.time_ns is not None:
            into = (target_ns - stretch.time_ns) * rate_hz / 1e9
        else:
            continue
        if into < stretch.steps - 0.5:
            whole_frames = isinstance(recording.files[0].file, StoredFile)
            return stretch.position + (0 if whole_frames else round(max(into, 0)))
    return recording.steps


def _target_ns(recording: Recording, option: str, target: datetime | time) -> int:
    times_ns = (each.time_ns for each in _stretches(recording) if each.time_ns is not None)
    if (start_ns := next(times_ns, None)) is None:
        raise InputError(f"{option} is a clock time, but the recording has no clock; give seconds")
    if isinstance(target, datetime):
        return unix_ns(target)
    # The first such time within the recording, or else the one nearest to its start.
    ahead_ns = (unix_ns(datetime.combine(date(1970, 1, 2), target)) - start_ns) % _DAY_NS
    within = ahead_ns <= max(max(times_ns, default=start_ns) - start_ns, _DAY_NS // 2)
    return start_ns + ahead_ns - (0 if within else _DAY_NS)


def _stretches(recording: Recording) -> Iterator[_Stretch]:
    elapsed, due = 0, None
    for position, sample, file in recording.files:
        if isinstance(file, SampleFile):
            yield _Stretch(
                position, file.steps, sample, file.clock.start_ns if file.clock else None
            )
            continue
        with naming(file.path):
            for header, values in file.outline():
                first = values["first_sample"]
                # Time runs on through a gap and back over a repeat, but not back at a restart.
                leap = 0 if due is None else first - due
                elapsed += leap if leap >= -NEAR_S * header.sample_rate_hz else 0
                yield _Stretch(
                    position + header.position, header.steps, elapsed, values.get("time_ns")
                )
                elapsed, due = elapsed + header.steps, first + header.steps


def _extent(recording: Recording) -> str:
    stretches = _stretches(recording)
    first = next(stretches)
    last = (deque(stretches, 1) or [first])[0]
    rate_hz = recording.sample_rate_hz
    length = f"the recording runs for {(last.sample + last.steps) / rate_hz:,.1f} s"
    if first.time_ns is None or last.time_ns is None:
        return length
    end_ns = last.time_ns + round(last.steps / rate_hz * 1e9)
    return f"{length}, from {iso_utc(first.time_ns)} to {iso_utc(end_ns)}"
