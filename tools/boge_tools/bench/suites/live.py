"""The real service in its own processes, fed in real time: latency, load, loss and start-up."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from statistics import median

import numpy as np

from boge_service.messages import Frame
from boge_service.metrics.meter import Metric
from boge_service.metrics.runtime import CPU, MEMORY, SAMPLES_PROCESSED
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import command_cost
from boge_tools.bench.soak.service import scrape
from boge_tools.bench.speed import scenes
from boge_tools.bench.tracking.measures import SETTLING_S, between
from boge_tools.bench.tracking.rows import ScoredRow
from boge_tools.demo.rig import Rig, running_service
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.simulation import Simulation

_ONE, _THREE, _MANY, _FAST = "one ship", "three ships", "ten times the channels", "96 kHz"
_SECONDS = 20.0
_OTHERS_S = 10.0
# So much sound is simulated beforehand, lest the simulator take the processor from the service.
_MOST_HELD_BYTES = 1.2e9
_STARTS = 3
# For the last rows to come back, and the stages to report their metrics.
_DRAIN_S = 1.5
_FRAMES_PER_READING = 100


@dataclass(frozen=True)
class Run:
    """What one scenario cost, and what came back."""

    elements: int
    seconds: float
    rows: list[ScoredRow]
    p99_latency_ms: float
    core_percent: float
    memory_mb: list[float]
    """Of all the service's processes, every five seconds and at the end."""
    samples_lost: int
    restarts: int


def run(bench: Bench) -> Iterator[Table]:
    """Everything runs here, even with `--cluster`, and takes real time."""
    runs = {}
    for name, scene, seconds in (
        (_ONE, scenes.one_ship, _SECONDS),
        (_THREE, scenes.three_ships, _SECONDS),
        *((name, scene, _OTHERS_S) for name, scene in scenes.HARD.items()),
        (_MANY, scenes.many_channels, _OTHERS_S),
        (_FAST, scenes.fast_sampling, _OTHERS_S),
    ):
        with bench.step(f"live: {name}"):
            runs[name] = run_live(scene(bench.seed), bench.seconds or seconds)
    with bench.step("live: start-up"):
        starts = range(bench.trials(_STARTS))
        help_s = median(command_cost("--help").wall_s for _ in starts)
        first_row_s = median(first_row_seconds(scenes.one_ship(bench.seed)) for _ in starts)
    yield targets_table(runs, help_s, first_row_s)
    yield Table(
        "Sizing, for one array",
        "timed",
        [_sizing(name, each) for name, each in runs.items()],
        "Load and memory are those of all the service's processes, without the sender, which "
        "shares the machine. Memory is resident, and counts shared libraries once a process. "
        "Latency is from sending a frame to receiving its row, both over loopback TCP.",
    )


def run_live(scenario: Scenario, seconds: float) -> Run:
    """Feed a scenario to a service that is ready for it."""
    simulation = Simulation(scenario)
    messages = simulation.messages(seconds)
    frame_bytes = 4 * simulation.frame_samples * scenario.array.elements
    held = list(islice(messages, int(_MOST_HELD_BYTES / frame_bytes)))
    rows: list[ScoredRow] = []
    latencies_s: list[float] = []
    memory_mb: list[float] = []

    def on_row(row: ScoredRow, latency_s: float) -> None:
        rows.append(row)
        latencies_s.append(latency_s)

    def on_sent(frame: Frame) -> None:
        if frame.first_sample // simulation.frame_samples % _FRAMES_PER_READING == 0:
            memory_mb.append(_total(rig, MEMORY) / 1e6)

    with running_service(scenario) as rig:
        rig.wait_until_ready()
        rig.follow(_DRAIN_S)
        before_s = _total(rig, CPU)
        rig.feed(chain(held, messages), on_row, on_sent)
        rig.follow(_DRAIN_S, on_row)
        memory_mb.append(_total(rig, MEMORY) / 1e6)
        used_s, processed = _total(rig, CPU) - before_s, _total(rig, SAMPLES_PROCESSED)
    if not rows:
        raise rig.service.failure("published no bearing rows")
    return Run(
        elements=scenario.array.elements,
        seconds=seconds,
        rows=rows,
        p99_latency_ms=1e3 * float(np.percentile(latencies_s, 99)),
        core_percent=100 * used_s / seconds,
        memory_mb=memory_mb,
        samples_lost=round(seconds * scenario.sample_rate_hz - processed),
        restarts=sum(stage["restarts"] for stage in rig.status["stages"].values()),
    )


def first_row_seconds(scenario: Scenario) -> float:
    """From starting `boge serve`, with the sender already running, to its first row."""
    messages = Simulation(scenario).messages(60.0)
    arrivals_s: list[float] = []
    with running_service(scenario) as rig:
        until_row = takewhile(lambda _: not arrivals_s, messages)
        rig.feed(until_row, lambda *_: arrivals_s.append(time.monotonic()))
    return arrivals_s[0] - rig.started_s if arrivals_s else math.nan


def targets_table(runs: Mapping[str, Run], help_s: float, first_row_s: float) -> Table:
    """The live figures that have limits."""
    one, three = runs[_ONE], runs[_THREE]
    early = between(one.rows, SETTLING_S, 20.0)
    errors_deg = [row.bearing_error_deg(0) for row in early]
    figures = [
        (f"{_ONE}: worst RMSE from 15 to 20 s (m)", _worst([row.rmse_m for row in early]), 0.2),
        (f"{_ONE}: worst bearing error then (°)", _worst(errors_deg), 0.3),
    ]
    for name, live, percent in ((_ONE, one, 30), (_THREE, three, 50)):
        figures += [
            (f"{name}: load (% of one core)", live.core_percent, percent),
            (f"{name}: memory (MB)", max(live.memory_mb), 1000),
            (f"{name}: p99 from a frame to its row (ms)", live.p99_latency_ms, 50),
        ]
    for name in (_MANY, _FAST):
        load, memory_mb = runs[name].core_percent, max(runs[name].memory_mb)
        figures += [
            (f"{name}: load over that of {_ONE}", load / one.core_percent, 10),
            (f"{name}: memory over that of {_ONE}", memory_mb / max(one.memory_mb), 10),
        ]
    figures += [
        ("all scenes: samples lost", sum(each.samples_lost for each in runs.values()), 0),
        ("all scenes: stage restarts", sum(each.restarts for each in runs.values()), 0),
        ("`boge --help` (s)", help_s, 0.3),
        ("from `boge serve` to the first row, kernels cached (s)", first_row_s, 3),
    ]
    rows: list[Row] = [
        {"measure": name, "value": value, "limit": limit, "met": value <= limit}
        for name, value, limit in figures
    ]
    note = "238 channels at 10 kHz, unless stated. A stage that trips the watchdog is restarted."
    return Table("The live service against its targets", "timed", rows, note)


def _sizing(name: str, live: Run) -> Row:
    half = len(live.memory_mb) // 2
    return {
        "scenario": name,
        "channels": live.elements,
        "run (s)": live.seconds,
        "load (% of one core)": live.core_percent,
        "memory, first half (MB)": max(live.memory_mb[: half + 1]),
        "memory, second half (MB)": max(live.memory_mb[half:]),
        "rows a second": len(live.rows) / live.seconds,
        "p99 latency (ms)": live.p99_latency_ms,
        "samples lost": live.samples_lost,
        "restarts": live.restarts,
        "last RMSE (m)": live.rows[-1].rmse_m,
    }


def _total(rig: Rig, metric: Metric) -> float:
    """Over all the service's processes, as they report it."""
    return sum(v for key, v in scrape(rig.config).items() if key.split("{")[0] == metric.name)


def _worst(values: list[float]) -> float:
    return max(values, default=math.nan)
