"""The calibration stage: windows in, geometry out."""

import time
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from boge.array import Reference
from boge.estimation.measurements.depths import Depth
from boge.estimation.measurements.headings import Heading
from boge.estimation.online.budget import SEARCHING, budgets_lifted
from boge.estimation.online.calibrator import Calibrator, Schedule
from boge.estimation.online.fixed.tracker import StoredEvidence
from boge.estimation.online.records import Arrival, Estimate, Sounds
from boge.estimation.online.warm_up import warm_up
from boge.signal.array_gain import GainEstimator
from boge.signal.clock import SampleClock
from boge_service.config import Config
from boge_service.messages import (
    DepthFix,
    Geometry,
    HeadingFix,
    Message,
    Reading,
    ReferenceFix,
    Window,
)
from boge_service.metrics import calibration as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.nominal import nominal_geometry
from boge_service.stages.readings import recounted, unused_by_paper
from boge_service.stages.sound_log import SoundLog

# The time allowed for a restart of the sender's count, whose true length is not known.
_BREAK_S = 5.0


class CalibrationStage:
    """Tracks the shape at every window, and searches afresh every `period_s` of input."""

    def __init__(
        self,
        config: Config,
        meter: Meter,
        restored: Geometry | None = None,
        evidence: StoredEvidence | None = None,
    ) -> None:
        self._config, self._meter = config, meter
        self._geometry = restored or nominal_geometry(config)
        settings = config.calibration
        self._schedule = Schedule(settings.method, settings.period_s, settings.overlap)
        self._calibrator = Calibrator(
            config.array.model,
            config.signal.sector_deg,
            self._schedule,
            _as_estimate(restored) if restored else None,
            evidence,
        )
        self._clock = SampleClock(_BREAK_S)
        self._calibrated_s = self._searched_s = 0.0
        self._taken: set[Reading] = set()
        self._residual = 0.0
        self._validation: float | None = None
        self._sound_log = SoundLog()
        self._window: Window | None = None
        self._gain = GainEstimator(config.array.model, config.signal.tones_hz)
        self._set_gauges()

    def handle(self, message: Message) -> list[Geometry]:
        """Take a window, and return the new geometry if it leads to one."""
        if not isinstance(message, Window):
            return []
        if self._clock.advance(message.end_sample, message.sample_rate_hz, message.epoch):
            self._taken = recounted(self._taken, message.readings)
            self._calibrator.restart()
        self._take_readings(message)
        self._sound_log.add(message)
        tones = (*message.tones, *message.faint_tones)
        self._window = message
        return self._update(message, Sounds.of(tones, message.delays, self._clock, message.hop_s))

    def finish(self) -> list[Geometry]:
        """At the end of a recording, give a search that has no answer yet one last slice."""
        if self._window is None or SEARCHING not in self._geometry.reason:
            return []
        with budgets_lifted():
            return self._update(self._window, Sounds(hop_s=self._window.hop_s))

    def status(self) -> dict[str, Any]:
        """The state of the shape in force."""
        geometry = self._geometry
        return {
            "status": geometry.status,
            "reason": geometry.reason,
            "version": geometry.version,
            "age_s": self._clock.now_s - self._calibrated_s,
            "sigma_m": float(np.sqrt(np.mean(geometry.sigma_m**2))),
            "shape_sigma_m": geometry.shape_sigma_m,
            **geometry.published_gain(),
            "residual": self._residual,
            "validation": self._validation,
            "sources": len({focus.source for focus in geometry.focus}),
            "boge": asdict(self._calibrator.boge.status),
            "sounds": [sound.published() for sound in geometry.sounds],
        }

    @property
    def evidence(self) -> StoredEvidence | None:
        """What a fixed array's next run should start from."""
        return self._calibrator.evidence

    def warm_up(self) -> None:
        """Load or compile the kernels."""
        warm_up(self._schedule)
        self._gain.warm_up()

    def _update(self, window: Window, sounds: Sounds) -> list[Geometry]:
        began_s = time.perf_counter()
        step = self._calibrator.update(
            self._clock.now_s, sounds, window.quiet_reason, window.miswiring
        )
        if self._calibrator.opinion.new:
            outcome = "calibrated" if self._calibrator.opinion.estimate else "held"
            self._meter.count(metrics.BOGE_RUNS, label=outcome)
            self._meter.count(metrics.BOGE_EVALUATIONS, self._calibrator.boge.status.evaluations)
        if step.searching or step.outcome:
            self._searched_s += time.perf_counter() - began_s
        if step.outcome:
            self._meter.count(metrics.RUNS, label=step.outcome)
            self._meter.observe(metrics.DURATION, self._searched_s)
            self._searched_s = 0.0
        self._meter.count(metrics.MOVEMENTS, step.moved)
        estimate = step.estimate
        if estimate and self._config.calibration.method == "paper":
            remarks = estimate.reason, unused_by_paper(window.readings)
            estimate = replace(estimate, reason="; ".join(filter(None, remarks)))
        if estimate and estimate.status == "calibrated":
            self._calibrated_s, self._residual = self._clock.now_s, estimate.residual
            self._validation = estimate.validation
            self._meter.count(metrics.UPDATES, not step.outcome)
        news = estimate is not None and self._is_news(estimate, window)
        if estimate and news:
            arrivals = (*estimate.arrivals, *estimate.earlier)
            self._geometry = self._rated(self._as_geometry(estimate, window), arrivals)
        self._set_gauges()
        return [self._geometry] if news else []

    def _take_readings(self, window: Window) -> None:
        navigator = self._calibrator.navigator
        for reading in window.readings:
            if reading in self._taken:
                continue
            time_s = float(self._clock.time_s(reading.sample))
            if isinstance(reading, ReferenceFix):
                reference = Reference(reading.element, reading.position_m, reading.sigma_m)
                navigator.add_position(time_s, reference)
            elif isinstance(reading, HeadingFix):
                heading = Heading(reading.link, reading.heading_deg, reading.sigma_deg)
                navigator.add_heading(time_s, heading)
            elif isinstance(reading, DepthFix):
                depth = Depth(reading.element, reading.depth_m, reading.sigma_m)
                navigator.add_depth(time_s, depth)
            else:
                navigator.sources.add(time_s, reading.source, reading.position_m, reading.sigma_m)
        self._taken = set(window.readings)

    def _is_news(self, estimate: Estimate, window: Window) -> bool:
        known = self._geometry
        return (
            (estimate.status, estimate.reason) != (known.status, known.reason)
            or window.excluded != known.excluded
            or estimate.arrivals != known.focus
            or not np.array_equal(estimate.sigma_m, known.sigma_m)
            or not np.array_equal(estimate.positions_m, known.positions_m)
        )

    def _as_geometry(self, estimate: Estimate, window: Window) -> Geometry:
        used = {arrival.sound for arrival in estimate.arrivals}
        earlier = estimate.earlier if estimate.status == "calibrated" else ()
        return Geometry(
            version=self._geometry.version + 1,
            end_sample=window.end_sample,
            status=estimate.status,
            reason=estimate.reason,
            positions_m=estimate.positions_m,
            sigma_m=estimate.sigma_m,
            shape_sigma_m=estimate.shape_sigma_m,
            excluded=window.excluded,
            tones_hz=tuple(
                tone.frequency_hz
                for tone in (*window.tones, *window.faint_tones)
                if tone.line in used
            ),
            focus=estimate.arrivals,
            sounds=self._sound_log.used((*estimate.arrivals, *earlier)),
            ambiguous=estimate.ambiguous,
            rejected_references=estimate.rejected_references,
            responses=estimate.responses,
        )

    def _rated(self, geometry: Geometry, arrivals: tuple[Arrival, ...]) -> Geometry:
        sigma_m, usable = geometry.shape_sigma_m, np.ones(len(geometry.sigma_m), bool)
        usable[list(geometry.excluded)] = False
        if geometry.status == "calibrated":
            self._gain.support(*self._sound_log.looks(arrivals), sigma_m)
        shape_m = None if geometry.status == "nominal" else geometry.positions_m
        gain = self._gain.rate(shape_m, geometry.sigma_m, sigma_m, usable, self._clock.now_s)
        return replace(geometry, gain=gain)

    def _set_gauges(self) -> None:
        status, meter = self.status(), self._meter
        meter.set(metrics.AGE, status["age_s"])
        meter.set(metrics.SIGMA, status["sigma_m"])
        meter.set(metrics.SHAPE_SIGMA, status["shape_sigma_m"])
        if gain := self._geometry.gain:
            meter.set(metrics.GAIN, gain.gain_db)
            meter.set(metrics.LOSS, gain.loss_db)
            meter.set(metrics.GAIN_FREQUENCY, gain.frequency_hz)
        meter.set(metrics.RESIDUAL, status["residual"])
        meter.set(metrics.VALIDATION, self._validation or 0.0)
        meter.set(metrics.SOURCES, status["sources"])
        meter.set(metrics.REJECTED_REFERENCES, len(self._geometry.rejected_references))
        boge = self._calibrator.boge.status
        meter.set(metrics.BOGE_SUBARRAYS, boge.subarrays)
        meter.set(metrics.BOGE_DISTANCE, boge.distance_m or 0.0)
        meter.set(metrics.BOGE_DISAGREES, float(boge.disagrees))
        for name in metrics.STATUS.label_values:
            meter.set(metrics.STATUS, float(name == status["status"]), name)


def _as_estimate(geometry: Geometry) -> Estimate:
    return Estimate(
        status="held",
        reason=geometry.reason,
        positions_m=geometry.positions_m,
        sigma_m=geometry.sigma_m,
        shape_sigma_m=geometry.shape_sigma_m,
        ambiguous=geometry.ambiguous,
        rejected_references=geometry.rejected_references,
        responses=geometry.responses,
    )
