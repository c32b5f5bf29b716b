from dataclasses import replace

import numpy as np
import pytest

from boge.paper.residual import BearingProfile
from boge_tools.bench.baselines.objective import noise_residual
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.snapshots import complex_noise
from boge_tools.simulator.space import off_bearing_deg
from support.paper import problem_of, true_points


@pytest.mark.parametrize(("elements", "sources"), [(5, 1), (20, 3), (238, 1)])
def test_the_kernel_matches_the_textbook_projector_far_from_the_origin(elements, sources):
    trial = open_water(1, shapes.smooth, elements, count=300, origin_m=(5e5, 6e6, -15))
    vectors = np.linalg.eigh(trial.snapshots @ trial.snapshots.conj().T)[1]
    noise, signal = vectors[:, :-sources], vectors[:, -sources:]
    bearings = np.append(np.linspace(0, 360, 721), trial.bearing_deg)
    towards = np.array([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
    level = trial.positions_m[:, :2] - trial.positions_m[0, :2]
    steering = np.exp(2j * np.pi * 500 / 1500 * level @ towards)
    textbook = (steering.conj() * (noise @ noise.conj().T @ steering)).real.sum(axis=0) / elements

    residual = noise_residual(signal, trial.positions_m, 500.0, bearings)

    np.testing.assert_allclose(residual, textbook, atol=2e-5)
    assert residual[-1] < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_the_bearing_is_refined_between_grid_points(seed):
    trial = open_water(seed, shapes.arc, 20, snr_db=60, sector_width_deg=None)
    problem = problem_of(trial)
    residual, bearing_deg = BearingProfile(problem)(true_points(trial, problem))
    assert residual < 1e-7
    assert off_bearing_deg(bearing_deg, trial.bearing_deg) < 1e-3


def test_the_bearing_stays_in_a_sector_that_crosses_north():
    trial = open_water(0, shapes.arc, 20)
    rng = np.random.default_rng(0)
    for _ in range(20):
        noise = replace(trial, snapshots=complex_noise(rng, 20, 50), sector_deg=(350.0, 20.0))
        problem = problem_of(noise)
        bearing_deg = BearingProfile(problem)(true_points(trial, problem))[1]
        assert off_bearing_deg(bearing_deg, 5.0) <= 15 + 1e-9
