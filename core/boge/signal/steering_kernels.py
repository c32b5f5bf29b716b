"""Numba kernels that steer an array. Beams are in single precision, to vectorise widely.

Phases are in turns. `looks` is (5, bearings): the east, north and up parts of each unit
direction u, the inverse range, and the turns in a metre of path.
"""

from typing import Any

import numpy as np

from boge.compiled import kernel
from boge.typing import Complexes, Floats, Integers

# Chebyshev fits in t² to sin(2πt) / t and cos(2πt) for |t| ≤ 1/2, highest power first.
_SINE = tuple(
    map(np.float32, (-12.4688186, 41.3413654, -76.6141403, 81.5999136, -41.3415883, 6.28318491))
)
_COSINE = tuple(
    map(np.float32, (6.52770596, -25.9668846, 60.1674298, -85.4501134, 64.9391159, -19.7392045))
)
_ONE = np.float32(1)
# Bearings handled at a time, so that the running sums stay in the first-level cache.
_TILE = 768


def lead_m(ahead_m: Any, square_m2: Any, inverse_range: Any) -> Any:
    """R - |R u - r|, from r·u, r·r and 1 / R, arranged so that nothing cancels as R grows.

    It takes numbers or arrays, and keeps their precision.
    """
    excess = ahead_m + ahead_m - inverse_range * square_m2
    return excess / (_ONE + np.sqrt(np.abs(_ONE - inverse_range * excess)))


_lead_m = kernel(lead_m)


@kernel
def sine_cosine(turns: Any) -> tuple[Any, Any]:
    """Of 2π times `turns`, in single precision, good to 1e-6."""
    s, c = _SINE, _COSINE
    t = turns - np.rint(turns)
    v = t * t
    sine = t * (((((s[0] * v + s[1]) * v + s[2]) * v + s[3]) * v + s[4]) * v + s[5])
    return sine, (((((c[0] * v + c[1]) * v + c[2]) * v + c[3]) * v + c[4]) * v + c[5]) * v + _ONE


@kernel
def path_leads(
    offsets: Floats, bearing: float, inverse_range: float, slowness: float, elevation: float
) -> Floats:
    """How much nearer than the centroid each element is to a source, and the derivatives.

    Row e holds the lead (1 + slowness) (R - |R u - r|), its gradient in r, and its derivatives
    in the bearing, the inverse range 1 / R, the relative slowness and the elevation of u.
    """
    out = np.empty((len(offsets), 8))
    east, north, level, up = np.sin(bearing), np.cos(bearing), np.cos(elevation), np.sin(elevation)
    gain = 1.0 + slowness
    for element in range(len(offsets)):
        x, y, z = offsets[element, 0], offsets[element, 1], offsets[element, 2]
        along = x * east + y * north
        ahead = level * along + up * z
        square = x * x + y * y + z * z
        lead = _lead_m(ahead, square, inverse_range)
        ratio = max(1.0 - inverse_range * lead, 1e-6)
        out[element, 0] = gain * lead
        out[element, 1] = gain * (level * east - inverse_range * x) / ratio
        out[element, 2] = gain * (level * north - inverse_range * y) / ratio
        out[element, 3] = gain * (up - inverse_range * z) / ratio
        out[element, 4] = gain * level * (x * north - y * east) / ratio
        out[element, 5] = -gain * (square - lead * lead) / (2.0 * ratio)
        out[element, 6] = lead
        out[element, 7] = gain * (level * z - up * along) / ratio
    return out


@kernel
def _element_turns(position: Floats, looks: Floats, start: int, out: Floats) -> None:
    """Write one element's phase, k lead in turns, for the looks from `start` on."""
    east, north, up = looks[0, start:], looks[1, start:], looks[2, start:]
    inverse_range, turns_per_m = looks[3, start:], looks[4, start:]
    x, y, z = position[0], position[1], position[2]
    square = x * x + y * y + z * z
    near = False
    for b in range(len(out)):
        near |= inverse_range[b] != 0
    if near:
        for b in range(len(out)):
            ahead = x * east[b] + y * north[b] + z * up[b]
            out[b] = turns_per_m[b] * _lead_m(ahead, square, inverse_range[b])
    else:
        for b in range(len(out)):
            out[b] = turns_per_m[b] * (x * east[b] + y * north[b] + z * up[b])


@kernel
def add_beams(positions: Floats, looks: Floats, vectors: Complexes, out: Floats) -> None:
    """Add aᴴv to `out`, (vectors, 2, looks), for each column v, without storing any a."""
    scratch = np.empty((2, _TILE), np.float32)
    for start in range(0, looks.shape[1], _TILE):
        size = min(_TILE, looks.shape[1] - start)
        real, imag = scratch[0, :size], scratch[1, :size]
        for m in range(len(positions)):
            _element_turns(positions[m], looks, start, real)
            for b in range(size):
                imag[b], real[b] = sine_cosine(real[b])
            for v in range(vectors.shape[1]):
                x, y = vectors[m, v].real, vectors[m, v].imag
                sum_real, sum_imag = out[v, 0, start:], out[v, 1, start:]
                for b in range(size):
                    sum_real[b] += real[b] * x + imag[b] * y
                    sum_imag[b] += real[b] * y - imag[b] * x


@kernel
def add_delay_beams(
    positions: Floats, looks: Floats, turns: Floats, factors: Floats, rows: Integers, out: Floats
) -> None:
    """Add aᴴv at each of `factors` times the looks' frequency, where v is late by `turns` at that.

    The factors are evenly spaced, so each phasor follows from the last. At factor f, element m adds
    to `out[rows[f, m]]`, which is (2, looks).
    """
    size = looks.shape[1]
    real, imag = np.empty(size, np.float32), np.empty(size, np.float32)
    step_real, step_imag = np.empty(size, np.float32), np.empty(size, np.float32)
    first, step = factors[0], (factors[-1] - factors[0]) / np.float32(max(len(factors) - 1, 1))
    for m in range(len(positions)):
        _element_turns(positions[m], looks, 0, real)
        for b in range(size):
            missed = -turns[m] - real[b]
            step_imag[b], step_real[b] = sine_cosine(step * missed)
            imag[b], real[b] = sine_cosine(first * missed)
        for f in range(len(factors)):
            sum_real, sum_imag = out[rows[f, m], 0], out[rows[f, m], 1]
            for b in range(size):
                x, y = real[b], imag[b]
                sum_real[b] += x
                sum_imag[b] += y
                real[b] = x * step_real[b] - y * step_imag[b]
                imag[b] = x * step_imag[b] + y * step_real[b]
