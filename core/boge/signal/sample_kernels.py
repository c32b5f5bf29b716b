"""Numba kernels that each make one pass over samples laid out (time steps, channels)."""

import numpy as np

from boge.compiled import kernel
from boge.typing import Floats, Integers

_ZERO, _ONE = np.float32(0), np.float32(1)
# A ring has no fewer time steps than this.
_TILE = 16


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
def tapered_channels(
    samples: Floats, first: int, channels: Integers, taper: Floats, out: Floats
) -> None:
    """Write some channels of a ring that starts at `first`, tapered, to the rows of `out`.

    Unsigned indices are the faster.
    """
    steps = len(samples)
    # In tiles of a fixed size, which the compiler unrolls, and which stay in the cache.
    for tile in range(0, steps, _TILE):
        start = min(tile, steps - _TILE)
        at = (start + first) % steps
        for index in range(len(channels)):
            row, channel = out[index, start:], channels[index]
            if at + _TILE <= steps:
                for step in range(_TILE):
                    row[step] = (
                        samples[np.uint64(at + step), channel] * taper[np.uint64(start + step)]
                    )
            else:
                for step in range(_TILE):
                    row[step] = samples[(at + step) % steps, channel] * taper[start + step]


@kernel
def block_roughness(samples: Floats, length: int) -> Floats:
    """(blocks, channels): the energy of the first differences, which slow noise hardly moves."""
    out = np.zeros((len(samples) // length, samples.shape[1]), np.float32)
    for step in range(1, len(out) * length):
        total, before, row = out[step // length], samples[step - 1], samples[step]
        for m in range(len(row)):
            total[m] += (row[m] - before[m]) * (row[m] - before[m])
    return out


@kernel
def quieten_blocks(
    samples: Floats, length: int, blocks: Integers, channels: Integers, gains: Floats
) -> None:
    """Scale some blocks of some channels about their medians."""
    for index in range(len(blocks)):
        values = samples[blocks[index] * length : (blocks[index] + 1) * length, channels[index]]
        centre = np.median(values)
        for step in range(len(values)):
            values[step] = centre + gains[index] * (values[step] - centre)
