"""The bearing that one source's delays give on a shape, by weighted least squares.

With ℓ = -c τ the observed leads, the model is ℓ = r·u - κ (|r|² - (r·u)²) / 2 + constant, where u
points along the bearing and κ is the inverse range. It has no grating lobes, and needs no beam to
hold together, so it also works on a shape that is wavelengths out.
"""

import math
from dataclasses import dataclass

import numpy as np

from boge.btr.aperture import Layout
from boge.btr.focus import Focus, looks_at
from boge.btr.grid import Grid
from boge.conventions import direction
from boge.signal.steering import leads_m
from boge.typing import Floats

_ALL_ROUND = Grid(None, 0.5)
# Echoes distort a wavefront by about this much at its centre frequency, however clear it is.
_DISTORTION_RAD = 0.5
# A near source on one side of a bowed array looks like a far one on the other. To prefer the far
# one, what curvature explains still counts as misfit, at this share of its square.
_CURVATURE_COST = 0.1
# Another bearing fits as well unless its mean square misfit, in variances, is above the best one's
# times the first of these, plus the second.
_ALIKE_RATIO, _ALIKE_MARGIN = 2.0, 0.5
_OUTLIER_SIGMAS = 3.0
# A source 45° above the level shortens every lead to the first. The second is a 5 % error in speed.
_LEAST_SCALE, _MOST_SCALE = 0.7, 1.05
# The terms that the model leaves out reach this share of the array's length at a range of one.
_TRUNCATION = 0.01
_WIDEST_SIGMA_DEG = 10.0
# The cosine of an elevation so near overhead that a bearing means little.
_LEAST_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class DelayFit:
    """The bearings, all round, that explain the delays about equally well. The best is first."""

    bearings_deg: Floats
    inverse_ranges_per_m: Floats
    sigma_deg: float


def fit_delays(
    layout: Layout, observed_m: Floats, sigma_m: Floats, wavelength_m: float, focus: Focus | None
) -> DelayFit | None:
    """Fit the leads of the layout's elements. None if no source in the water would give them."""
    positions_m, known_per_m = layout.positions_m.astype(float), 0.0
    if focus:
        # What the calibration knows of the source is taken out, leaving a level plane wave.
        toward, known_per_m = looks_at([focus], 1.0).table[:3, 0], focus.inverse_range_per_m
        curved_m = leads_m(positions_m, toward, np.array(known_per_m)) - positions_m @ toward
        observed_m = observed_m * focus.phase_speed_mps / layout.sound_speed_mps - curved_m
        level = max(math.hypot(*toward[:2]), _LEAST_LEVEL)
        observed_m, sigma_m = (observed_m - positions_m[:, 2] * toward[2]) / level, sigma_m / level
    # Only the part of a position's error that lies along the bearing counts.
    variances = sigma_m**2 + layout.element_sigma_m**2 / 2
    variances += (_DISTORTION_RAD * wavelength_m / math.tau) ** 2
    x, y, z = positions_m.T
    terms = np.array([observed_m, x, y, x * x, x * y, y * y, z * z])
    limits = -max(known_per_m, 0.0), 1 / layout.extent_m

    weights = 1 / variances
    for _ in range(2):
        centred = terms - (terms @ weights / weights.sum())[:, None]
        moments = (centred * weights) @ centred.T / len(weights)
        costs = _misfits(moments, _ALL_ROUND.bearings_deg, limits)[0]
        bearings_deg = _ALL_ROUND.peaks(2 * costs.max() - costs, 0.0)[0]
        if not len(bearings_deg):
            return None
        costs, curvatures, models = _misfits(moments, bearings_deg, limits)
        order = np.argsort(costs, kind="stable")
        model_m = models[:, order[0]] @ centred
        misses = _about_median(centred[0] - model_m) ** 2 / (_OUTLIER_SIGMAS**2 * variances)
        if misses.max() < 1:
            break
        weights = 1 / (variances * (1 + misses) ** 2)

    model_m, observed_m = model_m - model_m.mean(), observed_m - observed_m.mean()
    scale = np.clip(observed_m @ model_m / (model_m @ model_m + 1e-300), _LEAST_SCALE, _MOST_SCALE)
    allowed_m = np.sqrt(variances + (_TRUNCATION * layout.extent_m) ** 2)
    # The median of |N(0, 1)| is 0.67, so this is three times what the errors should give.
    if np.median(np.abs(_about_median(observed_m - scale * model_m)) / allowed_m) > 2.0:
        return None
    alike = order[costs[order] <= _ALIKE_RATIO * max(costs.min(), 0.0) + _ALIKE_MARGIN]
    across_m = direction(bearings_deg[order[0]] + 90.0)[:2] @ centred[1:3]
    # The shape's errors run together along the cable, so they do not average away.
    variance = 1 / (weights @ across_m**2 + 1e-300) + layout.sigma_m**2 / (
        12 * across_m.var() + 1e-300
    )
    sigma_deg = min(math.degrees(math.sqrt(variance)), _WIDEST_SIGMA_DEG)
    return DelayFit(bearings_deg[alike], known_per_m + curvatures[alike], sigma_deg)


def _misfits(
    moments: Floats, bearings_deg: Floats, limits: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """At each bearing: the cost, the best κ, and the model as a mix (terms, bearings)."""
    east, north = direction(bearings_deg).T[:2]
    plane, curve = np.zeros((2, len(moments), len(east)))
    plane[1:3] = east, north
    curve[3:6], curve[6] = (-north * north / 2, east * north, -east * east / 2), -0.5
    left = -plane
    left[0] = 1.0
    weighed = moments @ left
    overlap = np.sum(curve * weighed, axis=0)
    size = (1 + _CURVATURE_COST) * np.sum(curve * (moments @ curve), axis=0)
    curvatures = np.clip(overlap / np.maximum(size, 1e-300), *limits)
    costs = np.sum(left * weighed, axis=0) + curvatures * (curvatures * size - 2 * overlap)
    return costs, curvatures, plane + curvatures * curve


def _about_median(values: Floats) -> Floats:
    return np.asarray(values - np.median(values))
