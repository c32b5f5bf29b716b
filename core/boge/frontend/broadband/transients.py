"""Tells a transient from steady sound by its beam's envelope, and takes its first arrival.

Times are shares of the frame. Frames overlap by half, so each onset is in the middle half of one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from boge.frontend.broadband.acquisition import is_point_source
from boge.signal.delays import Alignment
from boge.signal.spectra import Spectra
from boge.typing import Floats

_FIRST, _LAST = 0.25, 0.75
# Nearer to the frame's ends than this, the taper leaves too little to judge by.
_EDGE = 0.15
# An arrival begins and ends at this share of its peak power.
_THRESHOLD = 0.1
# The envelope is averaged over this many cycles of the bandwidth. Its peak is then at most some
# five times its mean in steady noise, and a transient's must be this many times what came before.
_SMOOTHED_CYCLES, _RISE = 2.0, 25.0
_LONGEST_GATE = 0.25
# Steady sound has 92 % of its tapered energy in the middle half.
_STEADY_SHARE, _EDGE_SHARE = 0.6, 0.2


@dataclass(frozen=True, eq=False)
class Envelope:
    """The power of one source's beam through a frame."""

    alignment: Alignment

    @property
    def is_steady(self) -> bool:
        """Whether the sound fills the frame."""
        return self.onset is None and self._middle_share > _STEADY_SHARE

    @property
    def is_at_an_edge(self) -> bool:
        """Whether the sound belongs to the frame before or the one after."""
        return self._middle_share < _EDGE_SHARE

    @cached_property
    def onset(self) -> float | None:
        """When a sudden sound begins, if one does."""
        power, times = self._power, self._times
        start = int(np.argmax(power > _THRESHOLD * power.max()))
        before = power[(times > _EDGE) & (times < (start - self._smoothing) / len(times))]
        sudden = len(before) > 0 and power.max() > _RISE * np.median(before)
        return float(times[start]) if sudden else None

    def first_arrival(self) -> Alignment | None:
        """The delays of what follows an onset in the middle half, without the later echoes."""
        if self.onset is None or not _FIRST <= self.onset < _LAST:
            return None
        whole, gate = self.alignment, self._gate(self.onset)
        spectra, bins = whole.spectra, len(whole.wave)
        roots = np.sqrt(spectra.whitening)
        waveforms = fft.ifft(whole.aligned() * roots, len(gate))
        values = fft.fft(waveforms * gate)[:, :bins]
        gated = Spectra.of(
            spectra.bands, values, spectra.transit_s, spectra.clear, np.ones(len(values))
        )
        oversampling = max(np.mean(gate**4) / np.mean(gate**2) ** 2, spectra.oversampling)
        gated = replace(gated, oversampling=float(oversampling))
        first = Alignment(gated, np.zeros(len(gated)), whole.members)
        for _ in range(2):
            first = first.swept(first.shares) if first.shares.any() else first
        # A gate of a few milliseconds holds too few independent bins to detect the source again.
        return first if is_point_source(first, detected=True) else None

    def _gate(self, onset: float) -> Floats:
        """Open from just before the onset until the sound first dies down."""
        power, margin = self._power, 2 * self._smoothing
        start = round(onset * len(power))
        after = power[start : start + round(_LONGEST_GATE * len(power))]
        ended = after < _THRESHOLD * np.maximum.accumulate(after)
        stop = start + (int(ended.argmax()) if ended.any() else len(after))
        gate = np.zeros(len(power), np.float32)
        gate[max(start - margin, 0) : stop + margin // 2] = 1
        return np.asarray(uniform_filter1d(gate, margin))

    @cached_property
    def _tapered_power(self) -> Floats:
        alignment, spectra = self.alignment, self.alignment.spectra
        # A filter with steps in it would ring through the silence before an onset.
        shares = np.interp(spectra.bands.hertz, spectra.bands.centres_hz, alignment.shares)
        passed = shares / np.sqrt(spectra.ceiling)
        waveform = fft.ifft(alignment.wave * passed, fft.next_fast_len(2 * len(passed)))
        return np.asarray(np.abs(waveform) ** 2, dtype=float)

    @cached_property
    def _middle_share(self) -> float:
        middle = (self._times >= _FIRST) & (self._times < _LAST)
        return float(self._tapered_power[middle].sum() / self._tapered_power.sum())

    @cached_property
    def _times(self) -> Floats:
        return np.arange(len(self._tapered_power)) / len(self._tapered_power)

    @cached_property
    def _smoothing(self) -> int:
        shares, bands = self.alignment.shares, self.alignment.spectra.bands
        bins = bands.width * shares.sum() ** 2 / (shares @ shares)
        return max(round(_SMOOTHED_CYCLES * len(self._times) / bins), 1)

    @cached_property
    def _power(self) -> Floats:
        """Smoothed, and with the taper undone."""
        inside = np.abs(self._times - 0.5) < 0.5 - _EDGE
        smoothed = uniform_filter1d(self._tapered_power, self._smoothing)
        return np.asarray(inside * smoothed / (np.sin(np.pi * self._times) ** 4 + 1e-9))
