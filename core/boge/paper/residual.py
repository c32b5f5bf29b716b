"""The paper's objective: the noise-subspace residual, profiled over the source's bearing."""

import math

import numpy as np

from boge.conventions import sector_span, wrap_bearing
from boge.paper.problem import PlaneProblem
from boge.paper.residual_kernels import refine_bearing, scan
from boge.typing import Complexes, Floats

RANK_TOLERANCE = 0.01
"""Singular values of `projected` below this, for changes of unit size, count as zero."""

# Grid points between a beam's peak and its first null.
_OVERSAMPLING = 3.0
_COARSEST_STEP = math.radians(5.0)
# A nearly straight array has two lobes, mirror images, that the grid alone cannot rank.
_LOBES = 2
_SCALLOPING = 0.1


def residual_towards(problem: PlaneProblem, points_m: Complexes, towards: complex) -> float:
    """The residual for one direction in the plane."""
    beam = aligned_wave(problem, points_m, towards).sum()
    return float(1.0 - abs(beam) ** 2 / np.count_nonzero(problem.wave))


def aligned_wave(problem: PlaneProblem, points_m: Complexes, towards: complex) -> Complexes:
    """The wave with the phases of this shape and direction taken out."""
    path_m = (points_m * towards.conjugate()).real
    return np.asarray(problem.wave * np.exp(-1j * problem.wavenumber * path_m))


def projected(problem: PlaneProblem, modes: Complexes, towards: complex) -> Floats:
    """C: each mode's path differences at the usable elements, less their unobservable mean."""
    paths = (modes[problem.usable] * towards.conjugate()).real
    return np.asarray(paths - paths.mean(axis=0))


class BearingProfile:
    """L(R) = min over the sector of L(bearing, R), for many shapes R of one problem."""

    def __init__(self, problem: PlaneProblem) -> None:
        start, width = np.radians(sector_span(problem.sector_deg))
        self._per_metre = problem.wavenumber / (2 * math.pi)
        beamwidth = 1.0 / (self._per_metre * problem.lengths_m.sum())
        steps = math.ceil(width / min(beamwidth / _OVERSAMPLING, _COARSEST_STEP))
        self._grid = np.linspace(start, start + width, steps + 1)
        self._step = float(width / steps)
        all_round = width >= 2 * math.pi
        self._limits = (-math.inf, math.inf) if all_round else (start, start + width)
        towards = problem.towards(np.degrees(self._grid))
        self._directions = towards.real.astype(np.float32), towards.imag.astype(np.float32)
        self._compass = complex(problem.towards(90.0)), complex(problem.towards(0.0))
        self._usable = np.flatnonzero(problem.wave)
        self._wave = problem.wave[self._usable]

    def __call__(self, points_m: Complexes) -> tuple[float, float]:
        """The least residual, and its bearing in degrees."""
        points = self._in_wavelengths(points_m)
        coarse = scan(self._wave.reshape(-1, 1), points, *self._directions)
        best = (math.inf, 0.0)
        for _ in range(_LOBES):
            index = int(coarse.argmin())
            if coarse[index] > best[0] + _SCALLOPING * (1 - best[0]):
                break
            best = min(best, self._refined(points, float(self._grid[index])))
            coarse[max(index - 2, 0) : index + 3] = 1.0
        return best[0], math.degrees(best[1]) % 360.0

    def near(self, points_m: Complexes, bearing_deg: float) -> float:
        """The best bearing within a grid step of this one."""
        middle = float(self._grid[0] + self._grid[-1]) / 2
        bearing = middle + math.remainder(math.radians(bearing_deg) - middle, 2 * math.pi)
        bearing = min(max(bearing, self._limits[0]), self._limits[1])
        refined = self._refined(self._in_wavelengths(points_m), float(bearing))[1]
        return float(wrap_bearing(math.degrees(refined)))

    def _in_wavelengths(self, points_m: Complexes) -> Complexes:
        points = points_m[self._usable]
        return np.asarray((points - points[len(points) // 2]) * self._per_metre)

    def _refined(self, points: Complexes, bearing: float) -> tuple[float, float]:
        low = float(max(bearing - self._step, self._limits[0]))
        high = float(min(bearing + self._step, self._limits[1]))
        return refine_bearing(self._wave, points, *self._compass, bearing, low, high)
