"""One frame's spectra, in sub-bands over which a link's delay changes the phase but little."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from boge.signal.delay_kernels import mean_powers, to_planes
from boge.typing import Complexes, Floats, Mask

HANN_OVERSAMPLING = 35 / 18
"""Bins for each independent one under a Hann taper w: mean(w⁴) / mean(w²)²."""
LONGEST_LINK_WAVELENGTHS = 32
"""Higher frequencies are not used, since the search grows as the square of this."""

# Across a sub-band, a delay of one link's transit time turns the phase by this share of a turn.
_TURN_PER_BAND = 1 / 16
_FEWEST_BINS = 4
# Lags are sought over this many link transit times each way, so many to the shortest period.
_LAG_LINKS, _LAGS_PER_PERIOD = 2.5, 6
# Noise passes this many times its median in one bin of 16. A louder bin counts only as that loud.
_LOUDEST_BIN = 4.0
# A sub-band that loses this share of its power that way holds a line, whose skirts fill it.
_TONAL = 0.7
# The piece of a line that a gap cuts out is a click. Bins are left out where it has this share.
_SCATTERED = 0.02
# Noise passes this many times its median in one bin of a million.
_LINE = 20.0


class SubBands:
    """The bins that can tell of the shape: from where the cable is one wavelength long."""

    def __init__(self, bin_hz: float, bins: int, link_s: float, transit_s: float) -> None:
        self.bin_hz, self.link_s = bin_hz, link_s
        self.width = max(round(_TURN_PER_BAND / link_s / bin_hz), _FEWEST_BINS)
        first = max(math.ceil(1 / transit_s / bin_hz), 2)
        last = min(bins - 1, int(LONGEST_LINK_WAVELENGTHS / link_s / bin_hz))
        # A short cable, slowly sampled, still gets sub-bands enough to compare.
        self.width = max(min(self.width, (last - first) // 16), _FEWEST_BINS)
        self.count = max((last - first) // self.width, 0)
        self.bins = slice(first, first + self.count * self.width)
        self.hertz = (bin_hz * np.arange(self.bins.start, self.bins.stop)).astype(np.float32)
        self.centres_hz = self.pooled(self.hertz.astype(float)) / self.width

    def pooled(self, values: Floats) -> Floats:
        """Sums over each sub-band, along the last axis."""
        return np.asarray(values.reshape(*values.shape[:-1], self.count, self.width).sum(axis=-1))

    def spread(self, values: Floats | Mask) -> Floats:
        """Each sub-band's value in each of its bins."""
        return np.repeat(values.astype(np.float32), self.width)

    @cached_property
    def lags_s(self) -> Floats:
        """The lags at which correlations are evaluated."""
        step_s = min(1 / (_LAGS_PER_PERIOD * self.centres_hz[-1]), self.link_s / 4)
        count = math.ceil(_LAG_LINKS * self.link_s / step_s)
        return np.asarray(step_s * np.arange(-count, count + 1))

    @cached_property
    def lag_table(self) -> Floats:
        """(2, sub-bands, lags): cos and sin of ω times the lag."""
        angles = math.tau * np.outer(self.centres_hz, self.lags_s)
        return np.array([np.cos(angles), np.sin(angles)], dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Some channels of one frame, in their order along the cable."""

    bands: SubBands
    planes: Floats
    """(2, bins, channels): the real and imaginary parts, in units of about 1."""
    transit_s: Floats
    """(channels,): the time that sound takes along the cable to each."""
    clear: Mask
    """(bins,): those that hold no line."""
    oversampling: float = HANN_OVERSAMPLING
    scatter: Floats | None = None
    """If the frame has gaps, the share of a line's power that they put so many bins away."""

    @classmethod
    def of(
        cls, bands: SubBands, values: Complexes, transit_s: Floats, clear: Mask, factors: Floats
    ) -> "Spectra":
        """From complex values, (channels, bins), each channel times its factor."""
        planes = np.empty((2, *values.shape[::-1]), np.float32)
        to_planes(values, factors.astype(np.float32), planes)
        return cls(bands, planes, transit_s, clear)

    def __len__(self) -> int:
        return len(self.transit_s)

    @cached_property
    def power(self) -> Floats:
        """(bins,): the mean over the channels."""
        return mean_powers(self.planes)

    @cached_property
    def level(self) -> Floats:
        """(bins,): the smooth spectrum, through the median of each sub-band."""
        bands = self.bands
        table = np.where(self.clear, self.power, np.inf).reshape(bands.count, -1)
        middles = bands.pooled(self.clear.astype(np.float32)).astype(int) // 2
        medians = np.sort(table, axis=1)[np.arange(bands.count), middles]
        medians = np.where(np.isfinite(medians), medians, self.power.max()) + 1e-12
        return np.asarray(np.exp(np.interp(bands.hertz, bands.centres_hz, np.log(medians))))

    @cached_property
    def ceiling(self) -> Floats:
        """(bins,): the level, raised where a bin is louder than noise makes it."""
        return np.asarray(np.maximum(self.level, self.power / _LOUDEST_BIN))

    @cached_property
    def whitening(self) -> Floats:
        """(bins,): the weight that brings each bin's power to about 1, or 0 for lines."""
        bands, relative = self.bands, self.clear * self.power / self.level
        kept = bands.pooled(np.minimum(relative, _LOUDEST_BIN))
        broad = bands.spread(kept > (1 - _TONAL) * bands.pooled(relative))
        weights = self.clear * broad / self.ceiling
        if self.scatter is not None:
            weights *= self._scattered(self.scatter) < _SCATTERED * self.level
        return np.asarray(weights, dtype=np.float32)

    @cached_property
    def independent_bins(self) -> Floats:
        """(sub-bands,): how many each holds, after whitening."""
        evened = (self.whitening * self.power).astype(float)
        totals, squares = self.bands.pooled(evened), self.bands.pooled(evened**2)
        return np.asarray(totals**2 / (self.oversampling * squares + 1e-30))

    def loudest_line(self) -> Complexes | None:
        """Each channel's phase in the loudest bin, as a unit phasor. None if that is no line."""
        at = int(np.argmax(self.power * (self.power > _LINE * self.level)))
        if self.power[at] <= _LINE * self.level[at]:
            return None
        return np.asarray(np.exp(1j * np.arctan2(self.planes[1, at], self.planes[0, at])))

    def _scattered(self, scatter: Floats) -> Floats:
        """(bins,): the power that gaps have spread from the lines."""
        lines = self.power * (self.power > _LINE * self.level)
        # Its nulls are filled, since the lines' mirror images interfere there.
        bound = np.maximum.accumulate(scatter[::-1])[::-1][: len(lines)]
        both_ways = np.concatenate([bound[:0:-1], bound])
        size = fft.next_fast_len(len(both_ways), real=True)
        spread = fft.irfft(fft.rfft(both_ways, size) * fft.rfft(lines, size), size)
        return np.asarray(spread[len(lines) - 1 : len(both_ways)])
