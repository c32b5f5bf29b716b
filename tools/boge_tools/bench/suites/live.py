"""The real service in its own processes, fed in real time: latency, load, loss and start-up."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from statistics import median

import numpy as np

from boge_service.messages import Frame
from boge_service.metrics.meter import Metric
from boge_service.metrics.runtime import CPU, MEMORY, SAMPLES_PROCESSED
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.harness.timing import command_seconds
from boge_tools.bench.soak.service import scrape
from boge_tools.bench.tracking.measures import SETTLING_S, between
from boge_tools.bench.tracking.rows import ScoredRow
from boge_tools.demo.rig import Rig, running_service
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation

_SECONDS = {"ships": 20.0, "still": 40.0, "lake": 25.0, "large": 40.0}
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
    """Of all the service's processes, every five seconds."""
    samples_lost: int
    restarts: int


def run(bench: Bench) -> Iterator[Table]:
    """Everything runs here, even with `--cluster`, and takes real time."""
    runs = {}
    for name, seconds in _SECONDS.items():
        with bench.step(f"live: {name}, {seconds:g} s"):
            runs[name] = run_live(named_scenario(name, bench.seed), seconds)
    with bench.step("live: start-up"):
        starts = range(bench.trials(_STARTS))
        help_s = median(command_seconds("--help") for _ in starts)
        first_row_s = median(first_row_seconds(named_scenario("still", bench.seed)) for _ in starts)
    yield targets_table(runs["still"], runs["large"], help_s, first_row_s)
    yield Table(
        "Sizing, for one array at 10 kHz",
        "timed",
        [_sizing(name, each) for name, each in runs.items()],
        "Load and memory are those of all the service's processes, without the simulator, which "
        "shares the machine. Memory is resident, and counts shared libraries once a process. "
        "Latency is from sending a frame to receiving its row, both over loopback TCP.",
    )


def run_live(scenario: Scenario, seconds: float) -> Run:
    """Feed a scenario to a service that is ready for it."""
    simulation = Simulation(scenario)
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
        rig.feed(simulation.messages(seconds), on_row, on_sent)
        rig.follow(_DRAIN_S, on_row)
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


def targets_table(usual: Run, large: Run, help_s: float, first_row_s: float) -> Table:
    """The live figures that have limits."""
    early = between(usual.rows, SETTLING_S, 20.0)
    figures = [
        ("238: worst RMSE from 15 to 20 s (m)", _worst([r.rmse_m for r in early]), 0.2),
        ("238: worst bearing error then (°)", _worst([r.bearing_error_deg(0) for r in early]), 0.3),
        ("238: samples lost", usual.samples_lost, 0),
        ("238: p99 from a frame to its row (ms)", usual.p99_latency_ms, 50),
        ("238: load (% of one core)", usual.core_percent, 30),
        ("238: memory (MB)", max(usual.memory_mb), 1000),
        ("2380: samples lost", large.samples_lost, 0),
        ("2380: stage restarts", large.restarts, 0),
        ("2380: load over that of 238", large.core_percent / usual.core_percent, 10),
        ("2380: memory over that of 238", max(large.memory_mb) / max(usual.memory_mb), 10),
        ("`boge --help` (s)", help_s, 0.3),
        ("from `boge serve` to the first row, kernels cached (s)", first_row_s, 3),
    ]
    rows: list[Row] = [
        {"measure": name, "value": value, "limit": limit, "met": value <= limit}
        for name, value, limit in figures
    ]
    note = "The `still` scenario has 238 channels at 10 kHz, and `large` 2380."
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
