import numpy as np
import pytest

from boge_tools.bench.baselines.comparison import METHODS, evaluate
from boge_tools.bench.baselines.works import _robust_smooth
from boge_tools.bench.trials import paper_benchmark

ARCS, RIPPLED = range(0, 8, 2), range(1, 8, 2)


def mean_rmse_m(name, seeds, snr_db):
    trials = [paper_benchmark(seed, snr_db) for seed in seeds]
    rng = np.random.default_rng(0)
    return np.mean([evaluate(trial, METHODS[name](trial, rng)).rmse_m for trial in trials])


@pytest.mark.parametrize(
    ("name", "seeds"), [("AS-TDE", RIPPLED), ("WORKS", RIPPLED), ("ASMLM", ARCS)]
)
def test_a_baseline_converges_on_the_shapes_that_it_can_take(name, seeds):
    assert mean_rmse_m(name, seeds, 0) < 0.01
    assert mean_rmse_m(name, seeds, 20) < 0.001


def test_a_single_bow_cannot_follow_a_sinusoid():
    assert mean_rmse_m("ASMLM", RIPPLED, 20) > 0.05


def test_the_smoother_of_works_ignores_outliers():
    truth = 0.3 * np.sin(np.arange(30) / 5)
    measured = np.random.default_rng(0).normal(truth, 0.01, (4, 30))
    measured[3, ::4] += 1.0
    assert np.abs(_robust_smooth(measured, np.full((4, 30), 1e4)) - truth).max() < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_the_true_shape_scores_no_error(seed):
    trial = paper_benchmark(seed, 40)
    outcome = evaluate(trial, trial.positions_m)
    assert outcome.rmse_m == 0
    assert outcome.bearing_error_deg < 0.002
