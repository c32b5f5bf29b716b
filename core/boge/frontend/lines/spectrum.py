"""The array's mean power spectrum, its local noise floor, and the lines that stand above it."""

import math
import sys

import numpy as np

from boge.signal.median import median
from boge.typing import Floats, Integers, Mask

_AVERAGED_HOPS = 10
# The floor is the median of this many bins, worked out at every so many.
_FLOOR_BINS, _FLOOR_STRIDE = 61, 12
_THRESHOLD_SIGMAS = 6.0
_SMALLEST_THRESHOLD = 0.2
_VALLEY_BINS, _FAR_STRONGER = 5, 4.0
_FLICKERING_PROMINENCE = 2.2
_TOOTH_OVER_DIP, _STEADY, _STEADY_HOPS = 2.5, 0.04, 5
# Noise that all channels share has a flicker of 0.5.
_CALM = 0.15
_NOISE_BINS = 24
# Nearer to 0 Hz or to half the sample rate, a line overlaps its own image.
_EDGE_BINS = 3
# Below this share of the strongest bin, rounding makes lines of its own.
_DYNAMIC_RANGE = 1e-8
_SIGMAS_PER_MEDIAN_DEVIATION = 1.4826


class Spectrum:
    """Averages over channels and over about two seconds."""

    def __init__(self, bins: int, bin_hz: float) -> None:
        self.bin_hz = bin_hz
        self._hops = 0
        self._newest: Floats = np.zeros(bins)
        self._mean: Floats = np.zeros(bins)
        self._heights: Floats = np.zeros(bins)
        """The logarithm of the mean over the floor."""
        self._thresholds: Floats = np.ones(bins)
        self._flicker: Floats = np.zeros(bins)
        """The relative variance of each bin from hop to hop."""
        self._teeth: Mask = np.zeros(bins, bool)
        self.raised: Mask = np.zeros(bins, bool)
        """The bins that lines have raised."""
        self._quiet: Integers = np.arange(bins)
        self._knots = np.arange(0, bins + _FLOOR_STRIDE - 1, _FLOOR_STRIDE)
        around = self._knots[:, None] + np.arange(_FLOOR_BINS) - _FLOOR_BINS // 2
        self._around: Integers = np.pad(np.arange(bins), 2 * _FLOOR_BINS, "reflect")[
            around + 2 * _FLOOR_BINS
        ]

    def add(self, powers: Floats) -> None:
        """Take one hop's power in each bin, already averaged over channels."""
        self._hops = min(self._hops + 1, _AVERAGED_HOPS)
        least = max(_DYNAMIC_RANGE * float(powers[_EDGE_BINS:].max()), sys.float_info.min)
        self._newest = powers.astype(float) + least
        # Every hop counts alike, so that one bang does not hide the lines while it is averaged out.
        self._newest /= math.exp(np.log(self._newest).mean())
        self._mean += (self._newest - self._mean) / self._hops
        change = np.minimum((self._newest / self._mean - 1) ** 2, 1.0)
        self._flicker += (change - self._flicker) / self._hops
        levels = np.log(self._mean)
        self._heights = levels - self._spread_out(self._local_medians(levels))
        # Measured, because noise that the channels share averages down more slowly than theory.
        sigmas = _SIGMAS_PER_MEDIAN_DEVIATION * self._local_medians(np.abs(self._heights))
        least = max(_THRESHOLD_SIGMAS * median(sigmas), _SMALLEST_THRESHOLD)
        self._thresholds = self._spread_out(np.maximum(_THRESHOLD_SIGMAS * sigmas, least))
        self._teeth = self._find_teeth()
        raised = self.raised = _widened((self._heights > self._thresholds) | _widened(self._teeth))
        raised[:2] = raised[-1] = True
        self._quiet = np.flatnonzero(~raised) if not raised.all() else np.arange(len(raised))

    def peaks_hz(self) -> list[float]:
        """The lines that are sounding, strongest first."""
        mean, heights = self._mean, self._heights
        found: Mask = ((heights > self._thresholds) | self._teeth) & (self._newest > 0.5 * mean)
        found[1:-1] &= (mean[1:-1] > mean[:-2]) & (mean[1:-1] >= mean[2:])
        found[:_EDGE_BINS] = found[1 - _EDGE_BINS :] = False
        bins = np.flatnonzero(found)
        return [
            self._centre_hz(peak)
            for peak in bins[np.argsort(-heights[bins])].tolist()
            if self._teeth[peak] or self._is_prominent(peak)
        ]

    def shows(self, frequency_hz: float) -> bool:
        """Whether a known line is still visible, which takes less than finding a new one."""
        at = self._bin(frequency_hz)
        return bool(self._teeth[at]) or (self._is_raised(at) and not self.is_hump(frequency_hz))

    def is_hump(self, frequency_hz: float) -> bool:
        """Whether the spectrum is raised here over more than a line's width."""
        at = self._bin(frequency_hz)
        if self._hops < _STEADY_HOPS or self._teeth[at] or not self._is_raised(at):
            return False
        top = max(self._mean[max(at - 1, 0) : at + 2])
        return not self._rise(at, top) > max(self._thresholds[at], self._heights[at]) / 4

    def is_steady(self, frequency_hz: float) -> bool:
        """Whether the power here keeps from hop to hop, as that of one source's noise does not."""
        return bool(self._hops >= _STEADY_HOPS and self._flicker[self._bin(frequency_hz)] < _CALM)

    def outweighs(self, one_hz: float, other_hz: float) -> bool:
        """Whether one frequency has twice the other's power, both lately and in the newest hop."""
        one, other = self._bin(one_hz), self._bin(other_hz)
        return all(powers[one] > 2 * powers[other] for powers in (self._mean, self._newest))

    def noise_bins(self, frequency_hz: float) -> Integers:
        """Bins free of lines, as many below the frequency as above it."""
        at = frequency_hz / self.bin_hz
        below, above = np.searchsorted(self._quiet, (at - 2.5, at + 2.5)).tolist()
        # Unequal sides would be biased on a sloping floor.
        side = max(min(_NOISE_BINS // 2, below, len(self._quiet) - above), 2)
        bins = np.concatenate([self._quiet[:below][-side:], self._quiet[above : above + side]])
        return bins if len(bins) else self._quiet

    def _find_teeth(self) -> Mask:
        """Lines so close together that they lift the floor: each is steady, between two dips."""
        mean, teeth = self._mean, np.zeros(len(self._mean), bool)
        if self._hops >= _STEADY_HOPS:
            dips = np.minimum(mean[:-1], mean[1:])
            teeth[2:-2] = mean[2:-2] > _TOOTH_OVER_DIP * np.maximum(dips[:-3], dips[3:])
        return np.asarray(teeth & (self._flicker < _STEADY))

    def _local_medians(self, values: Floats) -> Floats:
        return np.sort(values.astype(np.float32)[self._around])[:, _FLOOR_BINS // 2]

    def _spread_out(self, at_knots: Floats) -> Floats:
        return np.asarray(np.interp(np.arange(len(self._mean)), self._knots, at_knots))

    def _bin(self, frequency_hz: float) -> int:
        return min(round(frequency_hz / self.bin_hz), len(self._mean) - 1)

    def _is_prominent(self, peak: int) -> bool:
        """A ripple on a slope, a band's edge or a stronger line's skirt is not a line."""
        flicker = self._flicker[peak] if self._hops >= _STEADY_HOPS else 1.0
        least = max(self._thresholds[peak] / 2, _FLICKERING_PROMINENCE * math.sqrt(flicker))
        return self._rise(peak, self._mean[peak]) > float(least)

    def _rise(self, at: int, top: float) -> float:
        """The logarithm of a power over the higher of the valleys to each side of a bin."""
        near = self._mean[max(at - _VALLEY_BINS, 0) : at + 1 + _VALLEY_BINS]
        # On a far stronger line's skirt, one valley lies beyond that line.
        reach = 2 * _VALLEY_BINS if near.max() > _FAR_STRONGER * top else _VALLEY_BINS
        below = self._mean[max(at - reach, 0) : at].min(initial=top)
        above = self._mean[at + 1 : at + 1 + reach].min(initial=top)
        return math.log(top / max(below, above))

    def _is_raised(self, at: int) -> bool:
        return bool(self._heights[at] > self._thresholds[at] / 2)

    def _centre_hz(self, peak: int) -> float:
        around = self._mean[peak - 2 : peak + 3]
        floor = min(self._mean[peak] / math.exp(self._heights[peak]), around.min())
        below, at, above = np.sqrt(around[1:-1] - floor)
        # Exact for a steady tone under a Hann taper.
        return float(peak + 2 * (above - below) / (below + 2 * at + above)) * self.bin_hz


def _widened(bins: Mask) -> Mask:
    """These bins and their neighbours."""
    wider = bins.copy()
    wider[1:] |= bins[:-1]
    wider[:-1] |= bins[1:]
    return wider
