"""Where known sources were, as measurements of their rows in the `sources` block."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import solve_triangular

from boge.estimation.model.cable import CENTROID
from boge.estimation.model.model import Derivatives, Prediction
from boge.estimation.model.sources import BEARING, CURVATURE, ELEVATION, SOURCES, source_at
from boge.estimation.source_tracks import SourcePosition
from boge.typing import Floats

_MEASURED = [BEARING, ELEVATION, CURVATURE]
# The random errors of a smoothed track are alike over about this long.
_SMOOTHED_S = 6.0
# No source is a point, nor its time exact.
_FINEST_M = 0.1
# Rays bend with about this radius, in a sound speed gradient of 0.075 /s.
_RAY_RADIUS_M = 20e3
# Interference curves a wavefront by about this much, at this range and beyond.
_WAVEGUIDE_CURVATURE, _WAVEGUIDE_RANGE_M = 0.005, 1e3


def source_row(offset_m: Floats, length_m: float) -> Floats:
    """The row of a source that lies this far from the centroid."""
    row = source_at(0.0)
    row[_MEASURED] = _polar(offset_m[None], length_m)[0][0]
    return row


class SourcePositions:
    """Three rows for each known source. Errors are weighed as seen from `centroid_m`."""

    def __init__(
        self, known: Mapping[int, SourcePosition], centroid_m: Floats, length_m: float
    ) -> None:
        self.known, self._length_m = known, length_m
        self._sources = list(known)
        self._positions_m = np.array([each.position_m for each in known.values()])
        factor = np.linalg.cholesky(self._covariance(centroid_m))
        self._whitener = solve_triangular(factor, np.eye(len(factor)), lower=True)
        # Against a source that could be on any bearing, as one that is not known could.
        unknown = len(known) * math.log(math.tau)
        self.log_constant = float(unknown - np.log(np.diag(factor) * math.sqrt(math.tau)).sum())

    def residual(self, prediction: Prediction) -> Floats:
        """Measured less predicted."""
        errors = self._seen(prediction)[0] - prediction.sources[self._sources][:, _MEASURED]
        errors[:, 0] = np.angle(np.exp(1j * errors[:, 0]))
        return np.asarray(self._whitener @ errors.ravel())

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """The derivatives of the sources' rows, less those of where they are seen from."""
        layout = derivatives.layout
        places = layout.places(SOURCES)[self._sources][:, _MEASURED].ravel()
        rows = np.zeros((len(places), layout.size))
        rows[np.arange(len(places)), places] = 1.0
        rows[:, layout[CENTROID]] = self._seen(prediction)[1].reshape(-1, 3)
        return np.asarray(self._whitener @ rows)

    def misses(self, prediction: Prediction, derivatives: Derivatives, root: Floats) -> Floats:
        """Each position's χ², of three degrees of freedom, against a fit to everything else."""
        fitted = self._whitener.T @ self.rows(prediction, derivatives) @ root
        count, each = len(self.known), np.arange(len(self.known))
        free = (1 + 1e-7) * self._whitener.T @ self._whitener - fitted @ fitted.T
        blocks = free.reshape(count, 3, count, 3)[each, :, each]
        pulls = (self.residual(prediction) @ self._whitener).reshape(count, 3, 1)
        return np.asarray(np.abs(pulls * np.linalg.solve(blocks, pulls)).sum(axis=(1, 2)))

    def _seen(self, prediction: Prediction) -> tuple[Floats, Floats]:
        return _polar(self._positions_m - prediction.parameters[CENTROID], self._length_m)

    def _covariance(self, centroid_m: Floats) -> Floats:
        known, offsets_m = list(self.known.values()), self._positions_m - centroid_m
        names = np.unique([each.name for each in known], return_inverse=True)[1]
        groups = np.where([each.lone for each in known], -1, names)
        times_s, random_m, lasting_m = np.array(
            [(each.time_s, each.random_m, each.lasting_m) for each in known]
        ).T
        alike = (names == names[:, None]) * np.exp(-abs(times_s - times_s[:, None]) / _SMOOTHED_S)
        shared = groups == groups[:, None]
        errors_m2 = np.outer(random_m, random_m) * alike + np.outer(lasting_m, lasting_m) * shared
        errors_m2 += _FINEST_M**2 * np.eye(len(known))
        slopes = _polar(offsets_m, self._length_m)[1]
        covariance = np.einsum("ij,iax,jbx->iajb", errors_m2, slopes, slopes)
        ranges_m = np.linalg.norm(offsets_m, axis=1)
        bent = ranges_m / (2 * _RAY_RADIUS_M)
        covariance[:, 1, :, 1] += np.outer(bent, bent) * (shared + np.eye(len(known))) / 2
        curved = _WAVEGUIDE_CURVATURE * np.minimum(ranges_m / _WAVEGUIDE_RANGE_M, 1.0)
        covariance[:, 2, :, 2] += np.diag(curved**2)
        return np.asarray(covariance.reshape(3 * len(known), -1))


def _polar(offsets_m: Floats, length_m: float) -> tuple[Floats, Floats]:
    """(n, 3) bearings, elevations and curvatures, and their (n, 3, 3) gradients in the offsets."""
    x, y, z = offsets_m.T
    level = np.maximum(np.hypot(x, y), 1e-3)
    slant = np.hypot(level, z)
    values = np.column_stack([np.arctan2(x, y), np.arctan2(z, level), length_m / slant])
    slopes = [
        np.array([y, -x, 0 * z]) / level**2,
        np.array([-x * z / level, -y * z / level, level]) / slant**2,
        -length_m * offsets_m.T / slant**3,
    ]
    return values, np.transpose(slopes, (2, 0, 1))
