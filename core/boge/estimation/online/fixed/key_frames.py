"""Key frames: each is the mean of all the looks at one sound from one place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boge.estimation.measurements.roughness import rough_variance
from boge.estimation.measurements.wavefront import Wavefront
from boge.signal.median import median
from boge.typing import Floats

KEPT_FRAMES = 12
"""After each fit, besides those that are still being added to."""
MOST_FRAMES = 24

# The least phase error that is taken to persist: about a degree, as between matched channels.
_PERSISTENT_RAD = 0.02
# Looks are averaged within this much of the frame's bearing, in radians at broadside. The mean of
# their directions is then short of a unit vector by under 2 parts in 10⁴.
_MOST_TURN = 0.03
# Beyond noise and that turn, the rms phase by which a look may differ from its frame: of the same
# sound, which may be drawing nearer, and of another, which may be from the cable's other side.
_SAME_SOUND_RAD, _OTHER_SOUND_RAD = 0.15, 0.05
# Relative differences of wavenumber: a Doppler shift, and a band whose spectrum changes.
SAME_LINE, _SAME_BAND = 0.01, 0.25


@dataclass(frozen=True, eq=False)
class KeyFrame:
    """A mean wavefront of unit size, whose `noise` is only what averaging reduces."""

    mean: Wavefront
    number: int = 0
    """Lasts as the frame is added to."""
    hop: int = -1
    """When it was last added to."""

    @classmethod
    def of(cls, look: Wavefront, number: int, hop: int) -> "KeyFrame":
        """The frame of one look."""
        return cls(_normalised(look), number, hop)

    @cached_property
    def front(self) -> Wavefront:
        """As it is fitted: no average is trusted beyond the errors that persist."""
        return self._floored(max(_scatter_rad2(self.mean), _PERSISTENT_RAD**2))

    @cached_property
    def bare_front(self) -> Wavefront:
        """As it is fitted by a model that has the channels' errors among its parameters."""
        return self._floored(_PERSISTENT_RAD**2)

    def random_share(self, front: Wavefront) -> Floats:
        """(elements,): the share of either front's noise that averaging reduces."""
        return np.asarray(self.mean.noise / np.maximum(front.noise, 1e-300))

    def _floored(self, variance: float) -> Wavefront:
        floor = 2 * variance * np.abs(self.mean.values) ** 2
        return replace(self.mean, noise=self.mean.noise + floor)

    @cached_property
    def information(self) -> float:
        """The sum of the precisions of `bare_front`'s phases."""
        return float(self.bare_front.precision.sum())

    def merged(self, look: Wavefront, hop: int) -> "KeyFrame | None":
        """With one more look. None if that is not the same wavefront."""
        mean, timed = self.mean, self.mean.leads_m is not None
        if (look.leads_m is not None, look.noise_free_size) != (timed, mean.noise_free_size):
            return None
        if abs(look.wavenumber / mean.wavenumber - 1) > (_SAME_BAND if timed else SAME_LINE):
            return None
        look = _at_wavenumber(look, mean.wavenumber) if timed else _normalised(look)
        both = mean.heard & look.heard
        if 2 * np.count_nonzero(both) <= np.count_nonzero(look.heard):
            return None
        ramp = _ramp(mean, look)
        if np.ptp(ramp) > _MOST_TURN * mean.wavenumber * mean.along_m[-1]:
            return None
        aligned = look.values * np.exp(-1j * ramp)
        # Medians, so that a bad channel does not part the two. That of |noise|² is ln 2.
        slack = _SAME_SOUND_RAD if look.sound == mean.sound else _OTHER_SOUND_RAD
        allowed = (mean.noise + look.noise)[both] * (1 + 4 / np.sqrt(both.sum())) + slack**2
        misses = np.abs(aligned - mean.values)[both] ** 2 / allowed
        if median(misses) > np.log(2) or np.quantile(misses, 0.9) > 2 * np.log(10):
            return None

        before, added = (_weights(each) for each in (mean, look))
        total = np.maximum(before + added, 1e-300)
        share = added.sum() / total.sum()
        # To first order this averages the phases, so a source that turns is not smeared.
        values = (before * mean.values + added * aligned) / total * np.exp(1j * share * ramp)
        leads_m = None
        if mean.leads_m is not None and look.leads_m is not None:
            steps_m = look.leads_m - mean.leads_m - ramp / mean.wavenumber
            steps_m -= median(steps_m[both])
            # A delay from the wrong peak of a correlation is not averaged in.
            stray = both & (np.abs(steps_m) * mean.wavenumber > np.pi / 2)
            total = np.where(stray, np.maximum(before, added), total)
            taken = np.where(stray, added >= before, added / total)
            leads_m = mean.leads_m + taken * steps_m + share * ramp / mean.wavenumber
            total = np.where(stray, np.maximum(np.abs(before - added), added), total)
            values = np.exp(1j * mean.wavenumber * leads_m) * (values != 0)
        averaged = replace(
            mean,
            sound=look.sound,
            wavenumber=mean.wavenumber + share * (look.wavenumber - mean.wavenumber),
            values=np.exp(1j * np.angle(values)) * (values != 0)
            if mean.noise_free_size
            else values,
            noise=(values != 0) / total,
            leads_m=leads_m,
            time_s=mean.time_s + share * (look.time_s - mean.time_s),
        )
        return KeyFrame(averaged, self.number, hop)


def with_look(frames: Sequence[KeyFrame], look: KeyFrame) -> list[KeyFrame]:
    """The frames, with a look added to the newest that it matches, or else beside them."""
    for frame in sorted(frames, key=lambda frame: -frame.hop):
        if merged := frame.merged(look.mean, look.hop):
            return [merged if each is frame else each for each in frames]
    return [*frames, look]


def _scatter_rad2(front: Wavefront) -> float:
    """The variance, beyond noise, of phase errors that differ from each channel to the next.

    Frames that agree on such errors would have them fitted as bends.
    """
    variance = rough_variance(front.phasors, front.along_m)
    return variance - front.noise_rad**2 * (1 + 3 / math.sqrt(len(front.values)))


def _weights(front: Wavefront) -> Floats:
    return np.asarray((front.values != 0) / np.maximum(front.noise, 1e-12))


def _normalised(front: Wavefront) -> Wavefront:
    if front.noise_free_size:
        return front
    size = np.mean(np.abs(front.values[front.heard]) ** 2) * max(1 - front.noise_share, 0.3)
    return replace(front, values=front.values / np.sqrt(size), noise=front.noise / size)


def _at_wavenumber(front: Wavefront, wavenumber: float) -> Wavefront:
    values = np.exp(1j * wavenumber * np.asarray(front.leads_m)) * front.heard
    noise = front.noise * (wavenumber / front.wavenumber) ** 2
    return replace(front, wavenumber=wavenumber, values=values, noise=noise)


def _ramp(mean: Wavefront, look: Wavefront) -> Floats:
    """The straight line along the cable that best matches the look's phases less the mean's."""
    products, along_m, slope = look.phasors * mean.phasors.conj(), mean.along_m, 0.0
    # Phase differences over short lags cannot wrap, and those over long ones are precise.
    for lag in (max(1, len(products) // share) for share in (64, 8, 2)):
        gaps_m = along_m[lag:] - along_m[:-lag]
        turned = products[lag:] * products[:-lag].conj() @ np.exp(-1j * slope * gaps_m)
        slope += float(np.angle(turned) / gaps_m.mean())
    return np.asarray(slope * along_m + np.angle(products @ np.exp(-1j * slope * along_m)))
