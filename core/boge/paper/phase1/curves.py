"""The feasible curves: the shapes of the link-angle model that pass through three references."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from boge.paper.link_kernels import MAX_CYCLES, MAX_TURN, MIN_CYCLES, hung_shapes
from boge.paper.phase1.curve_kernels import (
    ROOT,
    Constraints,
    descend_from_each,
    interpolate,
    nearest_on_polyline,
    trace,
)
from boge.paper.problem import PlaneProblem
from boge.typing import Complexes, Floats

_CACHED_TRIANGLES = 32
_SECTIONS = np.linspace(MIN_CYCLES + 0.1, MAX_CYCLES - 0.1, 16)
_RING = np.array([1, 1j, -1, -1j])
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ITERATIONS = 25
_MOST_CURVES = 12
_MOST_NEAREST_CURVES = 4
# Roots nearer than this to a traced curve lie on it.
_SAME_CURVE = 0.02
# The χ² of three constraints that survey errors exceed once in a thousand.
_SURVEY_CHI2 = 16.3
_ALONG_CYCLES = np.array([0.0, 0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class ReferenceTriangle:
    """The links and the three references that a curve depends on."""

    lengths_m: Floats
    elements: tuple[int, ...]
    """The base line's two ends, then the third reference."""
    points_m: tuple[complex, ...]
    constraints: Constraints
    variance: float
    """Of each component of h, from the survey errors."""

    def shapes(self, etas: Floats) -> Complexes:
        """R(η) for (n, 4) parameters: turned onto the base line and hung on its first end."""
        ends, base = (self.elements[0], self.elements[1]), self.points_m[1] - self.points_m[0]
        shapes = hung_shapes(etas, self.constraints.abscissa, self.lengths_m, ends, base)
        return shapes + self.points_m[0]


@dataclass(frozen=True, eq=False)
class Curve:
    """One curve, parametrised by ζ in [0, 1]: arclength, measured by how far the elements move."""

    triangle: ReferenceTriangle
    nodes: Floats
    zeta: Floats
    length_m: float
    witnesses: Floats
    """The ζ of the roots that the multistart search found on it."""
    exact: bool
    """False for a curve that only comes nearest to the references."""

    def parameters(self, zeta: ArrayLike) -> Floats:
        """η(ζ), shaped (n, 4), at one value of ζ or at rising ones."""
        wanted, corrections = np.array(zeta, float, ndmin=1), 3 if self.exact else 0
        return interpolate(self.nodes, self.zeta, wanted, self.triangle.constraints, corrections)

    def shapes(self, zeta: ArrayLike) -> Complexes:
        """R(η(ζ)), shaped (n, elements)."""
        return self.triangle.shapes(self.parameters(zeta))


def feasible_curves(problem: PlaneProblem) -> tuple[Curve, ...]:
    """The curves through the three best-spread references. There is always at least one."""
    chosen = _widest_triangle(problem.reference_points_m)
    return _curves(
        tuple(problem.lengths_m.tolist()),
        tuple(problem.references[chosen].tolist()),
        tuple(problem.reference_points_m[chosen].tolist()),
        tuple(problem.reference_sigma_m[chosen].tolist()),
    )


def curves_from(problem: PlaneProblem, eta: Floats) -> list[Curve]:
    """The one curve through a problem's only three references that a descent from η reaches."""
    triangle = _triangle(
        problem.lengths_m,
        _by_distance(problem.lengths_m),
        tuple(problem.references[[0, 2, 1]].tolist()),
        tuple(problem.reference_points_m[[0, 2, 1]].tolist()),
        tuple(problem.reference_sigma_m[[0, 2, 1]].tolist()),
    )
    roots = eta[None].copy()
    misfit = descend_from_each(roots, triangle.constraints, _ITERATIONS)[0]
    limit = ROOT if misfit < ROOT else 2 * misfit + _SURVEY_CHI2 * triangle.variance
    return _trace_all(triangle, roots, limit, 1)


def _by_distance(lengths_m: Floats) -> Floats:
    return np.asarray((np.cumsum(lengths_m) - lengths_m / 2) / lengths_m.sum() - 0.5)


def _widest_triangle(points: Complexes) -> list[int]:
    apart = np.abs(points[:, None] - points) - np.eye(len(points))
    first, last = divmod(int(apart.argmax()), len(points))
    lever = apart[first] * apart[last]
    lever[[first, last]] = -1.0
    return [first, last, int(lever.argmax())]


@lru_cache(maxsize=_CACHED_TRIANGLES)
def _curves(
    lengths_m: tuple[float, ...],
    elements: tuple[int, ...],
    points_m: tuple[complex, ...],
    sigma_m: tuple[float, ...],
) -> tuple[Curve, ...]:
    lengths = np.array(lengths_m)
    # The paper's angle varies with the link's index. With unequal links a circular arc needs it
    # to vary with distance instead, so both readings are searched.
    abscissae: list[Floats] = [(np.arange(len(lengths)) + 0.5) / len(lengths) - 0.5]
    by_distance = _by_distance(lengths)
    if np.abs(by_distance - abscissae[0]).max() > 1e-3:
        abscissae.append(by_distance)
    triangles = [
        _triangle(lengths, abscissa, elements, points_m, sigma_m) for abscissa in abscissae
    ]
    return tuple(curve for triangle in triangles for curve in _curves_of(triangle))


def _triangle(
    lengths_m: Floats,
    abscissa: Floats,
    elements: tuple[int, ...],
    points_m: tuple[complex, ...],
    sigma_m: tuple[float, ...],
) -> ReferenceTriangle:
    cable_m = lengths_m.sum()
    before = (np.arange(len(lengths_m)) < np.array(elements)[:, None]).astype(float)
    base = points_m[1] - points_m[0] or 1e-9
    share = (points_m[2] - points_m[0]) / base
    target = abs(base) / cable_m * np.array([1.0, share.real, share.imag])
    # ∂h/∂(x, y) of each reference. No weight is let swamp the others.
    effect = np.array(
        [
            [-1, 0, 1, 0, 0, 0],
            [-1, -share.imag, 0, share.imag, 1, 0],
            [0, share.real - 1, 0, -share.real, 0, 1],
        ]
    ) * np.repeat(np.maximum(sigma_m, 0.03 * max(sigma_m)) / cable_m, 2)
    covariance = effect @ effect.T
    variance = float(np.trace(covariance)) / 3
    whitening = np.linalg.inv(np.linalg.cholesky(covariance / variance))
    spans = (before[1:] - before[0]) * lengths_m / cable_m
    constraints = Constraints(abscissa, spans, target, np.ascontiguousarray(whitening))
    return ReferenceTriangle(lengths_m, elements, points_m, constraints, variance)


def _curves_of(triangle: ReferenceTriangle) -> list[Curve]:
    arc, arc_misfit = _nearest_arc(triangle)
    slack = 1 - triangle.constraints.target[0] / np.abs(triangle.constraints.spans[0]).sum()
    # An arc has no phase or frequency, and a taut cable no freedom: each is a single point.
    point = _curve(triangle, arc[None], np.zeros(1), exact=False)
    if slack < 1e-9:
        return [point]
    found, misfits = _multistart(triangle, arc[0], slack)
    if misfits.min() < ROOT:
        curves = _trace_all(triangle, found[misfits < ROOT], ROOT, _MOST_CURVES)
        allowed = _SURVEY_CHI2 * triangle.variance
    else:
        allowed = 2 * misfits.min() + _SURVEY_CHI2 * triangle.variance
        nearest = np.argsort(misfits)[: np.count_nonzero(misfits <= allowed)]
        curves = _trace_all(triangle, found[nearest], allowed, _MOST_NEAREST_CURVES)
    return [point, *curves] if arc_misfit <= allowed else curves


def _nearest_arc(triangle: ReferenceTriangle) -> tuple[Floats, float]:
    """The pure arc nearest to the references, and its |h|²."""
    constraints = triangle.constraints
    low, high = -MAX_TURN, MAX_TURN
    for _ in range(5):
        turns = np.linspace(low, high, 33)
        base, third = constraints.spans @ np.exp(1j * np.outer(constraints.abscissa, turns))
        third *= np.exp(-1j * np.angle(base))
        h = np.array([np.abs(base), third.real, third.imag]) - constraints.target[:, None]
        misfits = np.square(constraints.whitening @ h).sum(axis=0)
        best = int(misfits.argmin())
        low, high = turns[max(best - 1, 0)], turns[min(best + 1, 32)]
    return np.array([turns[best], 0.0, 0.0, 1.0]), float(misfits[best])


def _multistart(triangle: ReferenceTriangle, turn: float, slack: float) -> tuple[Floats, Floats]:
    """Descend from a ring of starts in each section of constant ν: the ends and their |h|²."""
    # A sinusoid of amplitude A takes up A²/4 of the cable's length.
    amplitude = min(2 * math.sqrt(slack), 1.2)
    # The phase advances by the golden angle, so that no two sections repeat a ring.
    ring = amplitude * np.exp(_GOLDEN_ANGLE * 1j * np.arange(len(_SECTIONS)))[:, None] * _RING
    cycles = np.repeat(_SECTIONS, len(_RING))
    starts = np.column_stack([np.full(ring.size, turn), ring.real.flat, ring.imag.flat, cycles])
    return starts, descend_from_each(starts, triangle.constraints, _ITERATIONS)


def _trace_all(triangle: ReferenceTriangle, roots: Floats, limit: float, most: int) -> list[Curve]:
    """Trace from each root that lies on no curve yet."""
    curves: list[Curve] = []
    exact = limit <= ROOT
    while len(roots) and len(curves) < most:
        start = roots[0].copy()
        ahead = trace(start, _ALONG_CYCLES.copy(), triangle.constraints, limit)
        closed = len(ahead) and (ahead[-1] == start).all()
        behind = ahead[:0] if closed else trace(start, -_ALONG_CYCLES, triangle.constraints, limit)
        nodes = np.concatenate([behind[::-1], start[None], ahead])
        places, distances = nearest_on_polyline(nodes, roots)
        on_curve = distances < _SAME_CURVE * (1 if exact else 8)
        curves.append(_curve(triangle, nodes, places[on_curve], exact=exact))
        roots = roots[~on_curve]
    return curves


def _curve(
    triangle: ReferenceTriangle, nodes: Floats, witness_nodes: Floats, *, exact: bool
) -> Curve:
    steps = np.diff(triangle.shapes(nodes), axis=0)
    moves = np.sqrt((steps.real**2 + steps.imag**2).mean(axis=1)) + 1e-12
    along = np.concatenate([[0.0], np.cumsum(moves)])
    zeta = along / max(along[-1], 1e-12)
    witnesses = np.unique(np.interp(witness_nodes, np.arange(len(nodes)), zeta).round(4))
    return Curve(triangle, nodes, zeta, float(along[-1]), witnesses, exact)
