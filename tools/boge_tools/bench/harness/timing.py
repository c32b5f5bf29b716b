"""Timing on a noisy machine."""

import subprocess
import time
from collections.abc import Callable, Mapping
from statistics import median

from boge_tools.demo.command import BOGE

# Long enough that a fast function is timed with its data in the cache, as in steady use.
_BURST_S = 0.02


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


def command_seconds(*arguments: object) -> float:
    """The wall-clock time of one `boge` command, in a process of its own."""
    began_s = time.perf_counter()
    done = subprocess.run([*BOGE, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise ChildProcessError(f"`boge {arguments[0]}` failed: {done.stderr[-2000:]}")
    return time.perf_counter() - began_s
