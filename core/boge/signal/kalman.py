"""The constant-velocity Kalman filter, for positions, headings and bearings."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ConstantVelocity:
    """A value and its rate. They may be vectors, whose components then share one covariance."""

    value: Any
    rate: Any
    value_variance: float
    rate_variance: float
    covariance: float = 0.0

    def predicted(self, ahead_s: float, density: float) -> "ConstantVelocity":
        """Later or earlier, under white acceleration of this spectral density."""
        walk = density * abs(ahead_s)
        spread = ahead_s * (2 * self.covariance + ahead_s * (self.rate_variance + walk / 3))
        return ConstantVelocity(
            self.value + ahead_s * self.rate,
            self.rate,
            self.value_variance + spread,
            self.rate_variance + walk,
            self.covariance + ahead_s * (self.rate_variance + walk / 2),
        )

    def updated(self, innovation: Any, noise_variance: float) -> "ConstantVelocity":
        """After a measurement that differs from the value by `innovation`."""
        spread = self.value_variance + noise_variance
        kept = noise_variance / spread
        return ConstantVelocity(
            self.value + self.value_variance / spread * innovation,
            self.rate + self.covariance / spread * innovation,
            self.value_variance * kept,
            self.rate_variance - self.covariance**2 / spread,
            self.covariance * kept,
        )
