"""Phase II: a small constrained correction to the coarse shape, with the bearing held."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import fdtri

from boge.paper.problem import PlaneProblem
from boge.paper.residual import RANK_TOLERANCE, aligned_wave, projected
from boge.signal.median import median
from boge.typing import Complexes, Floats, Integers

TRUST_RATIO = 0.08
# The basis is linear, so even links that cannot stretch must be let change to second order.
_LEAST_TOLERANCE = 0.002
_ELEMENTS_PER_SPLINE = 3
# A mode is observable if at least this share of its size lies along the source's direction.
_OBSERVABLE = 0.05
_COEFFICIENT_LIMIT = 0.25
_STARTS = 4
# While every phase error is well within a right angle, L₂ is convex and one start is enough.
_CONVEX_RAD, _NEWTON_STEPS = 1.0, 20
_TOLERANCE, _ITERATIONS, _FEASIBLE = 1e-13, 500, 1e-8
# A correction is kept only if noise alone would gain as much less often than this.
_FALSE_ALARM = 1e-3


@dataclass(frozen=True, eq=False)
class Refinement:
    """Phase II's result: the coarse shape itself where no correction was kept."""

    points_m: Complexes
    coefficients: int
    """How many were fitted and kept."""
    identifiable: bool
    evaluations: int = 0


def refine(
    problem: PlaneProblem,
    points_m: Complexes,
    towards: complex,
    pinned: Integers,
    rng: np.random.Generator,
) -> Refinement:
    """Minimise the residual over the residual basis."""
    if len(pinned) == len(points_m):
        return Refinement(points_m, 0, identifiable=True)
    basis = residual_basis(problem, points_m, towards, pinned)
    if not phase_two_identifiable(problem, basis, towards):
        # A sub-array too small or too well surveyed to have any mode has nothing to identify.
        return Refinement(points_m, 0, identifiable=problem.usable.sum() <= len(pinned) + 1)
    model = ResidualModel(problem, points_m, towards, basis)
    count, none = basis.shape[1], np.zeros(basis.shape[1])
    before, freedom = model.value(none), 2 * int(problem.usable.sum()) - count - 3
    significant = before / (1 + fdtri(count, freedom, 1 - _FALSE_ALARM) * count / freedom)
    # The constraints can only raise a minimum, so one that keeps them or gains nothing is final.
    best = model.free_minimum()
    if best is None or (model.value(best) < significant and not model.allows(best)):
        directions = rng.standard_normal((_STARTS - 1 if best is None else 0, count))
        directions *= 0.1 * model.trust_m / np.linalg.norm(directions, axis=1, keepdims=True)
        solutions = [model.solve(start) for start in [none, *(directions / model.scales)]]
        best = min(filter(model.allows, solutions), key=model.value, default=none)
    if model.value(best) >= significant:
        return Refinement(points_m, 0, True, model.evaluations)
    return Refinement(points_m + model.modes @ best, count, True, model.evaluations)


class ResidualModel:
    """L₂ and its constraints, with analytic gradients.

    The unknowns are the coefficients γ over `scales`, which makes the Hessian nearly the identity.
    """

    def __init__(
        self, problem: PlaneProblem, points_m: Complexes, towards: complex, basis: Complexes
    ) -> None:
        self._count = int(problem.usable.sum())
        response = problem.wavenumber * np.linalg.norm(projected(problem, basis, towards), axis=0)
        self.scales = math.sqrt(self._count / 2) / response
        self.modes = basis * self.scales
        spacing_m = median(problem.lengths_m)
        self.trust_m = TRUST_RATIO * spacing_m
        self._limits = _COEFFICIENT_LIMIT * spacing_m / self.scales
        self._aligned = aligned_wave(problem, points_m, towards)
        self._phases = problem.wavenumber * (self.modes * towards.conjugate()).real
        self._size = (self.modes.conj().T @ self.modes).real / (len(points_m) * self.trust_m**2)
        self._links = np.diff(points_m) / problem.lengths_m
        self._link_modes = np.diff(self.modes, axis=0) / problem.lengths_m[:, None]
        # Settling on the references may have taken a link past its limit. It may go no further.
        allowed, used = _allowed_stretch(problem), np.abs(self._links) - 1
        self._shortest, self._longest = np.minimum(-allowed, used), np.maximum(allowed, used)
        self.evaluations = 0

    def objective(self, x: Floats) -> tuple[float, Floats]:
        """L₂ and its gradient."""
        self.evaluations += 1
        terms = self._aligned * np.exp(-1j * (self._phases @ x))
        beam = terms.sum()
        gradient = -2 / self._count * (beam.conjugate() * terms).imag @ self._phases
        return 1 - abs(beam) ** 2 / self._count, gradient

    def value(self, x: Floats) -> float:
        """L₂ alone."""
        return self.objective(x)[0]

    def free_minimum(self) -> Floats | None:
        """The minimum with no constraints, or None if L₂ may have several."""
        errors = np.angle(self._aligned * self._aligned.sum().conjugate())[self._aligned != 0]
        if np.abs(errors).max() > _CONVEX_RAD:
            return None
        x = np.zeros(len(self.scales))
        for _ in range(_NEWTON_STEPS):
            gradient = self.objective(x)[1]
            if gradient @ gradient < _TOLERANCE:
                return x
            x = x - gradient
        return None

    def allows(self, x: Floats) -> bool:
        """Whether every constraint is kept."""
        return bool(self.slack(x).min() >= -_FEASIBLE)

    def slack(self, x: Floats) -> Floats:
        """The displacement, link-length and coefficient constraints: none may be negative."""
        change = np.abs(self._links + self._link_modes @ x) - 1
        trust = 1 - x @ self._size @ x
        links = [self._longest - change, change - self._shortest]
        return np.concatenate([[trust], *links, self._limits - x, self._limits + x])

    def slack_jacobian(self, x: Floats) -> Floats:
        """The gradients of `slack`, one to a row."""
        links = self._links + self._link_modes @ x
        change = (self._link_modes * (links.conj() / np.abs(links))[:, None]).real
        unit = np.eye(len(x))
        return np.vstack([-2 * self._size @ x, -change, change, -unit, unit])

    def solve(self, start: Floats) -> Floats:
        """A constrained minimum by sequential quadratic programming."""
        result = minimize(
            self.objective,
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": self.slack, "jac": self.slack_jacobian},
            options={"ftol": _TOLERANCE, "maxiter": _ITERATIONS},
        )
        return np.asarray(result.x)


def phase_two_identifiable(problem: PlaneProblem, basis: Complexes, towards: complex) -> bool:
    """0 < p ≤ M - 3 and rank C = p: the source sees every mode of the residual basis."""
    count = basis.shape[1]
    if not 0 < count <= problem.usable.sum() - 3:
        return False
    seen = projected(problem, basis / np.linalg.norm(basis, axis=0), towards)
    return bool(np.linalg.matrix_rank(seen, tol=RANK_TOLERANCE) == count)


def _allowed_stretch(problem: PlaneProblem) -> Floats:
    """Each link's largest relative change of length."""
    return np.maximum(problem.tolerances, _LEAST_TOLERANCE)


def residual_basis(
    problem: PlaneProblem, points_m: Complexes, towards: complex, pinned: Integers
) -> Complexes:
    """B as (elements, p): the observable modes, each with a largest displacement of 1.

    No mode moves a `pinned` element. Of the displacements that cause the same phases, each mode
    is the one that least strains the trust region and the link lengths together.
    """
    splines = _splines(problem.along_m.tobytes(), tuple(pinned.tolist()))
    tangents = np.exp(1j * np.angle(np.gradient(points_m)))[:, None]
    modes = np.hstack([splines * tangents, splines * (1j * tangents)])
    links = np.diff(points_m)
    stretch = (np.diff(modes, axis=0) / links[:, None]).real / _allowed_stretch(problem)[:, None]
    trust_m = TRUST_RATIO * median(problem.lengths_m)
    strain = (modes.conj().T @ modes).real / trust_m**2 + 4 * stretch.T @ stretch
    sizes, axes = np.linalg.eigh(strain)
    solid = sizes > 1e-10 * sizes.max(initial=0.0)
    modes = modes @ (axes[:, solid] / np.sqrt(sizes[solid]))
    _, seen, mixes = np.linalg.svd(projected(problem, modes, towards), full_matrices=False)
    rank = min(np.count_nonzero(seen > _OBSERVABLE * trust_m), max(problem.usable.sum() - 3, 0))
    basis = modes @ mixes[:rank].T
    return np.asarray(basis / np.abs(basis).max(axis=0))


@lru_cache(maxsize=64)
def _splines(packed_along_m: bytes, elements: tuple[int, ...]) -> Floats:
    """(elements, q): smooth functions that vanish at these elements. They recur every period."""
    along_m, pinned = np.frombuffer(packed_along_m), list(elements)
    pieces = max(len(along_m) // _ELEMENTS_PER_SPLINE - 1, 1)
    inner = np.interp(np.linspace(0, len(along_m) - 1, pieces + 1), range(len(along_m)), along_m)
    splines = BSpline(np.pad(inner, 3, mode="edge"), np.eye(pieces + 3), 3)(along_m)
    if pinned:
        _, strengths, mixes = np.linalg.svd(splines[pinned])
        splines = splines @ mixes[np.count_nonzero(strengths > 1e-9) :].T
        splines[pinned] = 0.0
    return np.asarray(splines)
