"""What a stage and the monitor say to each other.

Totals live in the stage that counts them. The monitor keeps each stage's last report and hands it
to that stage's successor, so a crash of either one leaves the totals with the other.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from boge_service.messages import Geometry, Reading
from boge_service.metrics.meter import Meter

REPORT_PERIOD_S = 0.25

StageName: TypeAlias = Literal["ingest", "subspace", "calibration", "publisher"]
State: TypeAlias = Literal["starting", "compiling", "running", "down"]


@dataclass(frozen=True)
class Hello:
    """A stage's process has started, and waits for a `Handover`."""

    stage: StageName


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A stage between two messages, so that its status and its totals agree."""

    status: dict[str, Any] = field(default_factory=dict)
    meter: Meter = field(default_factory=Meter)
    geometry: Geometry | None = None
    """The newest shape that it knows."""
    readings: tuple[Reading, ...] = ()
    """Each sensor's newest, which its sender may never repeat."""


@dataclass(frozen=True, kw_only=True)
class StageReport:
    """A stage is alive."""

    stage: StageName
    state: State
    pid: int = 0
    progress: Progress = field(default_factory=Progress)
    traffic: Meter = field(default_factory=Meter)
    """What its sockets and queues measured."""


@dataclass(frozen=True, kw_only=True)
class Handover:
    """Where a stage's last process had got to."""

    last: StageReport
    geometry: Geometry | None = None


def copied(meter: Meter, *, gauges: bool = True) -> Meter:
    """A meter that carries on from `meter`. Gauges describe one process, so may be left behind."""
    return Meter(
        defaultdict(float, meter.counters),
        dict(meter.gauges) if gauges else {},
        {series: list(cells) for series, cells in dict(meter.histograms).items()},
    )
