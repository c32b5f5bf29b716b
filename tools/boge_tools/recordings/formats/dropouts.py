"""Breaks inside an interrogator's file, which show only in its array of times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from boge_tools.recordings.formats.clock import JITTER_S
from boge_tools.recordings.formats.contract import Rate, SampleFile, spans


def split_at_dropouts(file: SampleFile, times: Any, span_s: float) -> list[SampleFile]:
    """The file's unbroken runs. `times` has a number for each step, in any unit, over `span_s`."""
    origin = times[0]
    units = float(times[file.steps - 1] - origin)
    if file.clock is None or not units > 0:
        return [file]
    unit_s = span_s / units
    jumps = dict(_jumps(times, file.steps, JITTER_S / unit_s))
    if not jumps:
        return [file]
    rate_hz = (file.steps - 1 - len(jumps)) / (span_s - unit_s * sum(jumps.values()))
    # The times' own precision is no better than this.
    rate = Rate(float(f"{rate_hz:.6g}"))
    return [
        replace(
            file.part(start, stop, rate.hz),
            rate=rate,
            clock=file.clock.after(float(times[start] - origin) * unit_s),
        )
        for start, stop in pairwise([0, *jumps, file.steps])
    ]


def _jumps(times: Any, steps: int, jitter: float) -> Iterator[tuple[int, float]]:
    """Each step that comes late, and the time since the one before it."""
    for first, last in spans(0, steps - 1, times.dtype.itemsize):
        values = times[first : last + 1]
        intervals = np.diff(values if values.dtype.kind == "f" else values.astype(np.int64))
        usual = np.median(intervals)
        if usual > 0:  # Some stamp a whole packet with one time.
            for at in np.flatnonzero(intervals > usual + max(jitter, usual / 2)).tolist():
                yield first + at + 1, float(intervals[at])
