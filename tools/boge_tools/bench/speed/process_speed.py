"""What the whole of `boge process` costs: on easy and hard sound, and as its input grows."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import orjson

from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import Cost, command_cost
from boge_tools.processing.results import SUMMARY
from boge_tools.simulator.saving import save_recording
from boge_tools.simulator.scenario import Scenario

# Long enough for the first calibration, so that every kernel is loaded.
START_S = 2.0
# Time is about linear if it grows by no more than this many times as much as the input.
_ABOUT_LINEAR = 1.5
# Memory is flat if it grows by no more than this factor.
_FLAT = 1.1


@dataclass(frozen=True)
class Run:
    """One `boge process`, and one on the first `START_S` of the same file."""

    seconds: float
    whole: Cost
    start: Cost
    status: str

    @property
    def load(self) -> float:
        """Processor seconds for each second of sound, without start-up and pictures."""
        return (self.whole.processor_s - self.start.processor_s) / (self.seconds - START_S)


@dataclass(frozen=True)
class Saved:
    """A scene in a file."""

    recording: Path
    config: Path

    def processed(self, seconds: float) -> Run:
        """Run the command on the file's first `seconds`."""
        whole, status = self._cost(seconds)
        return Run(seconds, whole, self._start, status)

    @cached_property
    def _start(self) -> Cost:
        return self._cost(START_S)[0]

    def _cost(self, seconds: float) -> tuple[Cost, str]:
        """Of one command, with the status of its last shape."""
        with tempfile.TemporaryDirectory(dir=self.config.parent) as folder:
            out = Path(folder, "out")
            options = "--config", self.config, "--out", out, "--to", seconds
            cost = command_cost("process", self.recording, *options)
            return cost, orjson.loads((out / SUMMARY).read_bytes())["geometry"]["status"]


@contextmanager
def saved(scene: Scenario, seconds: float) -> Iterator[Saved]:
    """In a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="boge-bench-") as folder:
        yield Saved(*save_recording(scene, seconds, Path(folder))[:2])


def process_table(runs: Mapping[str, Run], targets: Mapping[str, int]) -> Table:
    """Each run's speed, against its target in times real time."""
    rows: list[Row] = [
        {
            "scene": name,
            "recording (s)": run.seconds,
            "command (s)": run.whole.wall_s,
            "times real time": run.seconds / run.whole.wall_s,
            "target": targets[name],
            "met": run.seconds / run.whole.wall_s >= targets[name],
            "without start-up and pictures": (run.seconds - START_S)
            / (run.whole.wall_s - run.start.wall_s),
            "status": run.status,
        }
        for name, run in runs.items()
    ]
    note = (
        "238 channels at 10 kHz, from float32 files that are already in memory. The speed without "
        f"start-up is from the difference between this run and one of {START_S:g} s."
    )
    return Table("`boge process`", "timed", rows, note)


def growth_table(short: Run, long: Run, denser: Mapping[str, tuple[float, Run]]) -> Table:
    """`long` is `short` for longer. Each of `denser` has so many times their samples a second."""

    def row(name: str, run: Run, relative: float | None = None, met: bool | None = None) -> Row:
        return {
            "input": name,
            "recording (s)": run.seconds,
            "processor (s a second)": run.load,
            "relative": relative,
            "memory (MB)": run.whole.memory_mb,
            "met": met,
            "status": run.status,
        }

    slowing, flat = long.load / short.load, long.whole.memory_mb <= _FLAT * short.whole.memory_mb
    # Noise in the start-up can make a short run's load negative, and then nothing has been shown.
    rows = [
        row("one ship", short),
        row("ten times the duration", long, slowing, 0 < slowing <= _ABOUT_LINEAR and flat),
    ]
    for name, (times, run) in denser.items():
        relative = run.load / long.load
        rows.append(row(name, run, relative, 0 < relative <= _ABOUT_LINEAR * times))
    note = (
        "Processor time is that of all the command's processes, without start-up and pictures. "
        "The long run is set against the short one, and the others against the long one. "
        "Memory is the most that its first process holds, which reads, queues and writes. The "
        f"target is time within {_ABOUT_LINEAR:g} times of linear, and for a longer recording "
        f"memory within {_FLAT - 1:.0%}."
    )
    return Table("`boge process` as its input grows", "timed", rows, note)
