from dataclasses import replace

import numpy as np
import pytest

from boge.paper.phase1.identifiability import phase_one_identifiable
from boge.paper.phase1.search import search_curves
from boge.paper.phase2 import ResidualModel, phase_two_identifiable, refine, residual_basis
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes
from support.cables import rms
from support.paper import problem_of, true_points


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scene(draw=shapes.arc, **options):
    trial = open_water(2, draw, 20, snr_db=20, **options)
    problem = replace(problem_of(trial), tolerances=np.full(19, 0.02))
    return problem, true_points(trial, problem), complex(problem.towards(trial.bearing_deg))


def rippled(points, size_m):
    """Moved along the normal, but not at elements 0, 10 and 19."""
    normals = 1j * np.gradient(points)
    return points + size_m * normals * np.sin(np.interp(range(20), [0, 10, 19], [0, 1, 2]) * np.pi)


def test_a_small_error_is_removed_and_the_references_stay(rng):
    problem, truth, towards = scene()
    coarse = rippled(truth, 0.05)
    result = refine(problem, coarse, towards, problem.references, rng)
    assert rms(result.points_m - truth) < rms(coarse - truth) / 4
    np.testing.assert_array_equal(result.points_m[problem.references], coarse[problem.references])


def test_a_large_error_is_reduced_only_as_far_as_the_constraints_allow(rng):
    problem, truth, towards = scene()
    coarse = rippled(truth, 0.2)
    refined = refine(problem, coarse, towards, problem.references, rng).points_m
    assert rms(refined - coarse) == pytest.approx(0.08, abs=1e-6)
    before, after = (np.abs(np.diff(each)) - 1 for each in (coarse, refined))
    assert (after <= np.maximum(0.02, before) + 1e-8).all()
    assert (after >= np.minimum(-0.02, before) - 1e-8).all()


def test_a_link_that_is_already_too_long_gains_no_room_to_be_short():
    problem, truth, towards = scene()
    basis = residual_basis(problem, truth, towards, problem.references)
    slack = ResidualModel(problem, 1.05 * truth, towards, basis).slack(np.zeros(basis.shape[1]))
    np.testing.assert_allclose(slack[1:39], [0.0] * 19 + [0.07] * 19, atol=1e-6)


def test_the_short_cut_finds_the_minimum_that_the_full_solver_does():
    problem, truth, towards = scene()
    coarse = rippled(truth, 0.02)
    basis = residual_basis(problem, coarse, towards, problem.references)
    model = ResidualModel(problem, coarse, towards, basis)
    np.testing.assert_allclose(model.free_minimum(), model.solve(0 * model.scales), atol=1e-5)


def test_phase_one_stands_when_only_noise_is_left(rng):
    problem, truth, towards = scene()
    result = refine(problem, truth, towards, problem.references, rng)
    assert result.points_m is truth
    assert result.identifiable


def test_phase_one_stands_when_no_start_ends_feasible(rng, monkeypatch):
    problem, truth, towards = scene()
    coarse = rippled(truth, 0.2)
    # The unconstrained minimum, which lies outside the trust region.
    monkeypatch.setattr(ResidualModel, "solve", lambda self, start: -self.objective(0 * start)[1])
    assert refine(problem, coarse, towards, problem.references, rng).points_m is coarse


def test_the_gradients_match_differences(rng):
    problem, truth, towards = scene()
    basis = residual_basis(problem, truth, towards, problem.references)
    model = ResidualModel(problem, truth, towards, basis)
    x = 0.05 * rng.standard_normal(basis.shape[1])
    for column, step in enumerate(1e-7 * np.eye(len(x))):
        slope = (model.objective(x + step)[0] - model.objective(x - step)[0]) / 2e-7
        assert slope == pytest.approx(model.objective(x)[1][column], abs=1e-6)
        slopes = (model.slack(x + step) - model.slack(x - step)) / 2e-7
        np.testing.assert_allclose(slopes, model.slack_jacobian(x)[:, column], atol=1e-6)


def test_the_basis_is_cut_to_what_one_source_sees():
    problem, truth, towards = scene()
    basis = residual_basis(problem, truth, towards, problem.references)
    assert phase_two_identifiable(problem, basis, towards)
    unseen = 1j * towards * np.abs(basis[:, :1])
    assert not phase_two_identifiable(problem, np.hstack([basis, unseen]), towards)


def test_the_first_rank_check_passes_at_broadside_and_fails_at_endfire(rng):
    problem, _, _ = scene(shapes.arc_sinusoid)
    best = search_curves(problem, rng)[0]
    assert phase_one_identifiable(problem, best.curve, best.zeta, best.bearing_deg)

    trial = open_water(0, lambda _, links: shapes.straight(links), 20, off_broadside_deg=(90, 90))
    (only,) = search_curves(problem_of(trial), rng)
    assert not phase_one_identifiable(problem_of(trial), only.curve, 0.0, trial.bearing_deg)
