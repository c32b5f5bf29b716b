"""One spectral line: its recent snapshots, its noise, and whether it is there at all."""

import math
import sys
from statistics import median
from typing import Literal

import numpy as np

from boge.signal.covariance import BANG, RollingCovariance, SignalSubspace, Snapshot
from boge.signal.steering import power
from boge.typing import Complexes, Floats, Integers, Mask

FEWEST_SNAPSHOTS = 3

_NOISE_VISITS = 12
_QUIETEST = 0.01
# Under this share of its recent best, a line has stopped.
_FADED = 0.03
# Single precision leaves about this much of a line's power as noise.
_ROUNDING = 1e-8
_PHASE_WANDER_RAD2 = 0.01
_FREQUENCY_GAIN = 0.7


class SpectralLine:
    """Followed from the hop in which it is first suspected."""

    def __init__(self, number: int, frequency_hz: float, variances: Floats, hop: int) -> None:
        self.number, self.frequency_hz = number, frequency_hz
        self.kind: Literal["absent", "tone", "spare", "hum", "strum"] = "absent"
        self.snr = 0.0
        self.detection: SignalSubspace | None = None
        self.evenness: float | None = None
        """The recent share of hops in which it had one phase on every channel."""
        self.step_rad = 0.0
        """The typical phase step between neighbours."""
        self.masked = False
        """A loud broadband source is being taken out of its snapshots."""
        self.alive_hop = hop
        self.wakes_hop = hop
        """Until then it is known, but no snapshots are taken."""
        self.covariance = RollingCovariance()
        self._noise_shape = variances.copy()
        self._visits = np.ones(len(variances))

    @property
    def is_sound(self) -> bool:
        """Whether it comes through the water, as far as is known."""
        return self.kind not in ("hum", "strum")

    @property
    def snapshot_count(self) -> int:
        """How many it holds."""
        return len(self.covariance.snapshots)

    def measure_noise(self, channels: Integers, noise: Floats, variances: Floats) -> float:
        """Take the power beside the line on some channels; give the level over the whole array."""
        shape = self._noise_shape[channels]
        ratios = noise / shape
        level = float(ratios.mean())
        usual = (
            median(each.noise for each in self.covariance.snapshots)
            if self.covariance.snapshots
            else level
        )
        # A bang says nothing of how the usual noise is shared among the channels.
        if 0 < level < BANG * usual:
            visits = self._visits[channels] = np.minimum(self._visits[channels] + 1, _NOISE_VISITS)
            shape *= 1 + (ratios / level - 1) / visits
            # Tied to the channels' whole power, or each set of them would drift from the others.
            anchors = variances[channels]
            relative = shape / anchors
            relative /= math.exp(np.log(relative).mean())
            self._noise_shape[channels] = anchors * np.maximum(relative, _QUIETEST)
        return level

    def add(self, sample: int, values: Complexes, noise: float, sound: Mask) -> None:
        """Take a snapshot, with the noise level of its hop."""
        values = np.where(np.isfinite(values), values, 0)
        channels = int(np.count_nonzero(sound))
        mean_power = float(power(values) @ (sound / self._noise_shape)) / channels
        noise = max(noise, _ROUNDING * mean_power, sys.float_info.min)
        self.covariance.snapshots.append(Snapshot(sample, values, noise, mean_power / noise - 1))
        self._drop_silence(channels)

    def follow(self, hop: int, sample_rate_hz: float, usable: Mask) -> None:
        """Correct the frequency by the phase that the line gained over the last hop."""
        taken = self.covariance.snapshots
        if len(taken) < 2 or taken[-1].sample - taken[-2].sample != hop:
            return
        before, now = taken[-2], taken[-1]
        snr = max(min(before.snr, now.snr), 1e-3)
        variance = (1 + 2 * snr) / (2 * np.count_nonzero(usable) * snr**2)
        gain = _FREQUENCY_GAIN * _PHASE_WANDER_RAD2 / (_PHASE_WANDER_RAD2 + variance)
        gained = np.angle(np.vdot(before.values, now.values * (usable / self._noise_shape)))
        hop_s = hop / sample_rate_hz
        surplus = math.remainder(gained / math.tau - self.frequency_hz * hop_s, 1.0)
        moved_hz = self.frequency_hz + float(gain * surplus / hop_s)
        if 0 < moved_hz < sample_rate_hz / 2:
            self.frequency_hz = moved_hz

    def recent(self, count: int, channels: Mask) -> Complexes:
        """The newest snapshots as they were heard, (channels, count), in noise of unit power."""
        taken = list(self.covariance.snapshots)[-count:]
        values = np.array([each.values[channels] / math.sqrt(each.noise) for each in taken])
        return np.asarray(values.T / np.sqrt(self._noise_shape[channels])[:, None])

    def detect(self, signs: Floats) -> SignalSubspace | None:
        """The line, if it stands clear of the noise. `signs` is 1, -1, or 0 to leave one out."""
        if len(self.covariance.snapshots) < FEWEST_SNAPSHOTS:
            return None
        return self.covariance.signal_subspace(signs, self._noise_shape)

    def _drop_silence(self, channels: int) -> None:
        """Keep the history to one side of the moment when a strong line starts or stops."""
        taken, scatter = self.covariance.snapshots, 1 / math.sqrt(channels)
        # A transient lowers the SNR too, so it is the line's own power that is compared.
        best = max(taken, key=lambda each: each.snr * each.noise)
        if best.snr < 12 * scatter:
            return
        least = best.noise * max(_FADED * best.snr, 2 * scatter)
        faded = [each.snr * each.noise < least for each in taken]
        if faded[-2:] == [True, True]:
            self.covariance.forget(taken[-2].sample)
        elif not all(faded):
            self.covariance.forget(taken[faded.index(False)].sample)
