import numpy as np
import pytest

from boge.array import reference_table
from boge.paper.phase1.curve_kernels import linearise
from boge.paper.phase1.curves import feasible_curves
from boge.paper.starts import feasible_shapes
from boge_tools.bench.trials import exact_array, open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.space import link_lengths_m, rmse_m
from support.cables import rms
from support.paper import problem_of


def nearest_m(array, truth_m):
    return min(rmse_m(shape, truth_m) for shape in feasible_shapes(array, 0.002))


@pytest.mark.parametrize("seed", range(8))
def test_the_curves_meet_the_references_and_hold_the_true_shape(seed):
    trial = open_water(seed, shapes.arc_sinusoid, 20, references=(2, 9, 19) if seed % 2 else None)
    elements, positions_m, _ = reference_table(trial.array.references)
    found = feasible_shapes(trial.array, 0.05)
    assert np.abs(found[:, elements] - positions_m).max() < 1e-4
    assert np.abs(link_lengths_m(found[len(found) // 2]) - 1).max() < 1e-9
    assert nearest_m(trial.array, trial.positions_m) < 0.003


@pytest.mark.parametrize("by_index", [True, False])
def test_unequal_links_bend_by_index_or_by_distance(by_index):
    links_m = np.random.default_rng(0).uniform(0.4, 2.0, 19)
    along = np.arange(19) / 19 if by_index else shapes.link_middles(links_m)
    truth_m = shapes.from_angles(links_m, 0.7 * along + 0.25 * np.sin(9 * along + 1))
    assert nearest_m(exact_array(truth_m, (0, 10, 19)), truth_m) < 0.003


def test_the_constraint_jacobian_matches_differences():
    curve = feasible_curves(problem_of(open_water(1, shapes.arc_sinusoid, 20)))[0]
    eta, system, moved = np.array([0.4, 0.2, -0.1, 1.3]), np.zeros((3, 5)), np.zeros((3, 5))
    linearise(eta, curve.triangle.constraints, system)
    for column, step in enumerate(1e-7 * np.eye(4)):
        linearise(eta + step, curve.triangle.constraints, moved)
        np.testing.assert_allclose((moved - system)[:, 4] / 1e-7, system[:, column], atol=1e-5)


def test_curves_keep_their_witnesses_and_are_computed_once_for_a_layout():
    loud, quiet = (open_water(3, shapes.arc_sinusoid, 20, snr_db=level) for level in (10, -10))
    curves = feasible_curves(problem_of(loud))
    assert all(len(curve.witnesses) for curve in curves)
    assert feasible_curves(problem_of(quiet)) is curves


def test_a_taut_cable_has_one_shape():
    truth_m = shapes.straight(np.ones(19))
    (only,) = feasible_shapes(exact_array(truth_m, (0, 10, 19)), 0.01)
    assert rmse_m(only, truth_m) < 1e-4


def hooked(_, links_m):
    """Taut up to the middle reference and slack after it, which no sinusoid can be."""
    return shapes.from_angles(links_m, np.r_[np.zeros(10), np.linspace(-0.5, 0.6, 9)])


def test_an_empty_feasible_set_gives_curves_that_favour_the_best_reference():
    problem = problem_of(open_water(0, hooked, 20))

    def chord_errors_m(sigma_m):
        problem.reference_sigma_m[:] = sigma_m
        curves = feasible_curves(problem)
        assert not any(curve.exact for curve in curves)
        points = curves[0].shapes(curves[0].witnesses)[:, problem.references]
        return [
            rms(each)
            for each in (abs(np.diff(points)) - abs(np.diff(problem.reference_points_m))).T
        ]

    loose_tail, loose_head = chord_errors_m([1e-5, 1e-5, 3e-4]), chord_errors_m([3e-4, 1e-5, 1e-5])
    assert loose_tail[0] < loose_head[0]
    assert loose_head[1] < loose_tail[1]
