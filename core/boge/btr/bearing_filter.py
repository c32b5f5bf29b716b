"""The bearing of one source in one sound, filtered at a steady rate of turn."""

import math
from dataclasses import dataclass, replace

from boge.btr.detection import Kind
from boge.signal.kalman import ConstantVelocity

# Of the random changes in a contact's rate of turn, in (°/s)² a second.
_TURN_NOISE = 0.03**2
_FIRST_RATE_DEG_S = 0.7
# The error that no SNR removes: the shape changes a little from row to row.
_SMALLEST_SIGMA_DEG = 0.04
# A bearing this many sigmas from the prediction follows a new shape, not the source's motion.
_JUMP_SIGMAS = 4.0


@dataclass(frozen=True)
class Fix:
    """One bearing."""

    bearing_deg: float
    sigma_deg: float
    time_s: float


class BearingFilter:
    """A Kalman filter on bearing and rate."""

    def __init__(self, sound: int, kind: Kind, fix: Fix, track: int) -> None:
        self.sound, self.kind, self.track = sound, kind, track
        self.former_track: int | None = None
        """The number to go back to if it parts from the track that it merged into."""
        self.started_s = self.updated_s = self.agreed_s = fix.time_s
        noise = fix.sigma_deg**2 + _SMALLEST_SIGMA_DEG**2
        self._state = ConstantVelocity(fix.bearing_deg, 0.0, noise, _FIRST_RATE_DEG_S**2)

    @property
    def rate_deg_s(self) -> float:
        """The rate of turn."""
        return float(self._state.rate)

    def bearing_deg(self, time_s: float) -> float:
        """Predicted."""
        return float(self._state.value + self.rate_deg_s * (time_s - self.updated_s)) % 360.0

    def sigma_deg(self, time_s: float) -> float:
        """Of the prediction."""
        return math.sqrt(self._predicted(time_s).value_variance)

    def update(self, fix: Fix) -> None:
        """Take a bearing, unless it is no newer than the last."""
        if fix.time_s == self.started_s == self.updated_s:
            # A transient again, perhaps on a better shape.
            self._state = replace(self._state, value=fix.bearing_deg)
        if fix.time_s <= self.updated_s:
            return
        state, noise = self._predicted(fix.time_s), fix.sigma_deg**2 + _SMALLEST_SIGMA_DEG**2
        innovation = math.remainder(fix.bearing_deg - state.value, 360.0)
        self.updated_s = fix.time_s
        if innovation**2 > _JUMP_SIGMAS**2 * (state.value_variance + noise):
            # The rate is in doubt too, or a filter that had it wrong would jump for ever.
            doubt = min(4 * state.rate_variance, 9 * _FIRST_RATE_DEG_S**2)
            self._state = ConstantVelocity(fix.bearing_deg, state.rate, noise, doubt)
        else:
            self._state = state.updated(innovation, noise)

    def _predicted(self, time_s: float) -> ConstantVelocity:
        return self._state.predicted(max(time_s - self.updated_s, 0.0), _TURN_NOISE)
