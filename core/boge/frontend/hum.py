"""Tells electrical hum, which has one phase on every channel, from a source at broadside."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boge.array import Array, Reference, along_cable_m, link_tolerances, reference_table
from boge.conventions import bearing_of, in_sector, wavenumber
from boge.frontend.lines.line import SpectralLine
from boge.geometry.nominal import nominal_shape
from boge.signal.covariance import SignalSubspace
from boge.signal.steering import power
from boge.signal.subspace import signal_subspace
from boge.typing import Sector

TOO_LOW = "sound too low in frequency to show the shape (its waves are longer than the cable)"

_MAINS_HZ = (50.0, 60.0)
_MAINS_TOLERANCE = 0.004
# Two harmonics of one supply agree on its frequency to this.
_SAME_SUPPLY_HZ = 0.05
# Up to here a lone harmonic of the mains is more likely hum than a ship at exactly broadside.
_LONE_HARMONIC_HZ = 425.0
# No wavefront can give one phase on an array that is bent by this much, rms.
_BENT_RAD = 0.8
# A smaller bend shows too, in a line whose phases are this many times flatter than it.
_FLATTER, LEAST_BEND_RAD = 3.0, 0.1
_BROADSIDE_MARGIN_DEG = 5.0
# The rms departure of a parabola from its own mean, over its depth; halved, as a cable may snake.
_RMS_PER_DEPTH = 0.15
_FEWEST_SHARE = 0.15
_FAINT_SNR = 10.0
_EVENNESS_HOPS = 150
_WITHIN_SUBSPACE = 0.8


class HumClassifier:
    """Knows at which frequencies sound could reach every element in phase."""

    def __init__(self, array: Array, sector_deg: Sector | None) -> None:
        self.has_moved = False
        """Set it once the configured references no longer show the array's shape."""
        self.hears_common_noise = False
        """Set it while broadband noise has one phase on every channel."""
        self._array = array
        self._bend_m = least_bend_m(array, array.references)
        axes = np.linalg.eigh(np.cov(nominal_shape(array)[0][:, :2].T))[1]
        broadsides = bearing_of([axes[:, 0], -axes[:, 0]])
        self._looks_broadside = bool(in_sector(broadsides, sector_deg, _BROADSIDE_MARGIN_DEG).any())

    def is_hum(
        self,
        line: SpectralLine,
        detection: SignalSubspace,
        configured: bool,
        hum_hz: Sequence[float],
    ) -> bool:
        """Judge a line, given the other hum. Hum that shares a source's bin is taken out of it."""
        bend_rad = wavenumber(line.frequency_hz, self._array.sound_speed_mps) * self._bend_m
        shows = bend_rad > _BENT_RAD or bend_rad > max(
            _FLATTER * _phase_spread_rad(detection), LEAST_BEND_RAD
        )
        certain = not self.has_moved and (shows or not self._looks_broadside)
        # Any bin of that noise passes for a line, and no bend can show in one so low.
        certain |= self.hears_common_noise and is_too_low(self._array, line.frequency_hz)
        likely = certain or _suggests_mains(line.frequency_hz, configured, hum_hz)
        if likely and (cleaned := _without_hum(detection)):
            line.detection = cleaned
            return False
        in_phase = _is_in_phase(detection, line.kind == "hum")
        # A source that is only passing through broadside has not been in phase for long.
        before = float(in_phase) if line.evenness is None else line.evenness
        line.evenness = before + (in_phase - before) / _EVENNESS_HOPS
        return _is_local(detection) or (in_phase and (certain or (likely and before > 0.5)))


def least_bend_m(
    array: Array, references: Sequence[Reference], shorter: float | None = None
) -> float:
    """How far the cable must be from a straight line, rms, seen from above.

    Its links may be short by the share `shorter`, or else by their tolerance.
    """
    plan = nominal_shape(array, references)[0][:, :2]
    elements, positions, sigmas = reference_table(references)
    bend_m = math.sqrt(max(np.linalg.eigvalsh(np.cov(plan.T))[0], 0.0)) - float(sigmas.max())
    # Slack in a level cable must lie to one side or the other.
    if array.shape == "planar" and np.ptp(positions[:, 2]) <= 4 * sigmas.max() + 1e-9:
        shares = 1 - (link_tolerances(array) if shorter is None else shorter)
        cables = np.diff(np.r_[0.0, np.cumsum(np.diff(along_cable_m(array)) * shares)][elements])
        chords = np.linalg.norm(np.diff(positions, axis=0), axis=1) + 2 * sigmas.max()
        depths = np.sqrt(3 / 16 * np.maximum(cables**2 - chords**2, 0.0))
        bend_m = max(bend_m, _RMS_PER_DEPTH * float(depths.max(initial=0.0)))
    return bend_m


def is_too_low(array: Array, frequency_hz: float) -> bool:
    """Whether real sound at this frequency has nearly one phase too, and nothing suggests hum."""
    short = sum(array.link_lengths_m) * frequency_hz < array.sound_speed_mps
    return short and not is_low_harmonic(frequency_hz)


def is_low_harmonic(frequency_hz: float) -> bool:
    """Whether this is where hum is usually found."""
    return frequency_hz < _LONE_HARMONIC_HZ and bool(_supplies_hz(frequency_hz))


def _supplies_hz(frequency_hz: float) -> list[float]:
    """The mains frequencies, as they would have to be just now, of which this is a harmonic."""
    implied = ((frequency_hz / max(round(frequency_hz / mains), 1), mains) for mains in _MAINS_HZ)
    return [supply for supply, mains in implied if abs(supply / mains - 1) < _MAINS_TOLERANCE]


def _suggests_mains(frequency_hz: float, configured: bool, hum_hz: Sequence[float]) -> bool:
    """Whether the frequency alone marks an in-phase line as hum, given the hum already known."""
    has_relatives = any(
        abs(supply - known) < _SAME_SUPPLY_HZ
        for supply in _supplies_hz(frequency_hz)
        for other_hz in hum_hz
        for known in _supplies_hz(other_hz)
    )
    return has_relatives or (is_low_harmonic(frequency_hz) and not configured)


def _is_in_phase(detection: SignalSubspace, was_hum: bool) -> bool:
    """Whether the line's strongest part has one phase, allowing for gains and a few reversals."""
    leading = detection.subspace[:, 0]
    if abs(leading @ leading) > 0.75 and abs(leading.sum()) > 0.5 * np.abs(leading).sum():
        return True
    # Of a faint line the eigenvector is largely noise, but the power common to all is still known.
    channels, count = detection.whitened.shape
    common = float(power(detection.whitened.sum(axis=0)).sum()) / channels - count
    share = common / (detection.eigenvalue - channels - count)
    return bool(detection.snr < _FAINT_SNR and share > (0.35 if was_hum else 0.55))


def _phase_spread_rad(detection: SignalSubspace) -> float:
    """The rms departure of the line's strongest part from one phase, whatever the signs."""
    leading = detection.subspace[:, 0]
    return math.sqrt(max(1 - float(abs(leading @ leading)), 0.0) / 2)


def _is_local(detection: SignalSubspace) -> bool:
    """Whether the line is on so few channels that it cannot have come through the water."""
    channels = 1 / float(np.sum(power(detection.subspace[:, 0]) ** 2))
    return channels < max(_FEWEST_SHARE * len(detection.whitened), 1.5)


def _without_hum(detection: SignalSubspace) -> SignalSubspace | None:
    """If one of a line's several sources is in phase on every channel, the line without it."""
    subspace, (channels, count) = detection.subspace, detection.whitened.shape
    if subspace.shape[1] < 2:
        return None
    weights = subspace.sum(axis=0).conj()
    if power(weights).sum() < _WITHIN_SUBSPACE * channels:
        return None
    pattern = subspace @ weights / np.linalg.norm(weights)
    clean = detection.snapshots - np.outer(pattern, pattern.conj() @ detection.snapshots)
    rest = signal_subspace(clean[:, -count:], subspace.shape[1] - 1)[0]
    return replace(detection, snapshots=clean.astype(np.complex64), subspace=rest)
