"""What a shape is worth in decibels, from the shape and its sigma alone.

A beam w on the wavefront a has the coherence |wᴴa|² / M², and M times that is its array gain
against white noise. docs/detection.md defines both figures.
"""

import math
from dataclasses import dataclass

import numpy as np

from boge.array import Array
from boge.conventions import bearing_of, wavenumber
from boge.geometry.alignment import RigidMotion, rms_distance_m
from boge.geometry.nominal import nominal_shape
from boge.signal.steering import Looks, beam_powers
from boge.signal.steering_kernels import path_leads
from boge.typing import Floats, Mask

# The nominal shape's beams are sought on at most this many sounds: one in each period on
# average, and at once if the shape moves by this rms phase, which is worth 1 dB.
_MOST_LOOKS, _PERIOD_S, _MOVED_RAD = 4, 1.0, 0.5
# Or if the frequency changes by this share, which changes a small loss by a fifth.
_NEW_FREQUENCY = 0.1
# Trial beams about the least-squares one, as steps of angle and of focus: twelve beams and three
# wavelengths of sag each way. Their number is fixed, so the work is linear in the elements.
_COARSE = np.mgrid[-22:23, -6:7].reshape(2, -1).T
# The best few are refined on a grid that misses a peak by under 0.15 dB.
_PEAKS, _FINE = 3, np.mgrid[-3:4, -3:4].reshape(2, -1).T / 4
# A beam further off than this is not on the source. Near endfire, the coarse steps just span it.
_WIDEST_TURN_RAD, _WIDEST_STEP_RAD = math.radians(30.0), math.radians(1.5)
_TINY = 1e-9


@dataclass(frozen=True)
class ArrayGain:
    """The worth of one shape."""

    gain_db: float
    """Over the nominal shape at its best steering and focus."""
    loss_db: float
    """Against the true shape, as its sigma expects, over all level bearings."""
    frequency_hz: float
    """The rms of the sounds' frequencies."""


@dataclass(frozen=True, eq=False)
class _Search:
    """The last search for the nominal shape's best beams."""

    time_s: float
    offsets_m: Floats
    wavenumber: float
    nominal_loss_db: float


class GainEstimator:
    """Rates each shape at the sounds that it rests on, or last rested on."""

    def __init__(self, array: Array, tones_hz: tuple[float, ...]) -> None:
        self._nominal_m, self._speed_mps = nominal_shape(array)[0], array.sound_speed_mps
        # Until there is a sound: from broadside, at the design frequency unless tones are known.
        design_m = 2 * float(np.median(array.link_lengths_m))
        wavelengths_m = self._speed_mps / np.array(tones_hz) if tones_hz else np.array([design_m])
        broadside_deg = bearing_of(self._nominal_m[-1] - self._nominal_m[0]) + 90.0
        looks = Looks.towards(np.full(len(wavelengths_m), broadside_deg), wavelengths_m)
        self._choose(looks, self._speed_mps / wavelengths_m)
        self._search: _Search | None = None
        self._supported_sigma_m = math.inf

    def support(self, looks: Looks, frequencies_hz: Floats, shape_sigma_m: float) -> None:
        """Note the sounds that a newly calibrated shape rests on, and its sigma."""
        self._supported_sigma_m = shape_sigma_m
        if len(looks):
            self._choose(looks, frequencies_hz)

    def rate(
        self,
        positions_m: Floats | None,
        sigma_m: Floats,
        shape_sigma_m: float,
        usable: Mask,
        time_s: float,
    ) -> ArrayGain:
        """The figures for a shape, or with None for one that owes nothing to sound."""
        # With next to no channels there is no beam, so the shape is rated for when they return.
        usable = usable if usable.sum() > 2 else np.ones_like(usable)
        frequency_hz = math.sqrt(np.mean(self._frequencies_hz**2))
        k = wavenumber(frequency_hz, self._speed_mps)
        # The error is shared as sigma is, so that a loose end can lose only its own elements.
        variances_m2 = np.clip(sigma_m, _TINY, 1 / _TINY) ** 2
        shares = variances_m2[usable] / variances_m2.mean()
        # Over all bearings, half of a level error's variance lies along the line of sight.
        loss_db = error_loss_db(shares * (k * shape_sigma_m) ** 2 / 2)
        if positions_m is None:
            return ArrayGain(0.0, loss_db, frequency_hz)
        search, offsets_m = self._search, positions_m - positions_m.mean(axis=0)
        if (
            search is None
            or time_s - search.time_s >= _PERIOD_S * len(self._looks)
            or k * rms_distance_m(offsets_m, search.offsets_m) > _MOVED_RAD
            or abs(k / search.wavenumber - 1) > _NEW_FREQUENCY
        ):
            shapes_m, looks = (positions_m[usable], self._nominal_m[usable]), self._looks
            losses_db = [nominal_loss_db(*shapes_m, looks[n : n + 1]) for n in range(len(looks))]
            search = self._search = _Search(time_s, offsets_m, k, float(np.mean(losses_db)))
        # A fit leaves next to no error along its own sounds' lines of sight. What has grown since
        # may lie wholly along them. A restored shape's growth counts from its first rating.
        self._supported_sigma_m = min(self._supported_sigma_m, shape_sigma_m)
        grown_m2 = shape_sigma_m**2 - self._supported_sigma_m**2
        gain_db = search.nominal_loss_db - error_loss_db(shares * k**2 * grown_m2)
        return ArrayGain(gain_db if gain_db > 0 else 0.0, loss_db, frequency_hz)

    def warm_up(self) -> None:
        """Load the kernels."""
        nominal_loss_db(self._nominal_m, self._nominal_m, self._looks[:1])

    def _choose(self, looks: Looks, frequencies_hz: Floats) -> None:
        """A few sounds, one from the middle of each equal share of them in order of frequency."""
        count = min(len(looks), _MOST_LOOKS)
        ranks = (np.arange(count) + 0.5) * len(looks) / count
        chosen = np.argsort(frequencies_hz)[ranks.astype(int)]
        self._looks, self._frequencies_hz = looks[chosen], frequencies_hz[chosen]


def error_loss_db(phase_variances: Floats) -> float:
    """The mean loss to independent Gaussian phase errors, one variance for each element."""
    means = np.exp(-phase_variances / 2)
    return -10 * math.log10(means.mean() ** 2 + np.mean(1 - means**2) / len(means)) + 0.0


def nominal_loss_db(positions_m: Floats, nominal_m: Floats, look: Looks) -> float:
    """What the nominal shape's best beam loses on one sound, if `positions_m` is the true shape."""
    centred_m = positions_m - positions_m.mean(axis=0)
    aligned_m = RigidMotion.between(nominal_m, centred_m, np.ones(len(centred_m)))(nominal_m)
    *sight, inverse_range, turns_per_m = look.table[:, 0]
    bearing, elevation = math.atan2(sight[0], sight[1]), math.asin(sight[2])
    heard, steered = (
        math.tau * turns_per_m * path_leads(each, bearing, inverse_range, 0.0, elevation)
        for each in (centred_m, aligned_m)
    )
    # An upright array is steered in elevation, and any other in bearing.
    upright = np.ptp(aligned_m[:, 2]) > np.ptp(aligned_m[:, :2], axis=0).max()
    slopes = steered[:, [7 if upright else 4, 5]]
    slopes -= slopes.mean(axis=0)
    # The angle and the inverse range are counted from the sound's own, in steps of 1 rad rms.
    nearest = max(1 / max(float(np.ptp(aligned_m, axis=0).max()), _TINY), inverse_range)
    steps = 1 / np.maximum(slopes.std(axis=0), [1 / _WIDEST_STEP_RAD, 1 / nearest])
    lowest = [-_WIDEST_TURN_RAD, min(-inverse_range, 0.0)] / steps
    highest = [_WIDEST_TURN_RAD, nearest - inverse_range] / steps
    wavefront = np.exp(1j * heard[:, :1])

    def coherences(trials: Floats) -> Floats:
        turn, focus = (np.clip(trials, lowest, highest) * steps).T
        looks = Looks.towards(
            np.degrees(bearing + turn * (not upright)),
            1 / turns_per_m,
            inverse_range + focus,
            np.degrees(elevation + turn * upright),
        )
        return np.asarray(beam_powers(aligned_m, looks, wavefront)[0] / len(wavefront) ** 2)

    fitted = np.linalg.lstsq(slopes * steps, heard[:, 0] - steered[:, 0], rcond=None)[0]
    coarse = np.clip(fitted, lowest, highest) + _COARSE
    coarse = coarse[(np.abs(np.clip(coarse, lowest, highest) - coarse) < 1).all(axis=1)]
    peaks = coarse[np.argsort(coherences(coarse))[-_PEAKS:]]
    best = coherences((peaks[:, None] + _FINE).reshape(-1, 2)).max()
    return -10 * math.log10(min(best, 1.0)) + 0.0
