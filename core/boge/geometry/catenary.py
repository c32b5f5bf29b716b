"""The curve of a cable that hangs between two supports."""

import numpy as np

from boge.typing import Floats

_UP = np.array([0.0, 0.0, 1.0])
_NEWTON_STEPS = 30


def chord_axes(chord_m: Floats) -> Floats:
    """Orthonormal rows: along the chord, level and to its left, and the upward third."""
    length = np.linalg.norm(chord_m)
    along = chord_m / length if length > 0 else np.array([1.0, 0.0, 0.0])
    left = np.cross(_UP, along)
    size = np.linalg.norm(left)
    left = left / size if size > 1e-9 else np.array([0.0, 1.0, 0.0])
    return np.array([along, left, np.cross(along, left)])


def catenary_tangents(chord_m: Floats, link_lengths_m: Floats, least_slack: float = 0.0) -> Floats:
    """(links, 3) directions of a hanging span's links, from its first support to its second.

    The slope of a catenary is linear in the distance along it: (s - s0) / a. A span with less
    than `least_slack` to spare is shaped as if it had that much.
    """
    along, left, _ = chord_axes(chord_m)
    level = np.cross(left, _UP)
    reach, rise = float(chord_m @ level), float(chord_m[2])
    total = float(link_lengths_m.sum())
    length = max(total, float(np.linalg.norm(chord_m)) * (1 + least_slack))
    if reach < 1e-6 * total or length**2 <= (reach**2 + rise**2) * (1 + 1e-9):
        return np.tile(along, (len(link_lengths_m), 1))
    half_width = _inverse_sinhc(np.sqrt(length**2 - rise**2) / reach)
    scale = reach / (2 * half_width)
    first_slope = np.sinh(np.arctanh(rise / length) - half_width)
    middles = (np.cumsum(link_lengths_m) - link_lengths_m / 2) * length / total
    slopes = first_slope + middles / scale
    return np.asarray((level + slopes[:, None] * _UP) / np.hypot(1.0, slopes)[:, None])


def _inverse_sinhc(ratio: float) -> float:
    """The z for which sinh(z) / z = ratio."""
    z = min(np.sqrt(6 * (ratio - 1)), 2 * np.log(2 * ratio) + 1)
    for _ in range(_NEWTON_STEPS):
        step = (np.sinh(z) - ratio * z) / (np.cosh(z) - ratio)
        z -= step
        if abs(step) < 1e-9 * z:
            break
    return float(z)
