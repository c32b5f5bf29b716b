"""Timing on a noisy machine."""

import math
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from boge_tools.demo.command import BOGE

# Long enough that a fast function is timed with its data in the cache, as in steady use.
_BURST_S = 0.02
_POLL_S = 0.005


@dataclass(frozen=True)
class Cost:
    """Of one command."""

    wall_s: float
    processor_s: float
    """Of all its processes."""
    memory_mb: float
    """The most that its first process held. NaN except on Linux."""


def seconds_taken(work: Callable[[], object]) -> float:
    """The wall-clock time of one call."""
    began_s = time.perf_counter()
    work()
    return time.perf_counter() - began_s


def race(entries: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each entry's median seconds a call. They take turns, so that noise falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in entries}
    for work in entries.values():
        work()
    for _ in range(rounds):
        for name, work in entries.items():
            until_s = time.perf_counter() + _BURST_S
            times[name].append(seconds_taken(work))
            while time.perf_counter() < until_s:
                times[name].append(seconds_taken(work))
    return {name: median(each) for name, each in times.items()}


def command_cost(*arguments: object) -> Cost:
    """Run one `boge` command in a process of its own."""
    began_s, before, memory_mb = time.perf_counter(), os.times(), math.nan
    with tempfile.TemporaryFile("w+") as errors:
        command = [*BOGE, *map(str, arguments)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as process:
            while process.poll() is None:
                memory_mb = _peak_memory_mb(process.pid) or memory_mb
                time.sleep(_POLL_S)
        wall_s, after = time.perf_counter() - began_s, os.times()
        if process.returncode:
            errors.seek(0)
            raise ChildProcessError(f"`boge {arguments[0]}` failed: {errors.read()[-2000:]}")
    user_s = after.children_user - before.children_user
    return Cost(wall_s, user_s + after.children_system - before.children_system, memory_mb)


def _peak_memory_mb(pid: int) -> float | None:
    # What `getrusage` gives for a child includes the memory of the process that started it.
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return None
