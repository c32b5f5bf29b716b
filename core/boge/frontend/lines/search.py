"""Looks for lines in the sound as it is, and in what loud broadband sources leave of it."""

import numpy as np

from boge.frontend.lines.spectrum import Spectrum
from boge.signal.snapshots import HISTORY
from boge.typing import Floats, Integers, Mask


class LineSearch:
    """A source's own lines are cancelled with its noise, so both spectra are needed."""

    def __init__(self, bins: int, bin_hz: float) -> None:
        self.raw = Spectrum(bins, bin_hz)
        self.residual: Spectrum | None = None
        self._bins, self._unmasked_hops = bins, 0

    def add(self, raw: Floats, residual: Floats | None) -> None:
        """Take one hop's mean power in each bin. `residual` is None if nothing was cancelled."""
        self.raw.add(raw)
        self._unmasked_hops = 0 if residual is not None else self._unmasked_hops + 1
        if self._unmasked_hops > HISTORY // 4:
            self.residual = None
        if residual is not None:
            self.residual = self.residual or Spectrum(self._bins, self.raw.bin_hz)
            self.residual.add(residual)

    def peaks_hz(self) -> list[float]:
        """The lines that are sounding. One that both spectra show comes once."""
        left = self.residual
        # Cancellation leaves scraps of noise at a band's edges, as narrow as lines.
        hidden = list(filter(left.is_steady, left.peaks_hz())) if left else []
        plain = self.raw.peaks_hz()
        apart_hz = np.abs(np.subtract.outer(hidden, plain)).min(axis=1, initial=np.inf)
        return [*plain, *np.compress(apart_hz > self.raw.bin_hz, hidden).tolist()]

    def shows(self, frequency_hz: float) -> bool:
        """Whether a known line is still visible."""
        return any(each.shows(frequency_hz) for each in self._spectra)

    def is_hump(self, frequency_hz: float) -> bool:
        """Whether what was taken for a line is part of a wider rise, such as a band's edge."""
        return self.raw.is_hump(frequency_hz) and not self.shows(frequency_hz)

    def outweighs(self, one_hz: float, other_hz: float) -> bool:
        """Whether one frequency has twice the other's power."""
        return all(each.outweighs(one_hz, other_hz) for each in self._spectra)

    def noise_bins(self, frequency_hz: float, unmasked: bool) -> Integers:
        """Bins free of lines, beside this one."""
        return (self.residual if unmasked and self.residual else self.raw).noise_bins(frequency_hz)

    @property
    def raised(self) -> Mask:
        """The bins that lines have raised."""
        return np.asarray(np.any([each.raised for each in self._spectra], axis=0))

    @property
    def _spectra(self) -> list[Spectrum]:
        return [self.raw, self.residual] if self.residual else [self.raw]
