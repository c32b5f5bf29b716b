"""Time that never runs backwards, whatever the sender's count does."""

from typing import Any


class SampleClock:
    """Seconds from a count of samples. A restart of the count is taken to last `break_s`."""

    def __init__(self, break_s: float = 0.0) -> None:
        self._break_s = break_s
        self._count: tuple[int, float] | None = None
        self._origin_s, self._origin_sample = 0.0, 0
        self.rate_hz, self.sample = 1.0, 0

    @property
    def now_s(self) -> float:
        """The time of the newest sample."""
        return float(self.time_s(self.sample))

    def advance(self, sample: int, sample_rate_hz: float, epoch: int) -> bool:
        """Move to this sample. True if its count is new: another epoch or rate, or rewound."""
        restarted = self._count != (epoch, sample_rate_hz) or sample < self.sample
        if restarted:
            self._origin_s = self.now_s + self._break_s if self._count else 0.0
            self._origin_sample = sample
        self._count, self.rate_hz, self.sample = (epoch, sample_rate_hz), sample_rate_hz, sample
        return restarted

    def time_s(self, samples: Any) -> Any:
        """The time of one sample of the present count, or of an array of them."""
        return self._origin_s + (samples - self._origin_sample) / self.rate_hz
