"""Numba kernels that each make one pass over samples laid out (time steps, channels)."""

import numpy as np

from boge.compiled import kernel
from boge.typing import Floats, Integers

_ZERO, _ONE = np.float32(0), np.float32(1)


@kernel
def channel_statistics(samples: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each channel's variance, lowest value, highest value, and share of samples at those two."""
    steps, channels = samples.shape
    # Sums are taken about the first sample, so that a large offset costs no precision.
    origin, low, high = samples[0].copy(), samples[0].copy(), samples[0].copy()
    total, squares = np.zeros(channels, np.float32), np.zeros(channels, np.float32)
    at_low, at_high = np.zeros(channels, np.float32), np.zeros(channels, np.float32)
    for step in range(steps):
        row = samples[step]
        for m in range(channels):
            offset = row[m] - origin[m]
            total[m] += offset
            squares[m] += offset * offset
        for m in range(channels):
            value, least = row[m], low[m]
            count = at_low[m] + (_ONE if value == least else _ZERO)
            at_low[m] = _ONE if value < least else count
            low[m] = value if value < least else least
        for m in range(channels):
            value, most = row[m], high[m]
            count = at_high[m] + (_ONE if value == most else _ZERO)
            at_high[m] = _ONE if value > most else count
            high[m] = value if value > most else most
    mean = total / steps
    return squares / steps - mean * mean, low, high, (at_low + at_high) / steps


@kernel
def weighted_sums(weights: Floats, samples: Floats) -> Floats:
    """`weights @ samples`. For so few rows BLAS spends most of its time rearranging the samples."""
    steps, channels = samples.shape
    sums = np.zeros((len(weights), channels), np.float32)
    for t in range(0, steps - 3, 4):
        a, b, c, d = samples[t], samples[t + 1], samples[t + 2], samples[t + 3]
        for row in range(len(weights)):
            total, w = sums[row], weights[row]
            wa, wb, wc, wd = w[t], w[t + 1], w[t + 2], w[t + 3]
            for m in range(channels):
                total[m] += wa * a[m] + wb * b[m] + wc * c[m] + wd * d[m]
    for t in range(steps - steps % 4, steps):
        for row in range(len(weights)):
            for m in range(channels):
                sums[row, m] += weights[row, t] * samples[t, m]
    return sums


@kernel
def tapered_channels(samples: Floats, channels: Integers, taper: Floats, out: Floats) -> None:
    """Write some channels, each times the taper, to `out`. Unsigned indices are the faster."""
    for step in range(len(samples)):
        row, tapered, weight = samples[step], out[step], taper[step]
        for index in range(len(channels)):
            tapered[index] = row[channels[index]] * weight


def load_kernels() -> None:
    """Compile the kernels, or load them from the cache."""
    samples = np.eye(2, dtype=np.float32)
    channel_statistics(samples)
    weighted_sums(samples, samples)
    tapered_channels(samples, np.arange(2, dtype=np.uint32), samples[0], samples.copy())
