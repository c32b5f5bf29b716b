"""The second stage: from blocks of samples to the sounds that are present, five times a second."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import structlog

from boge.frontend.channel_health import HEALTHY, STATES, ChannelHealth
from boge.frontend.front_end import FrontEnd
from boge.frontend.lines.line import SpectralLine
from boge.frontend.settings import FrontEndSettings
from boge.frontend.sounds import Delays
from boge.frontend.warm_up import warm_up
from boge.signal.clock import SampleClock
from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.messages import (
    Band,
    Block,
    Message,
    Reading,
    Window,
)
from boge_service.metrics import signal as metrics
from boge_service.metrics.meter import Meter
from boge_service.stages.readings import ReadingLog


class SubspaceStage:
    """Judges the channels, follows the sounds, and gives their subspaces and delays."""

    def __init__(self, config: Config, meter: Meter) -> None:
        self._meter, self._band_hz = meter, config.signal.broadband_hz
        self._settings = FrontEndSettings(
            config.array.model,
            config.signal.tones_hz,
            config.signal.sector_deg,
            config.array.channels,
        )
        self._health = ChannelHealth(config.array.elements, config.array.excluded)
        self._line_numbers = metrics.serial_numbers(meter, metrics.LINES_FOLLOWED, 0)
        self._front_end: FrontEnd | None = None
        self._newest_band: Band | None = None
        self._clock = SampleClock()
        self.readings = ReadingLog()
        self._states = self._health.states
        self._status: dict[str, Any] = {}
        self._log_limit = RateLimiter()
        self._report([], [])

    def handle(self, message: Message) -> Sequence[Window]:
        """Take a block or a reading. A window ends with every row."""
        if isinstance(message, Reading):
            self.readings.add(message)
        if not isinstance(message, Block):
            return []
        front_end = self._front_end_for(message)
        hops = front_end.ring.fill(message.first_sample, message.samples)
        return [self._window(front_end, message, end_sample) for end_sample in hops]

    def status(self) -> dict[str, Any]:
        """The lines that are present, and the channels that are not plainly healthy."""
        return self._status

    def warm_up(self) -> None:
        """Load the kernels."""
        warm_up()

    def _front_end_for(self, block: Block) -> FrontEnd:
        front_end = self._front_end
        restarted = self._clock.advance(block.first_sample, block.sample_rate_hz, block.epoch)
        self._clock.sample += len(block.samples)
        if front_end and restarted:
            span = range(block.first_sample, block.first_sample + len(block.samples))
            self.readings.recount(front_end.ring.end_sample, span, block.sample_rate_hz)
            front_end = self._newest_band = None
        self._front_end = front_end or FrontEnd(
            self._settings, block.sample_rate_hz, self._health, self._line_numbers
        )
        return self._front_end

    def _window(self, front_end: FrontEnd, block: Block, end_sample: int) -> Window:
        front_end.hum.has_moved |= self.readings.tell_of_motion
        if front_end.listen():
            self._meter.count(metrics.SNAPSHOTS_SKIPPED, bool(front_end.obstacle))
            self._meter.count(metrics.SNAPS, front_end.snaps)
            self._newest_band = self._band(front_end)
        tones, delays, rate_hz = front_end.tones, front_end.delays, block.sample_rate_hz
        self._report(front_end.lines, delays)
        since_ns = round((end_sample - block.first_sample) * 1e9 / rate_hz)
        return Window(
            end_sample=end_sample,
            sample_rate_hz=rate_hz,
            tones=tones,
            excluded=tuple(np.flatnonzero(~self._health.usable).tolist()),
            readings=self.readings.up_to(end_sample, rate_hz),
            quiet_reason=front_end.silence() if not tones else "",
            delays=delays,
            faint_tones=front_end.faint_tones,
            hop_s=front_end.hop_s,
            band=self._newest_band,
            miswiring=front_end.miswiring,
            epoch=block.epoch,
            time_ns=None if block.time_ns is None else block.time_ns + since_ns,
            arrival_ns=block.arrival_ns,
        )

    def _band(self, front_end: FrontEnd) -> Band | None:
        if self._band_hz is None or front_end.obstacle:
            return None
        (low_hz, high_hz), ring = self._band_hz, front_end.ring
        frequencies_hz, snapshots = front_end.band(low_hz, high_hz)
        return Band(
            frequencies_hz=frequencies_hz,
            snapshots=snapshots,
            sample=ring.end_sample - ring.hop,
            bins=(high_hz - low_hz) / ring.noise_bandwidth_hz,
        )

    def _report(self, lines: Sequence[SpectralLine], delays: Sequence[Delays]) -> None:
        states = self._health.states
        for element in np.flatnonzero(states != self._states).tolist():
            name = STATES[states[element]]
            if self._states[element] == HEALTHY:
                self._meter.count(metrics.CHANNEL_FAULTS, label=name)
            if self._log_limit.allow(name):
                structlog.get_logger().info("a channel changed state", element=element, state=name)
        self._states = states
        for name, count in zip(STATES, np.bincount(states, minlength=len(STATES)), strict=True):
            self._meter.set(metrics.CHANNELS, int(count), name)
        kinds: Counter[str] = Counter(line.kind for line in lines)
        for kind in metrics.LINES.label_values:
            self._meter.set(metrics.LINES, kinds[kind], kind)
        for kind in metrics.BROADBAND.label_values:
            self._meter.set(metrics.BROADBAND, sum(each.kind == kind for each in delays), kind)
        self._status = {
            "lines": [
                {
                    "line": line.number,
                    "frequency_hz": round(line.frequency_hz, 3),
                    "snr_db": round(10 * math.log10(line.snr), 1),
                    "hum": line.kind == "hum",
                    "strum": line.kind == "strum",
                    "used": line.kind == "tone",
                }
                for line in lines
            ],
            "broadband": [
                {
                    "kind": each.kind,
                    "band_hz": [float(f"{each.low_hz:.3g}"), float(f"{each.high_hz:.3g}")],
                    "snr_db": round(10 * math.log10(each.snr), 1),
                }
                for each in delays
            ],
            "channels": [
                {"element": element, "state": STATES[states[element]]}
                for element in np.flatnonzero(states).tolist()
            ],
        }
