"""Placing files on one sample count, with a gap wherever their clocks show a break."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from boge_service.config.sections import RATE_TOLERANCE
from boge_tools.recordings.formats import naming
from boge_tools.recordings.formats.clock import JITTER_S, Clock, iso_utc
from boge_tools.recordings.formats.contract import SampleFile, Samples
from boge_tools.recordings.formats.stored import StoredFile

File: TypeAlias = SampleFile | StoredFile

_COMPARED_STEPS = 16


class Placed(NamedTuple):
    """A file in a recording."""

    position: int
    """The time steps stored before it."""
    sample: int
    """The count at its start, which runs on through breaks. A .boge file has its own."""
    file: File


def in_time_order(files: Sequence[SampleFile]) -> list[SampleFile]:
    """Sorted by their clocks, if they all have one."""
    if not all(file.clock for file in files):
        return list(files)
    return sorted(files, key=lambda file: file.clock.start_ns if file.clock else 0)


def lay_out(files: Sequence[File], rate_hz: float, warn: Callable[[str], None]) -> list[Placed]:
    """The files in the order given."""
    placed = [Placed(0, 0, files[0])]
    stated = files[0].clock if isinstance(files[0], SampleFile) else None
    for file in files[1:]:
        position, sample, earlier = placed[-1]
        missing = 0
        if isinstance(earlier, SampleFile) and isinstance(file, SampleFile):
            repeated, stated = file.clock == stated, file.clock
            file, missing = _joined(earlier, file, repeated, rate_hz, warn)
        if file.steps:
            placed.append(Placed(position + earlier.steps, sample + earlier.steps + missing, file))
    _warn_of_clocks(files, warn)
    return placed


def _joined(
    earlier: SampleFile,
    later: SampleFile,
    repeats_clock: bool,
    rate_hz: float,
    warn: Callable[[str], None],
) -> tuple[SampleFile, int]:
    """The later file as it follows the earlier, and the time steps missing between them."""
    if earlier.clock is None or later.clock is None:
        return later, 0
    due = earlier.clock.after(earlier.steps / rate_hz)
    late_s = (later.clock.start_ns - due.start_ns) / 1e9
    resolution_s = max(earlier.clock.resolution_s, later.clock.resolution_s)
    # The converter's clock drifts against the one that stamps the files.
    if abs(late_s) < max(resolution_s, RATE_TOLERANCE * earlier.steps / rate_hz):
        return (replace(later, clock=due) if resolution_s > JITTER_S else later), 0
    steps = round(late_s * rate_hz)
    if repeats_clock and later.path != earlier.path:  # The stamp is the whole session's.
        warn(f"{later.path} has the start time of the file before it, and is read as following on")
        return replace(later, clock=due), 0
    if steps >= 0:
        if later.path == earlier.path:
            warn(f"{later.path} has a gap of {late_s:.3f} s at {iso_utc(due.start_ns)}")
        else:
            warn(f"{later.path} starts {late_s:.3f} s after the end of {earlier.path}: a gap")
        return later, steps
    if _repeats(earlier, later, -steps):
        warn(f"{later.path} repeats the last {-late_s:.3f} s of {earlier.path}, which is read once")
        return later.part(-steps, later.steps, rate_hz), 0
    warn(
        f"{later.path} starts {-late_s:.3f} s before the end of {earlier.path}, but is read as "
        "following straight on"
    )
    return later, 0


def _repeats(earlier: SampleFile, later: SampleFile, overlap: int) -> bool:
    if overlap >= min(earlier.steps, later.steps):
        return False
    compared = min(overlap, _COMPARED_STEPS)
    ends = _read(earlier, earlier.steps, compared), _read(later, overlap, compared)
    return np.array_equal(*ends, equal_nan=True)


def _read(file: SampleFile, stop: int, steps: int) -> Samples:
    with naming(file.path):
        return np.concatenate(list(file.blocks(stop - steps, stop)))


def _warn_of_clocks(files: Sequence[File], warn: Callable[[str], None]) -> None:
    sampled = [file for file in files if isinstance(file, SampleFile)]
    clocks: list[tuple[SampleFile, Clock]] = [(each, each.clock) for each in sampled if each.clock]
    for file, clock in [each for each in clocks if not each[1].zoned][:1]:
        warn(
            f"the time in the {'name' if clock.from_name else 'header'} of {file.path} has no "
            f"zone, and is taken as {iso_utc(clock.start_ns)}"
        )
    if 0 < len(clocks) < len(sampled):
        path = next(file.path for file in sampled if not file.clock)
        warn(f"{path} has no start time, though others do; no break beside it can be seen")
