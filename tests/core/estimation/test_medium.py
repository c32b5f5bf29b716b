"""Water that bends each source's wavefront in its own way."""

import numpy as np
import pytest

from boge.estimation.inference import Sound, solutions_for
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.solve.validation import judge
from boge.estimation.task import Task
from boge_tools.simulator.snapshots import complex_noise
from support.cables import Cable, rms


def verdict_in(wander_rad, seed):
    cable = Cable.drawn(seed, 60)
    array, along = cable.array(), np.linspace(0, 1, 60)
    task, fronts = Task(array, Survey.of(array), (300, 60)), []
    for sound, bearing_deg in enumerate((340.0, 10.0, 35.0)):
        wander = np.sin(2 * np.pi * (cable.rng.uniform(1, 2) * along + cable.rng.random()))
        values = cable.field(bearing_deg) * np.exp(1j * wander_rad * wander)
        values += 0.05 * complex_noise(cable.rng, 60)
        fronts.append(Wavefront(sound, 2 * np.pi / 3, values, np.full(60, 0.05**2), task.along_m))
    return cable, judge(task, solutions_for(task, Sound(fronts), cable.rng, simple_models=False))


@pytest.mark.parametrize("seed", range(2))
def test_sources_that_disagree_smoothly_show_the_water_and_sigma_covers_it(seed):
    cable, verdict = verdict_in(0.2, seed)
    assert verdict.best.problem.model.medium
    assert not verdict.objection
    assert cable.error_m(verdict) < min(0.1, 2 * rms(np.sqrt(verdict.variances_m2)))


@pytest.mark.parametrize("seed", range(2))
def test_calm_water_costs_nothing(seed):
    cable, verdict = verdict_in(0.0, seed)
    assert not verdict.best.problem.model.medium
    assert cable.error_m(verdict) < 0.02
    assert rms(np.sqrt(verdict.variances_m2)) < 0.025
