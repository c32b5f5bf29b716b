"""One picture of the whole service, from the reports of its stages."""

import dataclasses
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, get_args

import structlog
import zmq

from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.messages import Output
from boge_service.metrics import runtime as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.ingest import IngestStage
from boge_service.supervision import limits
from boge_service.supervision.monitor_messages import (
    Handover,
    Hello,
    StageName,
    StageReport,
    State,
    copied,
)
from boge_service.supervision.usage import Usage
from boge_service.transport.curve import Context
from boge_service.transport.link_addresses import bind_link
from boge_service.transport.links import LinkInlet, receive_parts, try_send

STALL_S = 2.0
"""A feed with no new samples for this long is stalled."""

# Just under two reports, so that the publisher's every second one is answered.
_STATUS_PERIOD_S = 0.4


class Monitor:
    """Written by the supervisor's thread. The HTTP threads only read it."""

    def __init__(self, config: Config, clock: Callable[[], float] = time.monotonic) -> None:
        self.meter = Meter()
        self.meter.set(metrics.START_TIME, time.time())
        self._config = config
        self._clock = clock
        self._reports: dict[StageName, StageReport] = {
            stage: StageReport(stage=stage, state="starting") for stage in get_args(StageName)
        }
        self._heard_s = dict.fromkeys(self._reports, clock())
        self._seen: set[StageName] = set()
        self._samples_s: float | None = None
        self._unheard_feed = IngestStage(config, Meter()).status()

    def register(self, stage: StageName) -> Handover:
        """Take a stage's new process in."""
        if stage in self._seen:
            self.meter.count(metrics.RESTARTS, label=stage)
        last = self._reports[stage]
        self.take(_without_gauges(last, "starting"))
        # A stage's last report is older than its end, so the one that lived knows better.
        known = (self._reports[each].progress.geometry for each in ("calibration", "publisher"))
        newest = max(filter(None, known), key=lambda geometry: geometry.version, default=None)
        return Handover(last=last, geometry=newest)

    def take(self, report: StageReport) -> None:
        """Note a stage's report."""
        if _samples(report) != _samples(self._reports[report.stage]):
            self._samples_s = self._clock()
        self._seen.add(report.stage)
        self._heard_s[report.stage] = self._clock()
        self._reports[report.stage] = report

    def mark_down(self, stage: StageName) -> None:
        """Note that a stage's process is known to have ended."""
        self._seen.add(stage)
        self._reports[stage] = _without_gauges(self._reports[stage], "down")

    def states(self) -> dict[str, State]:
        """Each stage's state. One that has been silent for too long is down."""
        return {stage: report.state for stage, report in self._current().items()}

    def feed_state(self) -> str:
        """Whether samples are being accepted: waiting, receiving or stalled."""
        if self._samples_s is None:
            return "waiting"
        return "receiving" if self._clock() - self._samples_s < STALL_S else "stalled"

    def status(self) -> dict[str, Any]:
        """The body of the `status` message."""
        feed = self._reports["ingest"].progress.status or self._unheard_feed
        stages = {
            stage: {
                **({} if stage == "ingest" else report.progress.status),
                "state": report.state,
                "restarts": int(self.meter.value(metrics.RESTARTS, stage)),
                "pid": report.pid or None,
            }
            for stage, report in self._current().items()
        }
        return {
            "v": 1,
            "end_sample": feed.get("end_sample") or 0,
            "feed": {**feed, "state": self.feed_state()},
            "stages": stages,
        }

    def meters(self) -> list[Meter]:
        """Every meter of the service. A stage that is down keeps its totals, but not its gauges."""
        own, reports = copied(self.meter), self._current()
        for stage, report in reports.items():
            own.set(metrics.STAGE_UP, stage in self._seen and report.state != "down", stage)
            own.set(metrics.STAGE_READY, report.state == "running", stage)
        feed_state = self.feed_state()
        for state in metrics.FEED_STATE.label_values:
            own.set(metrics.FEED_STATE, state == feed_state, state)
        return [own, *(m for each in reports.values() for m in (each.progress.meter, each.traffic))]

    def _current(self) -> dict[StageName, StageReport]:
        reports = dict(self._reports)
        for stage, report in reports.items():
            limit_s = limits.silence_s(self._config, stage, running=report.state == "running")
            if self._clock() - self._heard_s[stage] > limit_s:
                reports[stage] = _without_gauges(report, "down")
        return reports


class MonitorLink:
    """The monitor's socket. It answers a `Hello`, and gives the publisher the status to send."""

    def __init__(self, context: Context, config: Config, monitor: Monitor) -> None:
        self.monitor = monitor
        self._socket = bind_link(context, zmq.ROUTER, config, "monitor", monitor.meter)
        self._inlet = LinkInlet(self._socket, Hello | StageReport, monitor.meter)
        self._statuses = RateLimiter(_STATUS_PERIOD_S)
        self._usage = Usage(monitor.meter, "supervisor")
        self._feed_state = "waiting"

    def serve_for(self, duration_s: float) -> None:
        """Answer the stages for a while."""
        end_s = time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            if self._socket.poll(round(left_s * 1000) + 1):
                with suppress(zmq.Again):
                    self._answer(*receive_parts(self._socket))
        if (state := self.monitor.feed_state()) != self._feed_state:
            self._feed_state = state
            structlog.get_logger().info(f"the feed is {state}")

    def _answer(self, sender: memoryview, *parts: memoryview) -> None:
        message = self._inlet.decode(parts)
        if isinstance(message, Hello):
            try_send(self._socket, self.monitor.register(message.stage), sender)
        elif isinstance(message, StageReport):
            self.monitor.take(message)
            if message.stage == "publisher" and self._statuses.allow():
                try_send(self._socket, Output("status", self.monitor.status()), sender)
                self._usage.measure()


def _samples(report: StageReport) -> Any:
    return report.progress.status.get("samples_received", 0)


def _without_gauges(report: StageReport, state: State) -> StageReport:
    progress = dataclasses.replace(
        report.progress, meter=copied(report.progress.meter, gauges=False)
    )
    traffic = copied(report.traffic, gauges=False)
    return StageReport(stage=report.stage, state=state, progress=progress, traffic=traffic)
