"""The first stage: from whatever the sender sent to validated blocks, in order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import structlog
from numpy.typing import NDArray

from boge_service.config import Config
from boge_service.config.sections import RATE_TOLERANCE
from boge_service.feeds import Rejected, make_decoder
from boge_service.feeds.contract import Part
from boge_service.feeds.ordering import Sequencer
from boge_service.logs import RateLimiter
from boge_service.messages import (
    READING_TOPICS,
    Block,
    Frame,
    Message,
    Reading,
)
from boge_service.metrics import feed as metrics
from boge_service.metrics.feed import Reason
from boge_service.metrics.meter import Meter
from boge_service.stages.readings import place_on_cable

# With no rate configured, this many frames in a row at another rate mean that it has changed.
_NEW_RATE_FRAMES = 10
# Data with no header for this long: the sender gives its header only to those who join.
_REJOIN_AFTER_NS = 10**9


class IngestStage:
    """Validates frames and readings, applies the channel map, and accounts for every sample."""

    def __init__(self, config: Config, meter: Meter) -> None:
        self._config, self._meter = config, meter
        self._decoder = make_decoder(config)
        self._sequencer = Sequencer(meter, self._record, self._warn)
        self._columns = _columns(config.array.channels)
        self._rate_hz = config.signal.sample_rate_hz
        self._other_rate = (math.nan, 0)
        """The last rate that differed, and how many frames in a row have had it."""
        self._last_rejection = ""
        self._headless_ns: range | None = None
        self._log_limit = RateLimiter()

    def receive(self, parts: Sequence[Part], arrival_ns: int = 0) -> Sequence[Block | Reading]:
        """Decode one message from the feed and handle what it holds. Bad ones are counted."""
        self._meter.count(metrics.BYTES_RECEIVED, sum(map(len, parts)))
        try:
            decoded = self._decoder.decode(parts)
        except Rejected as rejection:
            if rejection.reason == "no_header":
                since_ns = arrival_ns if self._headless_ns is None else self._headless_ns.start
                self._headless_ns = range(since_ns, arrival_ns)
            self._record(rejection)
            return []
        self._headless_ns = None
        return [
            output
            for each in decoded
            for output in self.handle(
                replace(each, arrival_ns=arrival_ns) if isinstance(each, Frame) else each
            )
        ]

    def handle(self, message: Message) -> Sequence[Block | Reading]:
        """Take a frame or a reading. A frame out of order comes back from a later call."""
        try:
            if isinstance(message, Frame):
                return self._sequencer.push(self._block(message))
            if isinstance(message, Reading):
                return [self._checked_reading(message)]
        except Rejected as rejection:
            self._record(rejection)
        return []

    def flush(self) -> Sequence[Block]:
        """Release the frames that wait behind a gap. Call it when the input pauses or ends."""
        return self._sequencer.flush()

    def reject(self, reason: Reason, detail: str) -> None:
        """Count and log a message that was refused before it reached this stage."""
        self._record(Rejected(reason, detail))

    def should_rejoin(self) -> bool:
        """Whether to connect to the sender afresh, which makes it send its header. Asks once."""
        if self._headless_ns is None or len(self._headless_ns) < _REJOIN_AFTER_NS:
            return False
        self._headless_ns = None
        return True

    def status(self) -> dict[str, Any]:
        """The feed's totals and its place in the sender's count."""
        rejected = metrics.FRAMES_REJECTED
        return {
            "samples_received": int(self._meter.value(metrics.SAMPLES_RECEIVED)),
            "samples_lost": int(self._meter.value(metrics.SAMPLES_LOST)),
            "frames_rejected": int(
                sum(self._meter.value(rejected, reason) for reason in rejected.label_values)
            ),
            "last_rejection": self._last_rejection,
            "restarts": int(self._meter.value(metrics.RESTARTS)),
            "sample_rate_hz": self._rate_hz,
            "end_sample": self._sequencer.end_sample or 0,
            "epoch": self._sequencer.epoch,
        }

    def resume(self, status: Mapping[str, Any]) -> None:
        """Carry on from the last status of a stage that died, so that the outage counts as loss."""
        self._sequencer.end_sample = status.get("end_sample") or None
        self._sequencer.epoch = status.get("epoch", 0)
        self._rate_hz = self._rate_hz or status.get("sample_rate_hz")
        self._last_rejection = status.get("last_rejection", "")

    def warm_up(self) -> None:
        """There is nothing to compile."""

    def _block(self, frame: Frame) -> Block:
        samples = frame.samples
        if samples.ndim != 2 or not len(samples) or samples.dtype.kind not in "iuf":
            raise Rejected(
                "payload", f"samples of type {samples.dtype} and shape {samples.shape} are unusable"
            )
        if problem := self._config.channel_mismatch(samples.shape[1]):
            raise Rejected("channels", problem)
        return Block(
            first_sample=frame.first_sample,
            sample_rate_hz=self._checked_rate(frame.sample_rate_hz),
            samples=_in_element_order(samples, self._columns),
            time_ns=frame.time_ns,
            arrival_ns=frame.arrival_ns,
        )

    def _checked_rate(self, rate_hz: float) -> float:
        if self._rate_hz is None or not math.isclose(
            rate_hz, self._rate_hz, rel_tol=RATE_TOLERANCE
        ):
            self._change_rate(rate_hz)
        assert self._rate_hz is not None
        self._other_rate = (math.nan, 0)
        self._meter.set(metrics.SAMPLE_RATE, self._rate_hz)
        return self._rate_hz

    def _change_rate(self, rate_hz: float) -> None:
        lead = f"the input's sample rate is {rate_hz:.10g} Hz, but"
        if configured := self._config.signal.sample_rate_hz:
            raise Rejected("sample_rate", f"{lead} signal.sample_rate_hz is {configured:.10g}")
        if problem := self._config.signal.beyond_nyquist(rate_hz):
            raise Rejected("sample_rate", problem)
        if self._rate_hz is not None:
            other_hz, frames = self._other_rate
            frames = frames + 1 if math.isclose(rate_hz, other_hz, rel_tol=RATE_TOLERANCE) else 1
            self._other_rate = (rate_hz, frames)
            if frames < _NEW_RATE_FRAMES:
                raise Rejected("sample_rate", f"{lead} it has been {self._rate_hz:.10g} Hz")
            self._sequencer.restart(f"its rate changed from {self._rate_hz:g} to {rate_hz:g} Hz")
        self._rate_hz = rate_hz

    def _checked_reading(self, reading: Reading) -> Reading:
        kind = READING_TOPICS[type(reading)]
        if place := place_on_cable(reading, self._config.array.elements):
            part, index, last = place
            if not 0 <= index <= last:
                raise Rejected(
                    "reading", f"a {kind} names {part} {index}, but they count from 0 to {last}"
                )
        self._meter.count(metrics.READINGS, label=kind)
        return reading

    def _record(self, rejection: Rejected) -> None:
        reason = rejection.reason
        self._meter.count(metrics.FRAMES_REJECTED, label=reason)
        self._last_rejection = f"{reason}: {rejection.detail}"
        if self._log_limit.allow(reason):
            total = int(self._meter.value(metrics.FRAMES_REJECTED, reason))
            structlog.get_logger().warning(
                "input rejected", reason=reason, detail=rejection.detail, total=total
            )

    def _warn(self, event: str, detail: str) -> None:
        if self._log_limit.allow(event):
            structlog.get_logger().warning(event, detail=detail)


def _columns(channels: tuple[int, ...] | None) -> slice | NDArray[np.intp]:
    """The channel map, as a slice where one will do: that copies nothing."""
    if channels is None:
        return slice(None)
    if channels == tuple(range(channels[0], channels[0] + len(channels))):
        return slice(channels[0], channels[-1] + 1)
    return np.array(channels, dtype=np.intp)


def _in_element_order(
    samples: NDArray[Any], columns: slice | NDArray[np.intp]
) -> NDArray[np.float32]:
    chosen = samples[:, columns] if isinstance(columns, slice) else samples.take(columns, axis=1)
    # A float64 too large for float32 becomes infinite, and its channel is then left out.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(chosen, np.float32, ("C_CONTIGUOUS", "ALIGNED"))
