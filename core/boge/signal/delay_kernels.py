"""Numba kernels that align one frame's spectra by a delay for each channel.

`spectra` is (2, channels, bins): real and imaginary planes, in single precision so that the loops
vectorise. A channel that is late by τ holds s(f) exp(-j 2πfτ). Products are weighted bin by bin,
and then summed over sub-bands of `width` bins.
"""

import math

import numpy as np

from boge.compiled import kernel
from boge.signal.steering_kernels import sine_cosine
from boge.typing import Complexes, Floats, Integers, Mask

# A channel joins the beam if its correlation peak is this many standard errors high or, with few
# bins, this share of the most that they could give.
_JOINS, _JOINS_SHARE = 3.0, 0.7
# It is taken to be reversed if its deepest trough is this many times its highest peak.
_REVERSED = 1.15
_SLOPE_GAIN = 0.4


@kernel
def _advance(spectra: Floats, channel: int, hertz: Floats, delay_s: float, out: Floats) -> None:
    """Write to `out`, (2, bins), the channel's spectrum with its delay undone."""
    real, imag, delay = spectra[0, channel], spectra[1, channel], np.float32(delay_s)
    out_real, out_imag = out[0], out[1]
    for i in range(len(hertz)):
        sine, cosine = sine_cosine(hertz[i] * delay)
        out_real[i] = real[i] * cosine - imag[i] * sine
        out_imag[i] = real[i] * sine + imag[i] * cosine


@kernel
def _add(values: Floats, sign: float, total: Floats) -> None:
    flat, into, factor = values.reshape(-1), total.reshape(-1), np.float32(sign)
    for i in range(len(flat)):
        into[i] += factor * flat[i]


@kernel
def _pool(first: Floats, second: Floats, weights: Floats, out: Complexes) -> float:
    """Σ w first conj(second) in each sub-band. Returns Σ |w first conj(second)|²."""
    width, squares = len(weights) // len(out), np.float32(0)
    for band in range(len(out)):
        real = imag = np.float32(0)
        at = band * width
        a, b, c, d, w = first[0, at:], first[1, at:], second[0, at:], second[1, at:], weights[at:]
        for i in range(width):
            x, y = w[i] * (a[i] * c[i] + b[i] * d[i]), w[i] * (b[i] * c[i] - a[i] * d[i])
            real += x
            imag += y
            squares += x * x + y * y
        out[band] = complex(real, imag)
    return float(squares)


@kernel
def beam_powers(
    spectra: Floats, hertz: Floats, weights: Floats, bands: int, delays_s: Floats
) -> Floats:
    """(looks, bands): Σ w |Σ aligned channels|², for each row of `delays_s`."""
    out = np.empty((len(delays_s), bands))
    aligned, beam = np.empty((2, len(hertz)), np.float32), np.empty((2, len(hertz)), np.float32)
    pooled = np.empty(bands, np.complex128)
    for look in range(len(delays_s)):
        beam[:] = 0
        for channel in range(delays_s.shape[1]):
            _advance(spectra, channel, hertz, delays_s[look, channel], aligned)
            _add(aligned, 1.0, beam)
        _pool(beam, beam, weights, pooled)
        for band in range(bands):
            out[look, band] = pooled[band].real
    return out


@kernel
def _correlation(pooled: Complexes, lag_table: Floats, out: Floats) -> None:
    """Re Σ pooled exp(j ω lag) at every lag. The table is (2, bands, lags)."""
    out[:] = 0
    for band in range(len(pooled)):
        real, imag = np.float32(pooled[band].real), np.float32(pooled[band].imag)
        if real != 0 or imag != 0:
            cosines, sines = lag_table[0, band], lag_table[1, band]
            for lag in range(len(out)):
                out[lag] += real * cosines[lag] - imag * sines[lag]


@kernel
def _climbed(pooled: Complexes, centres_hz: Floats, lag_s: float, step_s: float) -> float:
    """The top of the correlation's peak near this lag, by Newton's method."""
    for _ in range(2):
        slope = curvature = 0.0
        for band in range(len(pooled)):
            omega = 2 * math.pi * centres_hz[band]
            sine, cosine = sine_cosine(np.float32(centres_hz[band] * lag_s))
            slope -= omega * (pooled[band].real * sine + pooled[band].imag * cosine)
            curvature += omega**2 * (pooled[band].real * cosine - pooled[band].imag * sine)
        if curvature > 0:
            lag_s += min(max(slope / curvature, -step_s), step_s)
    return lag_s


@kernel
def sweep(
    spectra: Floats,
    hertz: Floats,
    weights: Floats,
    oversampling: float,
    centres_hz: Floats,
    lags_s: Floats,
    lag_table: Floats,
    lag_costs: Floats,
    order: Integers,
    transit_s: Floats,
    expected_s: Floats,
    delays_s: Floats,
    members: Mask,
) -> None:
    """Correlate each channel in turn with the beam of the members, and move it to the peak.

    `delays_s` and `members` are updated. A member is sought near its own delay. Any other channel
    is sought near the nearest member's, plus the difference in `expected_s`, plus the trend so
    far; and no further from it than sound can go, which is the difference in `transit_s`.
    """
    channels, bins = spectra.shape[1:]
    aligned, beam = np.empty((2, bins), np.float32), np.zeros((2, bins), np.float32)
    pooled, correlation = np.empty(len(centres_hz), np.complex128), np.empty_like(lag_costs)
    for channel in range(channels):
        if members[channel]:
            _advance(spectra, channel, hertz, delays_s[channel], aligned)
            _add(aligned, 1.0, beam)
    step_s, trends = lags_s[1] - lags_s[0], np.zeros(2)
    for channel in order:
        anchor = _nearest_member(members, channel)
        apart_s, side = transit_s[channel] - transit_s[anchor], int(channel > anchor)
        growing = not members[channel]
        if growing:
            planned = delays_s[anchor] + expected_s[channel] - expected_s[anchor]
            delays_s[channel] = planned + trends[side] * apart_s
        _advance(spectra, channel, hertz, delays_s[channel], aligned)
        if not growing:
            _add(aligned, -1.0, beam)
        scale = 1 / math.sqrt(oversampling * _pool(aligned, beam, weights, pooled) / 2 + 1e-30)
        _correlation(pooled, lag_table, correlation)
        best, best_score, deepest = len(lags_s) // 2, -np.inf, 0.0
        for lag in range(len(lags_s)):
            reach = abs(delays_s[channel] + lags_s[lag] - delays_s[anchor])
            if growing and reach > abs(apart_s) + step_s:
                continue
            height = correlation[lag] * scale
            score = height * abs(height) / 2 - lag_costs[lag]
            deepest = max(deepest, -height)
            if score > best_score:
                best, best_score = lag, score
        height = correlation[best] * scale
        least = min(_JOINS, _JOINS_SHARE * np.abs(pooled).sum() * scale)
        heard = height > least and deepest < _REVERSED * height
        members[channel] = heard or (anchor == channel)
        if heard:
            moved_s = _climbed(pooled, centres_hz, lags_s[best], step_s)
            delays_s[channel] += moved_s
            if growing:
                trends[side] += _SLOPE_GAIN * moved_s / apart_s
            _advance(spectra, channel, hertz, delays_s[channel], aligned)
        if members[channel]:
            _add(aligned, 1.0, beam)


@kernel
def _nearest_member(members: Mask, channel: int) -> int:
    """Other than the channel itself, unless there is no other."""
    for distance in range(1, len(members)):
        for other in (channel - distance, channel + distance):
            if 0 <= other < len(members) and members[other]:
                return other
    return channel


@kernel
def cross_powers(
    spectra: Floats, hertz: Floats, weights: Floats, bands: int, delays_s: Floats, halves: Integers
) -> tuple[Complexes, Floats, Floats]:
    """Each aligned channel against the beam of each half of the array.

    `halves` is 0 or 1 for a member, and -1 for a channel that is in no beam. Returns the
    cross-powers (2, channels, bands), the channels' own powers, and the beams (2, 2, bins).
    """
    channels, bins = spectra.shape[1:]
    aligned, beams = np.empty((2, bins), np.float32), np.zeros((2, 2, bins), np.float32)
    crossed, powers = np.empty((2, channels, bands), np.complex128), np.empty((channels, bands))
    own = np.empty(bands, np.complex128)
    for channel in range(channels):
        if halves[channel] >= 0:
            _advance(spectra, channel, hertz, delays_s[channel], aligned)
            _add(aligned, 1.0, beams[halves[channel]])
    for channel in range(channels):
        _advance(spectra, channel, hertz, delays_s[channel], aligned)
        for half in range(2):
            _pool(aligned, beams[half], weights, crossed[half, channel])
        _pool(aligned, aligned, weights, own)
        for band in range(bands):
            powers[channel, band] = own[band].real
    return crossed, powers, beams


@kernel
def subtract_wave(
    spectra: Floats, hertz: Floats, delays_s: Floats, wave: Floats, gains: Complexes
) -> None:
    """Take from each channel the wave (2, 1, bins), delayed, times its gain in each sub-band."""
    bins, bands = len(hertz), gains.shape[1]
    delayed, width = np.empty((2, bins), np.float32), bins // bands
    for channel in range(len(delays_s)):
        _advance(wave, 0, hertz, -delays_s[channel], delayed)
        for band in range(bands):
            x, y = np.float32(gains[channel, band].real), np.float32(gains[channel, band].imag)
            at = band * width
            real, imag = spectra[0, channel, at:], spectra[1, channel, at:]
            a, b = delayed[0, at:], delayed[1, at:]
            for i in range(width):
                real[i] -= x * a[i] - y * b[i]
                imag[i] -= x * b[i] + y * a[i]
