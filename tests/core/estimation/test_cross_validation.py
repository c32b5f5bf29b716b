import numpy as np
import pytest

from boge.calibration import subspace_estimates
from boge.estimation.inference import Sound, solutions_for
from boge.estimation.measurements.survey import Survey
from boge.estimation.solve.validation import judge
from boge.estimation.task import Task
from boge_tools.simulator.snapshots import complex_noise
from support.cables import Cable, rms

TONES_HZ = (400.0, 500.0, 600.0)


def verdict_for(seed, bulge_m=0.0):
    """Three tones. The path of the middle one has a smooth error that leaves amplitudes alone."""
    cable = Cable.drawn(seed, 40)
    toward = np.array([np.sin(0.3), np.cos(0.3), 0.0])
    leads_m = np.tile(cable.positions_m @ toward, (3, 1))
    leads_m[1] += bulge_m * np.sin(np.linspace(0, 4 * np.pi, 40))
    steering = np.exp(2j * np.pi * np.array(TONES_HZ)[:, None] / 1500 * leads_m)
    snapshots = steering[..., None] + 0.5 * complex_noise(cable.rng, 3, 40, 100)
    array = cable.array(sigma_m=0.0)
    task = Task(array, Survey(array.references), (300.0, 60.0))
    estimates = subspace_estimates(task, snapshots, TONES_HZ)
    fronts = [front for each in estimates for front in each.wavefronts()]
    return cable, judge(task, solutions_for(task, Sound(fronts), np.random.default_rng(0)))


@pytest.fixture(scope="module")
def clean():
    return [verdict_for(seed)[1] for seed in range(8)]


def score(verdicts):
    return rms([each.validation.score for each in verdicts])


def test_sound_that_the_model_explains_scores_about_one_and_adds_little(clean):
    assert score(clean) == pytest.approx(1, abs=0.35)
    added = [each.validation.variances_m2.mean() / each.variances_m2.mean() for each in clean]
    assert np.median(added) < 0.05


def test_a_tone_that_the_others_do_not_predict_raises_the_score_and_sigma(clean):
    cables, verdicts = zip(*(verdict_for(seed, bulge_m=0.05) for seed in range(8)), strict=True)
    assert score(verdicts) > 1.2 * score(clean)
    growths = [each.variances_m2.mean() / each.best.variances_m2.mean() for each in verdicts]
    assert np.mean(growths) > 1.3
    for cable, verdict in zip(cables, verdicts, strict=True):
        assert cable.error_m(verdict) < 2.5 * np.sqrt(verdict.variances_m2.mean())
