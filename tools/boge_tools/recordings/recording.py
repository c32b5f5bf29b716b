"""One or more files as one stream of the pipeline's input messages."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np

from boge.errors import InputError
from boge_service.messages import Frame, Reading
from boge_tools.recordings.assembly.timeline import Placed
from boge_tools.recordings.formats import naming
from boge_tools.recordings.formats.contract import Hints, SampleFile, Samples
from boge_tools.recordings.formats.stored import StoredFile
from boge_tools.recordings.sensors.readings import ReadingQueue, readings_between

Warn: TypeAlias = Callable[[str], None]
Advance: TypeAlias = Callable[[float], None]
"""Told of each further stretch of samples that is done, in seconds."""

_FRAME_S = 0.1
_MOST_FRAME_VALUES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Files in sequence. A position counts the time steps stored before a point."""

    files: tuple[Placed, ...]
    steps: int
    channels: int
    sample_rate_hz: float
    hints: Hints
    readings: tuple[Reading, ...] = ()
    """From a file of their own, in order of sample."""

    @property
    def duration_s(self) -> float:
        """The length of the stored samples, without any gaps between them."""
        return self.steps / self.sample_rate_hz

    @property
    def paths(self) -> list[Path]:
        """The files' paths, in order."""
        groups = (
            (file.path, *(file.companions if isinstance(file, SampleFile) else ()))
            for _, _, file in self.files
        )
        return [path for group, _ in groupby(groups) for path in group]

    @property
    def frame_steps(self) -> int:
        """The length of the frames made from sample files."""
        steps = min(round(_FRAME_S * self.sample_rate_hz), _MOST_FRAME_VALUES // self.channels)
        return max(1, steps)

    def during(self, start: int, stop: int) -> Self:
        """The same recording, with only the files and readings needed between two positions."""
        files = self._files_between(start, stop)
        if isinstance(files[0].file, StoredFile):  # Its positions are not sample counts.
            return replace(self, files=files)
        first, last = (
            at + each.sample - each.position for at, each in ((start, files[0]), (stop, files[-1]))
        )
        return replace(self, files=files, readings=readings_between(self.readings, first, last))

    def stored_readings(self, start: int, stop: int) -> Iterator[Reading]:
        """The readings that .boge files hold between two positions."""
        for position, _, file in self._files_between(start, stop):
            if isinstance(file, StoredFile):
                with naming(file.path):
                    yield from file.readings(start - position, stop - position)

    def with_earlier_readings(self, earlier: Iterable[Reading]) -> Self:
        """The same recording, with readings from before the part of it that will be read."""
        readings = sorted((*earlier, *self.readings), key=lambda reading: reading.sample)
        return replace(self, readings=tuple(readings))

    def messages(self, warn: Warn) -> Iterator[Frame | Reading]:
        """All the messages, with the readings in their places among them."""
        return ReadingQueue(self.readings).among(self.between(0, self.steps, warn))

    def _files_between(self, start: int, stop: int) -> tuple[Placed, ...]:
        return tuple(each for each in self.files if start - each.file.steps <= each.position < stop)

    def between(self, start: int, stop: int, warn: Warn) -> Iterator[Frame | Reading]:
        """The files' own messages from position `start` up to `stop`."""
        stop += stop == self.steps  # Readings may be stored after the last frame.
        files = self._files_between(start, stop)
        for position, _, file in files:
            if isinstance(file, StoredFile):
                with naming(file.path):
                    yield from file.messages(start - position, stop - position, warn)
        for missed, unbroken in groupby(files, lambda each: each.sample - each.position):
            sampled = [(at, file) for at, _, file in unbroken if isinstance(file, SampleFile)]
            if sampled:
                yield from self._frames(sampled, max(start, sampled[0][0]), stop, missed)

    def _frames(
        self, files: list[tuple[int, SampleFile]], start: int, stop: int, missed: int
    ) -> Iterator[Frame]:
        """From files with no break between them, and `missed` time steps in earlier breaks."""
        blocks = (block for at, file in files for block in _blocks(file, start - at, stop - at))
        position = start
        for samples in _reblocked(blocks, self.frame_steps, -start % self.frame_steps):
            origin, file = files[bisect_right(files, position, key=itemgetter(0)) - 1]
            clock = file.clock and file.clock.after((position - origin) / self.sample_rate_hz)
            yield Frame(
                first_sample=position + missed,
                samples=samples,
                sample_rate_hz=self.sample_rate_hz,
                time_ns=clock.start_ns if clock else None,
            )
            position += len(samples)


def _blocks(file: SampleFile, start: int, stop: int) -> Iterator[Samples]:
    start, stop = max(start, 0), min(stop, file.steps)
    if start >= stop:
        return
    with naming(file.path):
        for block in file.blocks(start, stop):
            start += len(block)
            yield block
        if start != stop:
            raise InputError(f"ends after {start:,} time steps, but held {file.steps:,} at first")


def _reblocked(blocks: Iterable[Samples], steps: int, first_steps: int) -> Iterator[Samples]:
    """The same samples in blocks of one length after the first, so that no format changes them."""
    waiting: list[Samples] = []
    wanted = first_steps or steps
    for block in blocks:
        while len(block) >= wanted:
            yield _joined([*waiting, block[:wanted]])
            block, waiting, wanted = block[wanted:], [], steps
        if len(block):
            waiting.append(block)
            wanted -= len(block)
    if waiting:
        yield _joined(waiting)


def _joined(pieces: list[Samples]) -> Samples:
    """One contiguous array in the narrowest type of the live feed that holds the values."""
    samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    types = (np.int16, np.int32, np.float32)
    fitting = next((each for each in types if np.can_cast(samples.dtype, each)), np.float64)
    return np.ascontiguousarray(samples, fitting)
