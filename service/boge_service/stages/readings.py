"""Keeping readings so that a stage which skips windows, or restarts, still learns of them."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from operator import attrgetter

from boge.array import MAX_ELEMENTS
from boge_service.messages import DepthFix, HeadingFix, Reading, ReferenceFix, SourceFix

RECENT_S = 5.0
SOURCE_FIXES_S = 20.0
"""Windows repeat a source's every fix for this long, since none supersedes another."""
MOST_SOURCE_FIXES = 4096
_MOST_RECENT = 1024
_MOST_SENSORS = 4 * MAX_ELEMENTS
_SENSOR_FIELDS = ("element", "link", "source")
_NOT_FOR_PAPER = {HeadingFix: "heading", DepthFix: "depth", SourceFix: "source"}


def place_on_cable(reading: Reading, elements: int) -> tuple[str, int, int] | None:
    """Whether it names an element or a link, which one, and the last that there is."""
    if isinstance(reading, HeadingFix):
        return "link", reading.link, elements - 2
    return None if isinstance(reading, SourceFix) else ("element", reading.element, elements - 1)


def sensor_of(reading: Reading) -> Hashable:
    """Equal for two readings of the same quantity at the same place."""
    return type(reading).__name__, *(getattr(reading, name, None) for name in _SENSOR_FIELDS)


def recounted(known: Iterable[Reading], readings: Iterable[Reading]) -> set[Reading]:
    """Those of `readings` that are known ones, carried into a new count by a `ReadingLog`."""
    values = {replace(each, sample=0) for each in known}
    return {each for each in readings if replace(each, sample=0) in values}


class LatestReadings:
    """Each sensor's newest reading, and the last `MOST_SOURCE_FIXES` of sources."""

    def __init__(self) -> None:
        self._by_sensor: dict[Hashable, Reading] = {}
        self._sources: deque[SourceFix] = deque(maxlen=MOST_SOURCE_FIXES)

    def __iter__(self) -> Iterator[Reading]:
        return chain(self._by_sensor.values(), self._sources)

    def __len__(self) -> int:
        return len(self._by_sensor) + len(self._sources)

    def add(self, reading: Reading) -> None:
        """Keep this one, unless its sensor has given a later one."""
        if isinstance(reading, SourceFix):
            self._sources.append(reading)
            return
        known = self._by_sensor.pop(sensor_of(reading), reading)
        self._by_sensor[sensor_of(reading)] = max(reading, known, key=attrgetter("sample"))
        if len(self._by_sensor) > _MOST_SENSORS:
            self.pop()

    def pop(self) -> Reading:
        """Remove and return that of the sensor which has been silent longest."""
        if not self._by_sensor:
            return self._sources.popleft()
        return self._by_sensor.pop(next(iter(self._by_sensor)))


class ReadingLog:
    """The readings of the last few seconds, and each sensor's newest however old it is."""

    def __init__(self) -> None:
        self._recent: deque[Reading] = deque(maxlen=_MOST_RECENT)
        self.latest = LatestReadings()
        """Of those whose sample has been reached."""
        self.sources: dict[SourceFix, int | None] = {}
        """With the end of the first window that carried each, so that a late one is repeated."""

    @property
    def tell_of_motion(self) -> bool:
        """Whether there are any from the sensors of a cable that moves."""
        readings = chain(self._recent, self.latest)
        return any(isinstance(each, ReferenceFix | HeadingFix) for each in readings)

    def add(self, reading: Reading) -> None:
        """Take a reading, which may come before or after its samples."""
        if isinstance(reading, SourceFix):
            self.sources.setdefault(reading)
            if len(self.sources) > MOST_SOURCE_FIXES:
                del self.sources[next(iter(self.sources))]
            return
        if len(self._recent) == _MOST_RECENT:
            self.latest.add(self._recent[0])
        self._recent.append(reading)

    def up_to(self, end_sample: int, sample_rate_hz: float) -> tuple[Reading, ...]:
        """Those for a window that ends here, oldest first."""
        due = [each for each in self._recent if each.sample <= end_sample]
        for reading in due:
            self.latest.add(reading)
        first = end_sample - RECENT_S * sample_rate_hz
        self._recent = deque((each for each in self._recent if each.sample >= first), _MOST_RECENT)
        kept = [each for each in due if each.sample >= first]
        kept += (each for each in self.latest if each.sample <= end_sample)
        kept += self._source_fixes(end_sample, sample_rate_hz)
        return tuple(sorted(dict.fromkeys(kept), key=attrgetter("sample")))

    def _source_fixes(self, end_sample: int, sample_rate_hz: float) -> list[SourceFix]:
        expired = end_sample - SOURCE_FIXES_S * sample_rate_hz
        self.sources = {
            fix: end_sample if since is None and fix.sample <= end_sample else since
            for fix, since in self.sources.items()
            if since is None or since >= expired
        }
        return [fix for fix, since in self.sources.items() if since is not None]

    def recount(self, old_end: int, block: range, sample_rate_hz: float) -> None:
        """The sender's count has gone from `old_end` to this block. Readings keep their age."""
        latest, self.latest = self.latest, LatestReadings()
        for reading in latest:
            age = max(old_end - reading.sample, 0)
            self.latest.add(replace(reading, sample=block.start - age))
        # Only those sent just ahead of the block are in the new count.
        near = range(block.start - round(sample_rate_hz), block.stop + round(sample_rate_hz) + 1)
        self._recent = deque((each for each in self._recent if each.sample in near), _MOST_RECENT)
        self.sources = {
            fix: None for fix, since in self.sources.items() if since is None and fix.sample in near
        }


def unused_by_paper(readings: Iterable[Reading]) -> str:
    """A remark on the readings that BOGE has no place for, if there are any."""
    kinds = set(map(type, readings))
    names = " or ".join(name for kind, name in _NOT_FOR_PAPER.items() if kind in kinds)
    return f'method "paper" does not use {names} readings' if names else ""
