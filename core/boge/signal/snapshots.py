"""Narrow-band snapshots of the newest samples.

A snapshot is a Hann-tapered Fourier coefficient over two hops, so neighbours overlap by half. It is
scaled and referred to its middle sample: a channel A cos(2πft + φ) gives A exp(j(2πf t_mid + φ)).
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from boge.signal.hop import hop_samples, lengthening
from boge.signal.responses import Responses
from boge.signal.sample_kernels import tapered_channels, weighted_sums
from boge.typing import Complexes, Floats, Integers

HISTORY = 20
"""Snapshots kept of each line."""
OVERLAP_GAIN = 4 / 3
"""The most that overlap can raise noise by: that of neighbouring snapshots is correlated by 1/6."""

# By timing on 238 channels: with fewer frequencies than this, the kernel is the faster.
_FEWEST_FOR_BLAS = 6


class SampleRing:
    """The last two hops of samples. Hops end on multiples of `hop` in the sender's count."""

    def __init__(
        self,
        sample_rate_hz: float,
        elements: int,
        wanted_s: float = 0.0,
        responses: Responses | None = None,
    ) -> None:
        """A hop is the whole number of rows that comes nearest to `wanted_s`.

        The gains of `responses` are taken out of the samples, and the rest out of every spectrum.
        """
        self._row = hop_samples(sample_rate_hz, elements)
        self.hop = self._row * lengthening(self._row, elements, wanted_s * sample_rate_hz)
        self.sample_rate_hz = sample_rate_hz
        self.bin_hz = sample_rate_hz / (2 * self.hop)
        self.noise_bandwidth_hz = 1.5 * self.bin_hz
        self.end_sample = 0
        self.unbroken = 0
        """How many of the newest samples follow one another with no long gap."""
        self._samples = np.zeros((2 * self.hop, elements), np.float32)
        self._lost = np.zeros(2 * self.hop, bool)
        offsets = np.arange(-self.hop, self.hop)
        # Indexed by the parity of the hop: turning these round is cheaper than moving the samples.
        self._offsets = np.array([offsets, np.roll(offsets, self.hop)], dtype=float)
        self._tapers = ((1 + np.cos(np.pi * self._offsets / self.hop)) / self.hop).astype("f4")
        self.responses = known = responses or Responses.ideal(elements)
        self._scales = known.scales.astype(np.float32) if known.gains_db.any() else None
        self._turns = None
        if known.shifts_phase:
            self._turns = known.turns(np.arange(self.hop + 1) * self.bin_hz).T.copy()

    def fill(self, first_sample: int, samples: Floats) -> Iterator[int]:
        """Store (time steps, elements) samples, pausing at the end of each row with its count.

        A gap of up to half a hop is filled with each channel's recent mean. That is the same on
        every channel's clock, so it costs a line its share of the samples and changes no phase.
        """
        gap = first_sample - self.end_sample
        if 0 < gap <= self.hop // 2 and self.unbroken:
            recent = np.arange(-min(gap, self.unbroken), 0) + self.end_sample % len(self._samples)
            with np.errstate(invalid="ignore", over="ignore"):
                level = self._samples[recent].mean(axis=0)
            yield from self._store(np.broadcast_to(level, (gap, len(level))), lost=True)
        elif gap:
            self.end_sample, self.unbroken = first_sample, 0
        if self._scales is not None:
            with np.errstate(over="ignore"):
                samples = samples * self._scales
        yield from self._store(samples, lost=False)

    @property
    def lost_share(self) -> float:
        """Of the newest snapshot's weight, what fell on gaps."""
        return float(self._tapers[self._parity] @ self._lost) / 2

    def scatter(self) -> Floats | None:
        """The share of a line's power that gaps put so many bins away. None if there are none."""
        if not self._lost.any():
            return None
        return np.asarray(np.abs(fft.rfft(self._tapers[self._parity] * self._lost) / 2) ** 2)

    def newest_hop(self) -> Floats:
        """(hop, elements), not copied."""
        return self._samples[: self.hop] if self._parity else self._samples[self.hop :]

    def spectra(self, channels: Integers) -> Complexes:
        """These channels at every multiple of `bin_hz`, (channels, hop + 1), from the oldest on."""
        tapered = np.empty((len(channels), len(self._samples)), np.float32)
        first = self._parity * self.hop
        tapered_channels(self._samples, first, channels.astype(np.uint32), self._tapers[0], tapered)
        spectra = np.asarray(fft.rfft(tapered, overwrite_x=True))
        return spectra if self._turns is None else spectra * self._turns[channels]

    def powers(self, channels: Integers) -> Floats:
        """|snapshot|² of these channels at every multiple of `bin_hz`."""
        sizes = np.abs(self.spectra(channels))
        return np.asarray(np.square(sizes, out=sizes))

    def snapshots(self, frequencies_hz: Floats) -> Complexes:
        """(frequencies, elements), blind to a constant offset. Bad samples give NaN."""
        return self._turned(self._coefficients(frequencies_hz), frequencies_hz)

    def _turned(self, snapshots: Complexes, frequencies_hz: Floats) -> Complexes:
        if self._turns is None:
            return snapshots
        with np.errstate(invalid="ignore", over="ignore"):
            return snapshots * self.responses.turns(frequencies_hz)

    def _coefficients(self, frequencies_hz: Floats) -> Complexes:
        taper, count = self._tapers[self._parity], len(frequencies_hz)
        turns = np.outer(frequencies_hz / -self.sample_rate_hz, self._offsets[self._parity])
        angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        kernels = np.concatenate([np.cos(angles), np.sin(angles)])
        kernels -= (kernels @ taper / 2)[:, None]
        kernels *= taper
        with np.errstate(invalid="ignore", over="ignore"):
            sums = weighted_sums if count < _FEWEST_FOR_BLAS else np.matmul
            parts = sums(kernels, self._samples)
            return np.asarray(parts[:count] + np.complex64(1j) * parts[count:])

    def separated(self, frequencies_hz: Floats) -> Complexes:
        """Snapshots of lines fitted together, so that none leaks into its neighbour."""
        if len(frequencies_hz) == 1:
            return self.snapshots(frequencies_hz)
        apart = np.subtract.outer(frequencies_hz, frequencies_hz) / self.bin_hz
        leakage = np.sinc(apart) + (np.sinc(apart - 1) + np.sinc(apart + 1)) / 2
        unmix = np.linalg.inv(leakage).astype(np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            return self._turned(unmix @ self._coefficients(frequencies_hz), frequencies_hz)

    def _store(self, samples: Floats, lost: bool) -> Iterator[int]:
        while len(samples):
            start = self.end_sample % len(self._samples)
            count = min(self._row - start % self._row, len(samples))
            self._samples[start : start + count], samples = samples[:count], samples[count:]
            self._lost[start : start + count] = lost
            self.end_sample += count
            self.unbroken += count
            if self.end_sample % self._row == 0:
                yield self.end_sample

    @property
    def _parity(self) -> int:
        return self.end_sample // self.hop % 2
