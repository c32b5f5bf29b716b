"""How far to trust a contact's bearing, and which of its other coordinates are worth giving."""

import math
from dataclasses import replace

import numpy as np

from boge.btr.aperture import Layout
from boge.btr.contacts import Contact
from boge.conventions import direction

# Of a bearing that could be anywhere.
_UNIFORM_SIGMA_DEG = 360 / math.sqrt(12)
# Of the elements' squared error, the share that lies in a turn of the whole array, if three
# references hold it: a third along any one axis, and the rest mostly a shift.
_TURN_SHARE = 1 / 12
# A source that has not been located is taken to be at the surface at any of these ranges, and its
# phase speed to stray by as much as a waveguide's does.
_SHIP_RANGES_M, _WAVEGUIDE_SPEED_SHARE = np.geomspace(100.0, 10_000.0, 9), 0.01
_USUAL_RANGE_M = float(np.median(_SHIP_RANGES_M))
_MOST_ELEVATION_SIGMA_DEG = 3.0
# Errors of one sigma spread the elements of a level array over less height than this.
_LEVEL_SIGMAS = 6.0
_MOST_RANGE_SIGMA_SHARE = 0.25


def credible(contact: Contact, layout: Layout) -> Contact:
    """Without the arrivals that were located well below a level array.

    It cannot tell down from up, so such a fit has missed the likelier source at the surface.
    """
    if layout.height_m >= _LEVEL_SIGMAS * layout.whole_sigma_m:
        return contact
    above = (each for each in contact.located if each.elevation_deg >= -_MOST_ELEVATION_SIGMA_DEG)
    return replace(contact, located=tuple(above))


def bearing_sigma_deg(contact: Contact, layout: Layout, depth_m: float) -> float:
    """The error of the measurement, with that of the array's orientation and shape.

    `depth_m` is the centroid's.
    """
    positions_m = layout.positions_m - layout.positions_m.mean(axis=0)
    along_m, across_m = (positions_m @ direction(contact.bearing_deg + turn) for turn in (0, 90))
    up_m = positions_m[:, 2]
    if layout.is_upright:
        # What a lean says of the bearing, a change of elevation would say as well.
        across_m = across_m - up_m * (across_m @ up_m) / (up_m @ up_m)
    size_m2 = max(float(across_m @ across_m), 1e-12)
    per_m2 = _TURN_SHARE * len(across_m) / size_m2
    # The turns, in radians, that leads short by their whole length and curved from 1 m would give.
    curved_m2 = (np.sum(positions_m**2, axis=1) - along_m**2) / 2
    by_share, by_curvature = (np.array([along_m, curved_m2]) @ across_m / size_m2).tolist()
    if contact.located and math.isfinite((located := contact.located[0]).bearing_sigma_deg):
        off_deg = [
            math.remainder(e.bearing_deg - contact.bearing_deg, 360) for e in contact.located
        ]
        variance = math.radians(_with_spread(located.bearing_sigma_deg, off_deg)) ** 2
        variance += per_m2 * layout.sigma_m**2
        # An odd phase speed is a mean over several paths, and as doubtful as it is odd.
        share = layout.sound_speed_mps / located.phase_speed_mps - 1
    else:
        variance = per_m2 * layout.whole_sigma_m**2
        foreshortening = 1 - _SHIP_RANGES_M / np.hypot(_SHIP_RANGES_M, depth_m)
        share = math.sqrt(np.mean(foreshortening**2) + _WAVEGUIDE_SPEED_SHARE**2)
    # A source that the calibration has only assumed to be far may be nearer.
    curvature_per_m = 0.0 if range_m(contact) else 1 / _USUAL_RANGE_M
    variance += (share * by_share) ** 2 + (curvature_per_m * by_curvature) ** 2
    return min(math.hypot(contact.sigma_deg, math.degrees(math.sqrt(variance))), _UNIFORM_SIGMA_DEG)


def elevation_deg(contact: Contact) -> float | None:
    """Above the level, if the array can tell it."""
    if not (located := contact.located):
        return None
    sigma_deg = _with_spread(located[0].elevation_sigma_deg, [e.elevation_deg for e in located])
    return located[0].elevation_deg if sigma_deg <= _MOST_ELEVATION_SIGMA_DEG else None


def range_m(contact: Contact) -> float | None:
    """From the centroid in a straight line, if the array can tell it."""
    if not (inverses := [each.inverse_range_per_m for each in contact.located]):
        return None
    sigma = _with_spread(contact.located[0].inverse_range_sigma_per_m, inverses)
    return 1 / inverses[0] if sigma < _MOST_RANGE_SIGMA_SHARE * inverses[0] else None


def _with_spread(sigma: float, arrivals: list[float]) -> float:
    """Echoes come from about a source, and any one of them may be what was measured."""
    mean = sum(arrivals) / len(arrivals)
    return math.sqrt(sigma**2 + sum((each - mean) ** 2 for each in arrivals) / len(arrivals))
