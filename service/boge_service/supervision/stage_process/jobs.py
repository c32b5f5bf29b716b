"""What each stage does in the live service, beyond handling messages: mostly, carrying on.

Each stage is imported by its own job, so that a process loads only what it uses.
"""

import dataclasses
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import structlog

from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.messages import Block, Geometry, Message, Reading, SourceFix
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import SAMPLES_PROCESSED, STATE_EVENTS
from boge_service.stages.stage import Stage
from boge_service.state import StateStore, UnusableState, read_state
from boge_service.supervision.monitor_messages import Handover, StageName
from boge_service.transport.batching import Batcher
from boge_service.transport.feed_inlet import Delivery

_REPEAT_GEOMETRY_S = 1.0
_FEED_PAUSE_S = 0.5


class StageJob:
    """A stage, and what goes with it."""

    stage: Stage
    geometry: Geometry | None = None
    """The newest shape that the stage knows."""
    wants_rejoin = False
    """Asks the runner to connect the inlet afresh. The runner clears it."""

    def opening(self) -> Sequence[Message]:
        """What to send before the kernels are loaded."""
        return ()

    def handle(self, message: Any) -> Sequence[Message]:
        """Take one message from the inlet."""
        return self.stage.handle(message)

    def extra_time_s(self, message: Any) -> float:
        """How much longer than usual this message may take, without that being a hang."""
        return 0.0

    def tick(self) -> Sequence[Message]:
        """Called a few times a second, with or without input."""
        return ()

    def readings(self) -> tuple[Reading, ...]:
        """The readings that the stage's next process should start with."""
        return ()

    def close(self) -> None:
        """Called from another thread as the process ends."""


class IngestJob(StageJob):
    """Decodes the feed, and counts on from where the last process stopped."""

    def __init__(self, config: Config, meter: Meter, handover: Handover) -> None:
        from boge_service.stages.ingest import IngestStage

        self.stage = self._ingest = IngestStage(config, meter)
        self._batcher = Batcher()
        self._delivered_s = time.monotonic()
        self._listener = None
        if config.navigation.listen:
            from boge_service.feeds.navigation.live import Listener

            self._listener = Listener(config, meter)
        if handover.last.progress.status:
            self._ingest.resume(handover.last.progress.status)

    def handle(self, message: Any) -> Sequence[Message]:
        """Take a `Delivery`, or word of an `Oversized` message."""
        if isinstance(message, Delivery):
            self._delivered_s = time.monotonic()
            accepted = self._ingest.receive(message.parts, message.arrival_ns)
            if self._listener and accepted and isinstance(accepted[-1], Block):
                self._listener.set_clock(accepted[-1])
            return self._batcher.add(accepted)
        self._ingest.reject("oversized", message.detail)
        return ()

    def tick(self) -> Sequence[Message]:
        """Read the ship's data. When the feed pauses, give up waiting for missing frames."""
        if self._ingest.should_rejoin():
            self.wants_rejoin = True
        fixes = self._listener.readings() if self._listener else ()
        due = self._batcher.add(each for fix in fixes for each in self._ingest.handle(fix))
        if time.monotonic() - self._delivered_s < _FEED_PAUSE_S:
            return due
        return [*due, *self._batcher.add(self._ingest.flush()), *self._batcher.flush()]


class SubspaceJob(StageJob):
    """Counts the samples that get through the queues."""

    def __init__(self, config: Config, meter: Meter, handover: Handover) -> None:
        from boge_service.stages.subspace import SubspaceStage

        self.stage = self._subspace = SubspaceStage(config, meter)
        self._meter = meter
        for reading in handover.last.progress.readings:
            log = self._subspace.readings
            (log if isinstance(reading, SourceFix) else log.latest).add(reading)

    def readings(self) -> tuple[Reading, ...]:
        """Each sensor's newest, and the sources' recent fixes."""
        return (*self._subspace.readings.latest, *self._subspace.readings.sources)

    def handle(self, message: Any) -> Sequence[Message]:
        """Take a block or a reading."""
        if isinstance(message, Block):
            self._meter.count(SAMPLES_PROCESSED, len(message.samples))
        return self.stage.handle(message)

    def extra_time_s(self, message: Any) -> float:
        """As long as a block lasts: one frame may hold minutes of sound."""
        return len(message.samples) / message.sample_rate_hz if isinstance(message, Block) else 0.0


class CalibrationJob(StageJob):
    """Starts from the last shape, stores good ones, and repeats the newest for a new publisher."""

    def __init__(self, config: Config, meter: Meter, handover: Handover) -> None:
        from boge_service.stages.calibration import CalibrationStage
        from boge_service.state.evidence import EvidenceStore

        self._store = StateStore(config, meter)
        self._repeats = RateLimiter(_REPEAT_GEOMETRY_S)
        self.geometry = self._store.restore()
        live = handover.geometry
        # The publisher may have read the same file already.
        if live and live.status != "nominal" and not (self.geometry and _same(live, self.geometry)):
            self.geometry = dataclasses.replace(
                live, status="held", reason="the calibration stage restarted"
            )
        elif self.geometry:
            meter.count(STATE_EVENTS, label="restored")
            structlog.get_logger().info("restored the geometry", version=self.geometry.version)
        if self.geometry:
            self._store.note(self.geometry)
        self._evidence_store = EvidenceStore(config, meter)
        evidence = self._evidence_store.restore()
        self.stage = self._calibration = CalibrationStage(config, meter, self.geometry, evidence)

    def opening(self) -> Sequence[Message]:
        """The restored shape, if any."""
        return self.tick()

    def handle(self, message: Any) -> Sequence[Message]:
        """Take a window."""
        results = self.stage.handle(message)
        for geometry in results:
            if isinstance(geometry, Geometry):
                self.geometry = geometry
                self._store.note(geometry)
        return results

    def tick(self) -> Sequence[Message]:
        """Save and repeat the shape when each is due."""
        self._store.save()
        self._evidence_store.save(self._calibration.evidence)
        return [self.geometry] if self.geometry and self._repeats.allow() else []

    def close(self) -> None:
        """Save the last good shape, and a fixed array's evidence."""
        self._store.save(at_once=True)
        self._evidence_store.save(self._calibration.evidence, at_once=True)


class PublisherJob(StageJob):
    """Starts from the last shape, so that a restart never falls back on the nominal one."""

    def __init__(self, config: Config, meter: Meter, handover: Handover) -> None:
        from boge_service.stages.publisher import PublisherStage

        self.stage = self._publisher = PublisherStage(config, meter)
        # A bad file is for the calibration stage to report and set aside.
        with suppress(UnusableState):
            if geometry := handover.geometry or read_state(config):
                self.handle(geometry)

    def opening(self) -> Sequence[Message]:
        """The geometry, for the subscribers that are already there."""
        return [self._publisher.current_geometry()]

    def handle(self, message: Any) -> Sequence[Message]:
        """Take a window, or a geometry unless it is a repeat."""
        if isinstance(message, Geometry):
            if self.geometry and _same(message, self.geometry):
                return ()
            self.geometry = message
        return self.stage.handle(message)


def _same(one: Geometry, other: Geometry) -> bool:
    names = ("version", "end_sample", "status", "reason")
    return all(getattr(one, name) == getattr(other, name) for name in names)


JOBS: dict[StageName, Callable[[Config, Meter, Handover], StageJob]] = {
    "ingest": IngestJob,
    "subspace": SubspaceJob,
    "calibration": CalibrationJob,
    "publisher": PublisherJob,
}
