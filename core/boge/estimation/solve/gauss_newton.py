"""Gauss-Newton for a problem under one Gaussian prior."""

from functools import cache

import numpy as np
from scipy.linalg import blas, lapack

from boge.estimation import work
from boge.estimation.model.blocks import Parameters
from boge.estimation.model.priors import Prior
from boge.estimation.solve.problem import Linearisation, Problem, State
from boge.typing import Floats

# No step moves a link's direction by much more than this, in radians.
_LONGEST_STEP = 0.5
_SMALL_STEP = 0.03
_SHORTENINGS = 6
_CORRECTIONS = 3


class Hessian:
    """The factorised Hessian of the negative log posterior."""

    def __init__(self, information: Floats, sigmas: Floats) -> None:
        work.FACTORISATION.spend(len(sigmas) ** 3)
        self._sigmas = sigmas
        scaled = information * sigmas * sigmas[:, None]
        diagonal = np.einsum("ii->i", scaled)
        # The relative part covers rounding in `information`, whose terms can reach 10¹².
        diagonal += 1.0 + 1e-14 * diagonal
        self._factor, failed = lapack.dpotrf(scaled.T, lower=True)
        if failed:
            values, vectors = np.linalg.eigh(scaled)
            root = (vectors * np.sqrt(np.maximum(values, 1.0))).T
            self._factor = np.linalg.qr(root)[1].T

    def solve(self, gradient: Floats) -> Floats:
        """The step that this gradient asks for."""
        scaled = lapack.dpotrs(self._factor, self._sigmas * gradient, lower=True)[0]
        return np.asarray(self._sigmas * scaled)

    def times_root(self, rows: Floats) -> Floats:
        """`rows @ root()`, without forming the root."""
        scaled = (rows * self._sigmas).T
        return np.asarray(blas.dtrsm(1.0, self._factor, scaled, lower=True, overwrite_b=True).T)

    def root_times(self, columns: Floats) -> Floats:
        """`root() @ columns`, without forming the root."""
        solved = blas.dtrsm(1.0, self._factor, columns, lower=True, trans_a=True)
        return np.asarray(self._sigmas[:, None] * solved)

    @property
    def log_determinant(self) -> float:
        """Of the Hessian in parameters that are scaled by their prior sigmas."""
        return 2 * float(np.log(np.abs(self._factor.diagonal())).sum())

    def root(self) -> Floats:
        """A matrix C whose C Cᵀ is the posterior covariance."""
        inverse = lapack.dtrtri(self._factor, lower=True)[0]
        return np.asarray(self._sigmas[:, None] * inverse.T)


def minimise(
    problem: Problem, parameters: Parameters, prior: Prior, steps: int, tolerance: float
) -> tuple[State, Linearisation]:
    """Descend until a step promises less than `tolerance` in cost, and linearise there."""
    state = problem.state(parameters)
    linear, share = problem.linearised(state), 1.0
    for _ in range(steps):
        work.checkpoint()
        hessian = Hessian(linear.information, prior.sigmas)
        gradient = linear.gradient - (state.parameters.vector - prior.means) / prior.sigmas**2
        step = hessian.solve(gradient)
        if not gradient @ step > tolerance:
            break
        better, share = _line_search(problem, prior, state, linear, hessian, step, share)
        if better is None:
            break
        moved = better.parameters - state.parameters
        shifted = linear.shifted(moved, better)
        # Where the model held all the way, differentiating again would change nothing.
        foreseen = state.cost - moved @ (linear.gradient + shifted.gradient)
        left = gradient - linear.information @ moved - moved / prior.sigmas**2
        exact = max(abs(better.cost - foreseen), left @ hessian.solve(left)) < tolerance
        if exact and _largest_turn(problem, linear, moved) < _SMALL_STEP:
            return better, shifted
        state, linear = better, problem.linearised(better)
    return state, linear


def _largest_turn(problem: Problem, linear: Linearisation, step: Floats) -> float:
    moved = linear.derivatives.bending_m(step)
    return float((np.abs(moved[:, 1:] - moved[:, :-1]) / problem.cable.lengths_m).max())


def _line_search(
    problem: Problem,
    prior: Prior,
    state: State,
    linear: Linearisation,
    hessian: Hessian,
    step: Floats,
    share: float,
) -> tuple[State | None, float]:
    """A better state, from at most this share of the step, and the share to try next time."""
    cost = state.cost + prior.cost(state.parameters.vector)
    share = min(share, _LONGEST_STEP / max(_largest_turn(problem, linear, step), 1e-12))
    rows = cache(lambda: problem.rows(state, linear))
    for shortened in range(_SHORTENINGS):
        parameters = state.parameters + share * step
        # Tight references and clear sound make a narrow, curved valley, which a straight step
        # leaves at once. Steering back into it lets the step stay long.
        drift = np.inf
        for _ in range(_CORRECTIONS):
            trial = problem.state(parameters)
            if trial.cost + prior.cost(parameters.vector) < cost:
                return trial, min(3 * share, 1.0) if shortened else 1.0
            error = trial.residuals - state.residuals + rows() @ (share * step)
            if not 0.1 < error @ error < drift:
                break
            drift = float(error @ error)
            parameters = parameters + hessian.solve(error @ rows())
        share /= 3
    return None, share
