"""Numba kernels that align one frame's spectra by a delay for each channel.

`spectra` is (2, bins, channels): real and imaginary planes, in single precision so that the loops
vectorise. A channel that is late by τ holds s(f) exp(-j 2πfτ). Products are weighted bin by bin,
and then summed over sub-bands of `width` evenly spaced bins.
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
def _phasors(values: Floats, factor: float, out: Floats) -> None:
    """Write exp(j 2π factor values) to `out`, (2, values)."""
    real, imag, scale = out[0], out[1], np.float32(factor)
    for i in range(len(values)):
        imag[i], real[i] = sine_cosine(values[i] * scale)


@kernel
def _turn(phasors: Floats, steps: Floats) -> None:
    """Multiply in place, which is cheaper than a sine. Both are (2, n)."""
    for i in range(phasors.shape[1]):
        x, y = phasors[0, i], phasors[1, i]
        phasors[0, i] = x * steps[0, i] - y * steps[1, i]
        phasors[1, i] = x * steps[1, i] + y * steps[0, i]


@kernel
def _advance(spectrum: Floats, hertz: Floats, delay_s: float, out: Floats) -> None:
    """Write to `out` one channel's spectrum with its delay undone. Both are (2, bins)."""
    real, imag, delay = spectrum[0], spectrum[1], np.float32(delay_s)
    out_real, out_imag = out[0], out[1]
    for i in range(len(hertz)):
        sine, cosine = sine_cosine(hertz[i] * delay)
        out_real[i] = real[i] * cosine - imag[i] * sine
        out_imag[i] = real[i] * sine + imag[i] * cosine


@kernel
def to_planes(values: Complexes, factors: Floats, out: Floats) -> None:
    """Write (channels, bins) values, each channel times its factor, as `spectra`."""
    for at in range(values.shape[1]):
        for m in range(len(values)):
            value = values[m, at]
            out[0, at, m], out[1, at, m] = factors[m] * value.real, factors[m] * value.imag


@kernel
def mean_powers(spectra: Floats) -> Floats:
    """(bins,): the mean over the channels."""
    out = np.empty(spectra.shape[1], np.float32)
    for at in range(len(out)):
        real, imag, total = spectra[0, at], spectra[1, at], np.float32(0)
        for m in range(len(real)):
            total += real[m] * real[m] + imag[m] * imag[m]
        out[at] = total / len(real)
    return out


@kernel
def by_channel(spectra: Floats, bins: Integers) -> Floats:
    """(channels, 2, bins): some of the bins, with each channel's together."""
    out = np.empty((spectra.shape[2], 2, len(bins)), np.float32)
    for channel in range(len(out)):
        real, imag = out[channel, 0], out[channel, 1]
        for i in range(len(bins)):
            at = np.uint64(bins[i])
            real[i], imag[i] = spectra[0, at, channel], spectra[1, at, channel]
    return out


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
    spectra: Floats, hertz: Floats, weights: Floats, bands: int, transit_s: Floats, cosines: Floats
) -> Floats:
    """(looks, bands): Σ w |Σ aligned channels|², for delays of each cosine times `transit_s`.

    The cosines are evenly spaced. `spectra` is (channels, 2, bins).
    """
    out, width = np.empty((len(cosines), bands)), len(hertz) // bands
    aligned, steps = np.empty_like(spectra), np.empty_like(spectra)
    beam, powers = np.empty((2, len(hertz)), np.float32), np.empty(len(hertz), np.float32)
    for m in range(len(spectra)):
        _advance(spectra[m], hertz, cosines[0] * transit_s[m], aligned[m])
        _phasors(hertz, (cosines[1] - cosines[0]) * transit_s[m], steps[m])
    for look in range(len(cosines)):
        beam[:] = 0
        for m in range(len(spectra)):
            _add(aligned[m], 1.0, beam)
            _turn(aligned[m], steps[m])
        for i in range(len(powers)):
            powers[i] = weights[i] * (beam[0, i] * beam[0, i] + beam[1, i] * beam[1, i])
        for band in range(bands):
            within, total = powers[band * width :], np.float32(0)
            for i in range(width):
                total += within[i]
            out[look, band] = total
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
    `spectra` is (channels, 2, bins).
    """
    channels, _, bins = spectra.shape
    aligned, beam = np.empty((2, bins), np.float32), np.zeros((2, bins), np.float32)
    pooled, correlation = np.empty(len(centres_hz), np.complex128), np.empty_like(lag_costs)
    for channel in range(channels):
        if members[channel]:
            _advance(spectra[channel], hertz, delays_s[channel], aligned)
            _add(aligned, 1.0, beam)
    step_s, trends = lags_s[1] - lags_s[0], np.zeros(2)
    for channel in order:
        anchor = _nearest_member(members, channel)
        apart_s, side = transit_s[channel] - transit_s[anchor], int(channel > anchor)
        growing = not members[channel]
        if growing:
            planned = delays_s[anchor] + expected_s[channel] - expected_s[anchor]
            delays_s[channel] = planned + trends[side] * apart_s
        _advance(spectra[channel], hertz, delays_s[channel], aligned)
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
        heard = height > _JOINS or height > _JOINS_SHARE * np.abs(pooled).sum() * scale
        heard &= deepest < _REVERSED * height
        members[channel] = heard or (anchor == channel)
        if heard:
            moved_s = _climbed(pooled, centres_hz, lags_s[best], step_s)
            delays_s[channel] += moved_s
            if growing:
                trends[side] += _SLOPE_GAIN * moved_s / apart_s
            _advance(spectra[channel], hertz, delays_s[channel], aligned)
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
    bins, channels = spectra.shape[1:]
    crossed, powers = np.empty((2, channels, bands), np.complex128), np.empty((channels, bands))
    beams, sums = np.empty((2, 2, bins), np.float32), np.empty((5, channels), np.float32)
    first, second = (halves == 0).astype(np.float32), (halves == 1).astype(np.float32)
    real, imag = np.empty(channels, np.float32), np.empty(channels, np.float32)
    turns, delays, width = (
        np.empty((2, channels), np.float32),
        delays_s.astype(np.float32),
        bins // bands,
    )
    for band in range(bands):
        sums[:] = 0
        for at in range(band * width, (band + 1) * width):
            a = b = c = d = np.float32(0)
            _phasors(delays, hertz[at], turns)
            for m in range(channels):
                x = spectra[0, at, m] * turns[0, m] - spectra[1, at, m] * turns[1, m]
                y = spectra[0, at, m] * turns[1, m] + spectra[1, at, m] * turns[0, m]
                real[m], imag[m] = x, y
                a, b = a + first[m] * x, b + first[m] * y
                c, d = c + second[m] * x, d + second[m] * y
            beams[0, 0, at], beams[0, 1, at], beams[1, 0, at], beams[1, 1, at] = a, b, c, d
            w = weights[at]
            _add_crossed(real, imag, w * a, w * b, sums[0], sums[1])
            _add_crossed(real, imag, w * c, w * d, sums[2], sums[3])
            for m in range(channels):
                sums[4, m] += w * (real[m] * real[m] + imag[m] * imag[m])
        for m in range(channels):
            crossed[0, m, band] = complex(sums[0, m], sums[1, m])
            crossed[1, m, band] = complex(sums[2, m], sums[3, m])
            powers[m, band] = sums[4, m]
    return crossed, powers, beams


@kernel
def _add_crossed(
    real: Floats, imag: Floats, x: float, y: float, sum_real: Floats, sum_imag: Floats
) -> None:
    """Add each value times the conjugate of x + j y."""
    for m in range(len(real)):
        sum_real[m] += real[m] * x + imag[m] * y
        sum_imag[m] += imag[m] * x - real[m] * y


@kernel
def without_wave(
    spectra: Floats, hertz: Floats, delays_s: Floats, wave: Complexes, gains: Complexes
) -> Floats:
    """Each channel less the wave (bins,), delayed, times the channel's gain in each sub-band."""
    out, (channels, bands) = spectra.copy(), gains.shape
    turns, gain = np.empty((2, channels), np.float32), np.empty((2, channels), np.float32)
    delays, width = delays_s.astype(np.float32), len(hertz) // bands
    for band in range(bands):
        heard = False
        for m in range(channels):
            gain[0, m], gain[1, m] = gains[m, band].real, gains[m, band].imag
            heard |= gains[m, band] != 0
        for at in range(band * width, (band + heard) * width):
            _phasors(delays, -hertz[at], turns)
            _turn(turns, gain)
            _add_crossed(turns[0], turns[1], -wave[at].real, wave[at].imag, out[0, at], out[1, at])
    return out
