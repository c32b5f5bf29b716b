"""Sources above and below the array: where searches look for them, and how they are fitted."""

import math
from functools import cached_property

import numpy as np

from boge.conventions import direction
from boge.estimation import work
from boge.estimation.measurements.arrivals import strays_among
from boge.estimation.measurements.heights import ANYWHERE, LEVEL, SURFACE, surface_rise, tie_sigma
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.cable import Cable
from boge.estimation.model.sources import (
    ANY_ELEVATION,
    BEARING,
    BY_SOURCE,
    CURVATURE,
    ELEVATION,
    LEAD,
    SLIGHT_ELEVATION,
    SLOWNESS,
    source_at,
    source_paths,
)
from boge.signal.steering_kernels import lead_m
from boge.typing import Floats

# The cable's length over the range, and what each costs for being unusual.
CURVATURES = np.array([0.0, 0.08, 0.18, 0.32, 0.55, 0.9, 1.4, 2.1])
_CURVATURE_COSTS = np.array([0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 3.0, 3.5])
_SINES = np.arange(0.03, 0.97, 0.03)
# In log probability, against a source at the surface: a level one, and one anywhere else.
_LEVEL_COST, _ANYWHERE_COST = 0.7, 3.0
_BEARINGS_DEG = np.arange(0.0, 360.0, 4.0)
_DIPS = 2
# A less usual height must leave less than this share of the misfit, and gain this much in χ².
_BETTER_SHARE, _BETTER_CHI2 = {SURFACE: 1.0, LEVEL: 0.75, ANYWHERE: 0.4}, 9.0
_LONGEST_STEP = 0.3


def grid_leads(
    offsets_m: Floats,
    bearings_deg: Floats,
    curvatures: Floats,
    length_m: float,
    sines: Floats | float = 0.0,
) -> Floats:
    """(curvatures, bearings, elements): how much nearer than the centroid each element is.

    `sines` are those of the elevation that goes with each curvature.
    """
    work.SCAN.spend(len(curvatures) * len(bearings_deg) * len(offsets_m))
    ahead = direction(bearings_deg) @ offsets_m.T
    if np.any(sines):
        up = np.reshape(sines, (-1, 1, 1))
        ahead = np.sqrt(1 - up**2) * ahead + up * offsets_m[:, 2]
    squares = np.einsum("mi,mi->m", offsets_m, offsets_m)
    return np.asarray(lead_m(ahead, squares, (curvatures / length_m)[:, None, None]))


class Sky:
    """The heights that sources may have, around a cable whose centroid is at this z."""

    def __init__(self, cable: Cable, centroid_z_m: float) -> None:
        self._cable = cable
        self.rise = surface_rise(centroid_z_m, cable.length_m)

    @property
    def open(self) -> bool:
        """Whether a search has any but level sources to try."""
        return bool(self.rise) or self._cable.free

    @cached_property
    def grid(self) -> Floats:
        """(4, n): the curvatures, sines of elevation, costs and kinds of the sources to scan."""
        rows = []
        for curvature, cost in zip(CURVATURES, _CURVATURE_COSTS, strict=True):
            sine = self.rise * curvature
            if sine > SLIGHT_ELEVATION or not self.rise:
                rows.append((curvature, 0.0, cost + _LEVEL_COST * bool(self.rise), LEVEL))
            else:
                rows.append((curvature, sine * (not self._cable.hanging), cost, SURFACE))
        if self.rise:
            sines = _SINES if self._cable.free else _SINES[_SINES > SLIGHT_ELEVATION][::2]
            sines = np.union1d(
                sines, [s for s in self.rise * CURVATURES if SLIGHT_ELEVATION < s < 0.5]
            )
            for sine in sines[sines <= self.rise * CURVATURES[-1]]:
                cost = np.interp(sine / self.rise, CURVATURES, _CURVATURE_COSTS)
                rows.append((sine / self.rise, sine, cost, SURFACE))
        if self._cable.free:
            rows += [(0.0, s, _ANYWHERE_COST, ANYWHERE) for s in (*_SINES[1::2], *-_SINES[1::2])]
        return np.array(rows).T

    def lifted(self, front: Wavefront, offsets_m: Floats, level: Floats) -> Floats:
        """The likeliest source of delays known outright, given the best level one."""
        fits = {LEVEL: self.fitted(front, offsets_m, level, LEVEL, slowness_sigma=0.1)}
        for kind in [SURFACE] * bool(self.rise) + [ANYWHERE] * self._cable.free:
            starts = self._dips(front, offsets_m, kind)
            found = [self.fitted(front, offsets_m, start, kind) for start in starts]
            # A straight cable hears both sides alike, and the sector has chosen the level one's.
            fits[kind] = min(
                found, key=lambda fit: fit[1] + 1 - math.cos(fit[0][BEARING] - level[BEARING])
            )
        kind = min(fits, key=lambda kind: fits[kind][1] / _BETTER_SHARE[kind] + kind * _BETTER_CHI2)
        return level if kind == LEVEL and not self._cable.free else fits[kind][0]

    def fitted(
        self,
        front: Wavefront,
        offsets_m: Floats,
        source: Floats,
        kind: int,
        slowness_sigma: float = 0.003,
    ) -> tuple[Floats, float]:
        """The source of one kind that best matches the delays, from this start, and its χ²."""
        rise = self.rise * (kind == SURFACE)
        sigmas = np.array([1.0, 0.7, 0.003 if self._cable.free else slowness_sigma, ANY_ELEVATION])
        for _ in range(5):
            work.SOURCE_STEP.spend(len(offsets_m))
            paths = source_paths(offsets_m, source, self._cable.length_m)
            errors, weights = delay_errors(front, paths[:, LEAD])
            chi2 = float(errors**2 @ weights)
            rows = front.wavenumber * paths[:, BY_SOURCE]
            rows -= weights @ rows / weights.sum()
            weighted = rows.T * weights / max(chi2 / np.count_nonzero(weights), 1.0)
            normal, pull = weighted @ rows + np.diag(sigmas**-2), weighted @ errors
            pull[SLOWNESS] -= source[SLOWNESS] / sigmas[SLOWNESS] ** 2
            sine, tie = math.sin(source[ELEVATION]), np.zeros(len(source))
            tie[[CURVATURE, ELEVATION]] = -rise, math.cos(source[ELEVATION])
            # Tighter than the fit will hold it, so that the fit takes it for this kind.
            weight = (kind != ANYWHERE) * 100 / tie_sigma(self._cable, 0.0, 0.0) ** 2
            pull += weight * tie * (rise * source[CURVATURE] - sine)
            step = np.linalg.solve(normal + weight * np.outer(tie, tie), pull)
            source = source + step * min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
            if step @ normal @ step < 0.1:
                break
        return source, chi2

    def _dips(self, front: Wavefront, offsets_m: Floats, kind: int) -> list[Floats]:
        curvatures, sines = self.grid[:2, self.grid[3] == kind]
        heard = np.flatnonzero(front.heard)
        heard = heard[:: max(len(heard) // 16, 1)]
        errors = grid_leads(
            offsets_m[heard], _BEARINGS_DEG, curvatures, self._cable.length_m, sines
        )
        errors -= np.asarray(front.leads_m)[heard]
        misses = np.abs(errors - errors.mean(axis=2, keepdims=True)).mean(axis=2)
        best = misses.min(axis=0)
        dips = np.flatnonzero((best <= np.roll(best, 1)) & (best <= np.roll(best, -1)))
        return [
            source_at(math.radians(_BEARINGS_DEG[dip]), curvatures[row], 0.0, math.asin(sines[row]))
            for dip in dips[np.argsort(best[dips])][:_DIPS]
            for row in [misses[:, dip].argmin()]
        ]


def delay_errors(front: Wavefront, leads_m: Floats) -> tuple[Floats, Floats]:
    """The phase errors of delays known outright, and their precisions, which are 0 for strays."""
    errors = front.wavenumber * (np.asarray(front.leads_m) - leads_m)
    weights = front.precision * ~strays_among(front, errors)
    return errors - np.average(errors, weights=weights), weights
