"""What this process costs."""

import ctypes
import os
import time
from contextlib import suppress
from pathlib import Path

from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import CPU, MEMORY

_GROWTH_BYTES = 32e6


class Usage:
    """Keeps a meter's memory and processor time up to date, under the label `name`."""

    def __init__(self, meter: Meter, name: str) -> None:
        self._meter = meter
        self._name = name
        self._counted_s = 0.0
        self._trimmed_bytes = 0.0

    def measure(self) -> None:
        """Take a reading. Memory is known only on Linux."""
        cpu_s = time.process_time()
        self._meter.count(CPU, cpu_s - self._counted_s, self._name)
        self._counted_s = cpu_s
        with suppress(OSError):
            pages = int(Path("/proc/self/statm").read_bytes().split()[1])
            self._meter.set(MEMORY, pages * os.sysconf("SC_PAGE_SIZE"), self._name)

    def trim_heap(self) -> None:
        """Call when idle. glibc would keep for ever the memory that a backlog once took."""
        if self._meter.value(MEMORY, self._name) > self._trimmed_bytes + _GROWTH_BYTES:
            with suppress(AttributeError):
                ctypes.CDLL(None).malloc_trim(0)
            self.measure()
            self._trimmed_bytes = self._meter.value(MEMORY, self._name)
