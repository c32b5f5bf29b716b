"""Takes loud broadband sources out of the spectrum and the snapshots, lest they mask a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.frontend.broadband.frames import Frame
from boge.signal.delays import Alignment
from boge.signal.spectra import Spectra
from boge.typing import Complexes, Floats, Integers

# A source masks a sub-band if it has this share of the power there.
_LOUD_SHARE = 0.2
# Noise passes this many times its mean power once in 3000 snapshots. More is the source's own line.
_OWN_LINE = 8.0
# Keeps the restored part small where a masker's wavefront is nearly the line's own.
_RIDGE = 0.02


@dataclass(frozen=True, eq=False)
class Maskers:
    """The steady broadband sources of one frame."""

    frame: Frame
    sources: Sequence[Alignment]
    residual: Spectra
    """The frame without them."""

    @classmethod
    def among(
        cls, frame: Frame, sources: Sequence[Alignment], residual: Spectra | None
    ) -> "Maskers | None":
        """None unless one is loud enough to hide a line."""
        loud = any(source.shares.max() > _LOUD_SHARE for source in sources)
        return cls(frame, sources, residual) if loud and residual else None

    def powers_without(self, powers: Floats, elements: Integers) -> Floats:
        """These usable elements' power spectra, (elements, bins), without the sources."""
        channels, left = np.searchsorted(self.frame.elements, elements), powers.copy()
        planes = self.residual.planes.take(channels, axis=2) / self.frame.factors[channels]
        left[:, self.frame.bands.bins] = np.square(planes).sum(axis=0).T
        return left

    def snapshot_without(self, values: Complexes, frequency_hz: float) -> Complexes | None:
        """A line's snapshot without them. None if none masks it, or it is one's own line."""
        frame, bands = self.frame, self.frame.bands
        at = round(frequency_hz / bands.bin_hz) - bands.bins.start
        if not 0 <= at < len(bands.hertz):
            return None
        evened, band, waves = values[frame.elements] * frame.factors, at // bands.width, []
        for source in self.sources:
            if source.shares[max(band - 1, 0) : band + 2].max() > _LOUD_SHARE:
                wave = source.gains[:, band] * np.exp(-2j * np.pi * frequency_hz * source.delays_s)
                amplitude = np.vdot(wave, evened) / np.vdot(wave, wave)
                # The median of an exponential is its mean times log 2.
                if abs(amplitude) ** 2 > _OWN_LINE * source.spectra.level[at] / np.log(2):
                    return None
                waves.append(wave)
        if not waves:
            return None
        basis, cleaned = np.linalg.qr(np.array(waves).T)[0], values.copy()
        projected = evened - basis @ (basis.conj().T @ evened)
        cleaned[frame.elements] = _restored(projected, basis) / frame.factors
        return cleaned


def _restored(projected: Complexes, basis: Complexes) -> Complexes:
    """Put back the line's own part along the maskers, which left a ripple in its amplitude."""
    sizes = np.abs(projected)
    ripples = basis * (projected.conj() / np.maximum(sizes, 1e-30))[:, None]
    columns = np.hstack([ripples.real, -ripples.imag])
    columns -= columns.mean(axis=0)
    normal = columns.T @ columns + _RIDGE * np.eye(columns.shape[1])
    real, imag = np.linalg.solve(normal, -sizes @ columns).reshape(2, -1)
    return np.asarray(projected + basis @ (real + 1j * imag))
