"""Keeping readings so that a stage which skips windows, or restarts, still learns of them."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

from boge.array import MAX_ELEMENTS
from boge_service.messages import Reading

RECENT_S = 5.0
_MOST_RECENT = 1024
_MOST_SENSORS = 4 * MAX_ELEMENTS
_SENSOR_FIELDS = ("element", "link", "source")


def sensor_of(reading: Reading) -> Hashable:
    """Equal for two readings of the same quantity at the same place."""
    return type(reading).__name__, *(getattr(reading, name, None) for name in _SENSOR_FIELDS)


def recounted(known: Iterable[Reading], readings: Iterable[Reading]) -> set[Reading]:
    """Those of `readings` that are known ones, carried into a new count by a `ReadingLog`."""
    values = {replace(each, sample=0) for each in known}
    return {each for each in readings if replace(each, sample=0) in values}


class LatestReadings:
    """Each sensor's newest reading."""

    def __init__(self) -> None:
        self._by_sensor: dict[Hashable, Reading] = {}

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._by_sensor.values())

    def __len__(self) -> int:
        return len(self._by_sensor)

    def add(self, reading: Reading) -> None:
        """Keep this one, unless its sensor has given a later one."""
        known = self._by_sensor.pop(sensor_of(reading), reading)
        self._by_sensor[sensor_of(reading)] = max(reading, known, key=attrgetter("sample"))
        if len(self._by_sensor) > _MOST_SENSORS:
            self.pop()

    def pop(self) -> Reading:
        """Remove and return that of the sensor which has been silent longest."""
        return self._by_sensor.pop(next(iter(self._by_sensor)))


class ReadingLog:
    """The readings of the last few seconds, and each sensor's newest however old it is."""

    def __init__(self) -> None:
        self._recent: deque[Reading] = deque(maxlen=_MOST_RECENT)
        self.latest = LatestReadings()
        """Of those whose sample has been reached."""

    def __bool__(self) -> bool:
        return bool(self._recent or self.latest)

    def add(self, reading: Reading) -> None:
        """Take a reading, which may come before or after its samples."""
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
        return tuple(sorted(dict.fromkeys(kept), key=attrgetter("sample")))

    def recount(self, old_end: int, block: range, sample_rate_hz: float) -> None:
        """The sender's count has gone from `old_end` to this block. Readings keep their age."""
        latest, self.latest = self.latest, LatestReadings()
        for reading in latest:
            age = max(old_end - reading.sample, 0)
            self.latest.add(replace(reading, sample=block.start - age))
        # Only those sent just ahead of the block are in the new count.
        near = range(block.start - round(sample_rate_hz), block.stop + round(sample_rate_hz) + 1)
        self._recent = deque((each for each in self._recent if each.sample in near), _MOST_RECENT)
