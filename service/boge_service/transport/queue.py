"""The one kind of queue in the service: bounded in count and in bytes, and shedding the oldest."""

import math
import threading
import time
from collections import deque
from typing import Generic, NamedTuple, TypeVar, cast

from boge_service.messages import Block, Geometry, Reading
from boge_service.metrics import runtime as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.readings import LatestReadings
from boge_service.transport.codec import array_bytes

MAX_MESSAGES = 50_000

_OVERHEAD_BYTES = 1024

Item = TypeVar("Item")


class _Entry(NamedTuple, Generic[Item]):
    item: Item
    size_bytes: int
    queued_s: float


class SheddingQueue(Generic[Item]):
    """A queue between two threads, whose writer never waits.

    It sheds in large pieces. Dropping one block for each that arrives would put a gap after every
    block, and no snapshot spans a gap. Each sensor's newest reading is never shed.
    """

    def __init__(self, name: str, meter: Meter, max_bytes: int, newest_only: bool = False) -> None:
        self._name = name
        self._meter = meter
        self._max_bytes = max_bytes
        self._newest_only = newest_only
        self._max_messages = 1 if newest_only else MAX_MESSAGES
        self._entries: deque[_Entry[Item]] = deque()
        self._spared = LatestReadings()
        self._bytes = 0
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._entries) + len(self._spared)

    def put(self, item: Item) -> None:
        """Add an item. If that overfills the queue, shed its older half."""
        entry = _Entry(item, array_bytes(item) + _OVERHEAD_BYTES, time.monotonic())
        with self._changed:
            self._entries.append(entry)
            self._bytes += entry.size_bytes
            if self._fullness() > 1:
                while len(self._entries) > 1 and self._fullness() > 0.5:
                    self._shed()
            self._changed.notify()

    def get(self, timeout_s: float = 0, stale_before_s: float = -math.inf) -> Item | None:
        """The oldest item. If it was queued before `stale_before_s`, skip to the newest."""
        with self._changed:
            if not self._changed.wait_for(self.__len__, timeout_s):
                return None
            if self._entries and self._entries[0].queued_s < stale_before_s:
                while len(self._entries) > 1:
                    self._shed()
            return cast(Item, self._spared.pop()) if self._spared else self._pop()

    def count_shed(self, item: Item) -> None:
        """Record that an item will never be delivered."""
        with self._changed:
            if not self._newest_only:
                self._meter.count(metrics.QUEUE_SHED, label=self._name)
            elif not isinstance(item, Geometry):
                self._meter.count(metrics.WINDOWS_SKIPPED)
            if isinstance(item, Block):
                self._meter.count(metrics.SAMPLES_SHED, len(item.samples))

    def measure(self) -> None:
        """Bring this queue's gauges up to date."""
        self._meter.set(metrics.QUEUE_MESSAGES, len(self._entries), self._name)
        self._meter.set(metrics.QUEUE_BYTES, self._bytes, self._name)

    def _fullness(self) -> float:
        return max(self._bytes / self._max_bytes, len(self._entries) / self._max_messages)

    def _shed(self) -> None:
        if isinstance(item := self._pop(), Reading):
            self._spared.add(item)
        else:
            self.count_shed(item)

    def _pop(self) -> Item:
        entry = self._entries.popleft()
        self._bytes -= entry.size_bytes
        return entry.item
