"""One source's relative delays along the cable, with no knowledge of its shape.

Neighbours give a start. The beam then grows outwards a channel at a time, and each channel is
refined against the beam of all the others, under the maximum-likelihood weighting
g / ((1 - g) (1 + (n - 1) g)) for n channels of which the source is the share g in a sub-band.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_dilation

from boge.signal import delay_kernels as kernels
from boge.signal.spectra import Spectra
from boge.typing import Complexes, Floats, Integers, Mask

FASTEST_LEAD = 1.15
"""A link's delay may be this many times its transit time, for its stretch and a wrong speed."""

# The share g is capped, since no real wavefront is more coherent than this.
_MOST_SHARE = 0.99
# In standard errors: a sub-band that counts, and a channel whose peak cannot be noise's.
_BAND_HEARD, _CHANNEL_HEARD = 2.5, 4.0
# The prior on a lag has this scale in link transit times. Its floor, in log odds, is for corners.
_LAG_SCALE, _CORNER_COST = 0.15, 2.0
# The next peak of the correlation must be this far below the first, for the delays to be outright.
_OUTRIGHT_SIDELOBE, _OUTRIGHT_SIGMAS = 0.9, 3.5
_BAND_TAIL = 0.05
# A sub-band whose beam has this SNR gets a hundredth of the weight of one clear of the noise.
_FAINTEST_BEAM = 0.01


@dataclass(frozen=True, eq=False)
class Alignment:
    """Delays for one frame, and what the frame shows once they are undone."""

    spectra: Spectra
    delays_s: Floats
    members: Mask
    """The channels in the beam."""

    def swept(self, shares: Floats, expected_s: Floats | None = None) -> "Alignment":
        """Grown outwards to every channel if `expected_s` is given, and otherwise refined."""
        spectra, bands = self.spectra, self.spectra.bands
        delays_s, members = self.delays_s.copy(), self.members.copy()
        order = np.argsort(np.abs(np.arange(len(members)) - np.flatnonzero(members).mean()))
        weights = bands.spread(_weights(shares, len(members))) * spectra.whitening
        lag_costs = 2 * np.log1p((bands.lags_s / (_LAG_SCALE * bands.link_s)) ** 2 / 3)
        # Most sub-bands usually lack the source, and are left out.
        heard = shares >= min(_FAINTEST_BEAM / len(members), shares.max())
        bins = np.flatnonzero(bands.spread(heard))
        kernels.sweep(
            kernels.by_channel(spectra.planes, bins),
            bands.hertz[bins],
            weights[bins],
            spectra.oversampling,
            bands.centres_hz[heard],
            bands.lags_s,
            bands.lag_table.compress(heard, axis=1),
            np.minimum(lag_costs, _CORNER_COST).astype(np.float32),
            order if expected_s is None else order[~members[order]],
            FASTEST_LEAD * spectra.transit_s,
            self.delays_s if expected_s is None else expected_s,
            delays_s,
            members,
        )
        return Alignment(spectra, delays_s - delays_s[members].mean(), members)

    def rejoined(self) -> "Alignment":
        """With the halves moved to where they agree best. No one channel can mend a slip there."""
        bands, first = self.spectra.bands, self._halves == 0
        weights = _weights(np.clip(self._coherences[1], 0.0, _MOST_SHARE), self.count)
        pooled = weights * self._cross_powers[0][1, first].sum(axis=0)
        correlation = pooled.real @ bands.lag_table[0] - pooled.imag @ bands.lag_table[1]
        best, middle = int(correlation.argmax()), len(correlation) // 2
        if abs(best - middle) <= 1:
            return self
        before = np.arange(len(first)) <= np.flatnonzero(first)[-1]
        return replace(self, delays_s=self.delays_s + before * bands.lags_s[best])

    @cached_property
    def count(self) -> int:
        """Of the members."""
        return int(np.count_nonzero(self.members))

    @cached_property
    def shares(self) -> Floats:
        """(sub-bands,): the source's share of the power, or 0 where that is not significant.

        It is the coherence between the two halves of the array, which diffuse noise lacks.
        """
        errors = 1 / np.sqrt(self.count**2 / 2 * self.spectra.independent_bins + 1e-30)
        far = self._coherences[0]
        return np.where(far > _BAND_HEARD * errors, np.minimum(far, _MOST_SHARE), 0.0)

    @cached_property
    def information(self) -> Floats:
        """(sub-bands,): what each says of a delay, in proportion."""
        signal = self.shares * self.spectra.independent_bins
        return np.asarray(self._omega**2 * self._band_weights * signal)

    @cached_property
    def reach(self) -> float:
        """The coherence between the halves over that within them: 1 for a point source."""
        weights = self._omega**2 * self._band_weights * self.spectra.independent_bins
        far, near = self._coherences
        return float(weights @ far / max(float(weights @ near), 1e-30))

    @cached_property
    def heights(self) -> Floats:
        """(channels,): each one's correlation with the beam of the others, in standard errors."""
        return self._heights(self._crossed, self._variances, self._band_weights)

    @cached_property
    def far_height(self) -> float:
        """The median member's correlation with the other half's beam, in standard errors.

        Noise that neighbours share adds nothing to it, nor much do the longest waves.
        """
        halves = self._halves[self.members]
        crossed = self._cross_powers[0][1 - halves, np.flatnonzero(self.members)]
        variances = self._variances_against(self.count / 2)[self.members]
        return float(np.median(self._heights(crossed, variances, self._band_weights * self._omega)))

    @property
    def share(self) -> float:
        """The mean of `shares`, each by what it says of a delay."""
        return float(np.average(self.shares, weights=self.information))

    @cached_property
    def measured(self) -> Mask:
        """The channels whose delays can be believed."""
        return self.members & (self.heights > _CHANNEL_HEARD)

    @cached_property
    def sigmas_s(self) -> Floats:
        """(channels,): from the incoherent power, or the sub-bands' disagreement if more."""
        slopes = self._band_weights * self._omega
        curvatures = np.maximum(self._crossed.real @ (slopes * self._omega), 1e-30)
        return np.asarray(np.sqrt(self._slope_variances * max(self.excess, 1.0)) / curvatures)

    @cached_property
    def excess(self) -> float:
        """How much more the sub-bands disagree on the delays than noise explains, in variance."""
        # Sub-bands narrower than a gated frame's resolution repeat one another's errors.
        repeats = max(self.spectra.oversampling / self.spectra.bands.width, 1.0)
        found = repeats * (self._crossed.imag**2 @ (self._band_weights * self._omega) ** 2)
        return float(found[self.members].sum() / self._slope_variances[self.members].sum())

    @cached_property
    def centre_hz(self) -> float:
        """The rms frequency, weighted as in the estimate."""
        hertz, power = self.spectra.bands.hertz.astype(float), self._weighted_power
        return math.sqrt(power @ hertz**2 / power.sum())

    @property
    def band_hz(self) -> tuple[float, float]:
        """The band that holds nine tenths of the weighted power."""
        shares = np.cumsum(self._weighted_power) / self._weighted_power.sum()
        low, high = np.interp([_BAND_TAIL, 1 - _BAND_TAIL], shares, self.spectra.bands.hertz)
        return float(low), float(high)

    @property
    def outright(self) -> bool:
        """Whether the band is wide enough to tell a correlation peak from the next."""
        hertz, power = self.spectra.bands.hertz, self._weighted_power
        lags_s = np.linspace(0.7, 1.3, 7) / self.centre_hz
        angles = np.outer((math.tau * lags_s).astype(np.float32), hertz)
        sidelobe = float((np.cos(angles) @ power).max() / power.sum())
        height = 1 / (math.tau * self.centre_hz * np.median(self.sigmas_s[self.members]))
        apart = height * math.sqrt(max(1 - sidelobe, 0.0) / 2)
        return bool(sidelobe < _OUTRIGHT_SIDELOBE and apart > _OUTRIGHT_SIGMAS)

    @cached_property
    def wave(self) -> Complexes:
        """(bins,): the mean of the aligned members."""
        real, imag = self._cross_powers[2].sum(axis=0) / np.float32(self.count)
        return np.asarray(real + 1j * imag)

    @cached_property
    def gains(self) -> Complexes:
        """(channels, sub-bands): how each channel hears `wave`, drawn towards 1 where in doubt."""
        crossed = self._cross_powers[0].sum(axis=0)
        total = crossed[self.members].real.mean(axis=0) + 1e-30
        departures = crossed / total - 1
        bins = np.maximum(self.spectra.independent_bins, 1.0)
        noise = (1 - self.shares) / (bins * (self.shares + 1 / self.count))
        trust = np.maximum(1 - noise / (np.mean(np.abs(departures) ** 2, axis=0) + 1e-30), 0.0)
        # The source may spill into the next sub-band, and may lie under the lines.
        heard = binary_dilation((self.shares > 0) | (self.spectra.independent_bins == 0))
        return np.asarray((1 + trust * departures * (self.shares > 0)) * heard)

    @property
    def is_splatter(self) -> bool:
        """Whether a line's own phases fit better than the delays, as when its samples are cut."""
        spectra = self.spectra
        if (phasors := spectra.loudest_line()) is None:
            return False
        real, imag = spectra.planes
        steering = (phasors.conj() * self.members / self.count).astype(np.complex64)
        weights = spectra.bands.spread(self._band_weights) * spectra.whitening
        beam = real @ steering + 1j * (imag @ steering)
        return bool(weights @ np.abs(beam) ** 2 > self._weighted_power.sum())

    def cancelled(self) -> Spectra:
        """The frame without this source."""
        spectra, hertz = self.spectra, self.spectra.bands.hertz
        planes = kernels.without_wave(spectra.planes, hertz, self.delays_s, self.wave, self.gains)
        return replace(spectra, planes=planes)

    def aligned(self) -> Complexes:
        """(channels, bins): the spectra with the delays undone."""
        hertz = self.spectra.bands.hertz
        planes = kernels.by_channel(self.spectra.planes, np.arange(len(hertz)))
        turns = np.outer(self.delays_s, hertz)
        angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(math.tau)
        values, phasors = np.empty((2, *angles.shape), np.complex64)
        values.real, values.imag = planes[:, 0], planes[:, 1]
        phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
        return np.asarray(values * phasors)

    @property
    def _omega(self) -> Floats:
        return math.tau * self.spectra.bands.centres_hz

    @cached_property
    def _band_weights(self) -> Floats:
        return _weights(self.shares, self.count)

    @cached_property
    def _slope_variances(self) -> Floats:
        slopes = self._band_weights * self._omega
        return np.asarray((self._variances * (1 - self.shares)) @ slopes**2)

    @cached_property
    def _weighted_power(self) -> Floats:
        weights = self.spectra.bands.spread(self._band_weights) * self.spectra.whitening
        return np.asarray(weights * np.abs(self.wave) ** 2 + 1e-30, dtype=float)

    @cached_property
    def _halves(self) -> Integers:
        return np.where(self.members, np.cumsum(self.members) > self.count // 2, -1)

    @cached_property
    def _cross_powers(self) -> tuple[Complexes, Floats, Floats]:
        spectra, bands = self.spectra, self.spectra.bands
        return kernels.cross_powers(
            spectra.planes, bands.hertz, spectra.whitening, bands.count, self.delays_s, self._halves
        )

    @cached_property
    def _crossed(self) -> Complexes:
        """(channels, sub-bands): each channel against the beam of the others."""
        crossed, powers, _ = self._cross_powers
        return np.asarray(crossed.sum(axis=0) - powers * self.members[:, None])

    @cached_property
    def _variances(self) -> Floats:
        """Of the real or imaginary part of `_crossed`, if the two were unrelated."""
        return self._variances_against(self.count - 1)

    def _variances_against(self, others: float) -> Floats:
        powers = self._cross_powers[1]
        beam = others * (1 + (others - 1) * self.shares) * powers[self.members].mean(axis=0)
        return np.asarray(powers * beam / (2 * self.spectra.independent_bins + 1e-30) + 1e-30)

    def _heights(self, crossed: Complexes, variances: Floats, weights: Floats) -> Floats:
        errors = np.sqrt(variances @ weights**2)
        heights = crossed.real @ weights / errors
        # The height of a perfect correlation, which few bins keep low. Taking the coherence r
        # against it to the likelihood ratio, -most² log(1 - r²), lets a clear one count.
        most = np.sqrt(2 * self.spectra.independent_bins * variances) @ weights / errors
        squares = np.minimum((heights / most) ** 2, _MOST_SHARE)
        return np.asarray(np.sign(heights) * most * np.sqrt(-np.log1p(-squares)))

    @cached_property
    def _coherences(self) -> tuple[Floats, Floats]:
        """In each sub-band, the mean over pairs in different halves, and in the same half."""
        crossed, powers, _ = self._cross_powers
        first, second = self._halves == 0, self._halves == 1
        sizes = np.count_nonzero(first), np.count_nonzero(second)
        total = powers[self.members].sum(axis=0) + 1e-30
        far = crossed[1, first].real.sum(axis=0) / max(sizes[0] * sizes[1], 1)
        within = crossed[0, first].real.sum(axis=0) + crossed[1, second].real.sum(axis=0) - total
        near = within / max(sum(size * (size - 1) for size in sizes), 1)
        return far * self.count / total, near * self.count / total


def _weights(shares: Floats, channels: int) -> Floats:
    return shares / ((1 - shares) * (1 + (channels - 1) * shares))
