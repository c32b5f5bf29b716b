"""The two figures in decibels, against beams formed on the simulator's true shapes."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boge.conventions import bearing_of
from boge.geometry.nominal import nominal_shape
from boge.signal.array_gain import GainEstimator, nominal_loss_db
from boge.signal.steering import Looks
from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation
from support.cables import Cable, rms
from support.gain import best_beam_db, mean_loss_db

WAVENUMBER = math.tau / 3.0
LINE_M = np.outer(np.arange(40.0), [1, 0, 0])
ALL, EVEN_M = np.ones(40, bool), np.full(40, 2.0)


def look(bearing_deg, range_m=math.inf, elevation_deg=0.0):
    return Looks.towards(np.array([bearing_deg]), 3.0, 1 / range_m, elevation_deg)


@pytest.mark.parametrize("name", ["standard", "horseshoe", "corner", "deep", "zigzag", "mooring"])
def test_the_nominal_shapes_loss_is_that_of_its_best_beam(name):
    scene = named_scenario(name, 2)
    truth, nominal_m = scene.truth(0), nominal_shape(scene.array)[0]
    offset_m = truth.sources_m[0] - truth.positions_m.mean(axis=0)
    range_m = np.linalg.norm(offset_m)
    seen = look(bearing_of(offset_m), range_m, np.degrees(np.arcsin(offset_m[2] / range_m)))
    search = {"turn_deg": 0, "tilts_deg": np.arange(-5, 5, 0.25)} if name == "mooring" else {}
    true_db = best_beam_db(nominal_m, truth.positions_m, truth.sources_m[0], WAVENUMBER, **search)
    assert nominal_loss_db(truth.positions_m, nominal_m, seen) == pytest.approx(-true_db, abs=0.3)


def test_a_shift_a_turn_or_a_range_is_no_gain():
    bent_m = Cable.drawn(1).positions_m
    moved_m = Rotation.from_rotvec([0, 0, 1.7]).apply(bent_m) + np.array([5e5, 9e6, -20])
    for bearing_deg in (0, 45, 90):
        assert nominal_loss_db(moved_m, bent_m, look(bearing_deg, 200)) < 0.01
    upright_m = LINE_M[:, ::-1]
    assert nominal_loss_db(upright_m + 0.05 * LINE_M, upright_m, look(90)) < 0.01
    # A bow towards the source passes for a nearer one. No range curves a wavefront the other way.
    bow_m = np.outer(1 - np.linspace(-1, 1, 40) ** 2, [0, 1.0, 0])
    assert nominal_loss_db(LINE_M + bow_m, LINE_M, look(0)) < 0.05
    assert nominal_loss_db(LINE_M - bow_m, LINE_M, look(0)) > 1.5


@pytest.mark.parametrize(("most_m", "end_m"), [(0.05, 0.05), (0.2, 0.2), (0.5, 0.5), (0.02, 1.0)])
def test_the_loss_is_that_of_errors_of_that_size(most_m, end_m):
    cable, sigma_m = Cable.drawn(1, 400), np.repeat([most_m, end_m], [360, 40])
    errors_m = cable.rng.normal(0, sigma_m[:, None] / math.sqrt(2), (400, 3)) * [1, 1, 0]
    true_db = mean_loss_db(cable.positions_m + errors_m, cable.positions_m, WAVENUMBER)
    estimator = GainEstimator(cable.array(), (500.0,))
    rated = estimator.rate(None, sigma_m, rms(sigma_m), np.ones(400, bool), 0.0)
    assert (rated.gain_db, rated.loss_db) == (0, pytest.approx(true_db, rel=0.1))


def test_without_a_sound_or_a_tone_the_design_frequency_is_stated():
    cable = Cable.drawn(1)
    rated = GainEstimator(cable.array(), ()).rate(
        cable.positions_m, np.full(40, np.inf), math.inf, ~ALL, 0.0
    )
    assert (rated.frequency_hz, rated.gain_db) == (750, 0)
    assert rated.loss_db == pytest.approx(10 * math.log10(40))


def test_a_held_shape_loses_its_gain_as_its_sigma_grows_and_a_new_shape_is_rated_at_once():
    cable = Cable.drawn(1)
    estimator = GainEstimator(cable.array(), ())
    estimator.support(look(200), np.array([500.0]), 0.02)
    held = [
        estimator.rate(cable.positions_m, EVEN_M, sigma_m, ALL, 0.0) for sigma_m in (0.02, 0.2, 2.0)
    ]
    assert held[0].gain_db > held[1].gain_db > held[2].gain_db == 0
    assert held[0].loss_db < held[1].loss_db < held[2].loss_db
    assert held[2].frequency_hz == 500
    assert estimator.rate(nominal_shape(cable.array())[0], EVEN_M, 0.02, ALL, 0.0).gain_db < 0.01


def test_the_published_figures_agree_with_the_truth():
    scene = named_scenario("cavitation")
    pipeline = Pipeline(config_from_dict(scene.config()))
    for message in Simulation(scene).messages(1.4):
        pipeline.feed(message)
    shape, status = pipeline.current_geometry().body, pipeline.calibration.status()
    # The truth below is for one frequency, and so for one sound.
    assert len(shape["sounds"]) == 1
    truth = scene.truth(shape["end_sample"])
    wavenumber = math.tau * shape["gain_frequency_hz"] / scene.array.sound_speed_mps
    found_db, nominal_db = (
        best_beam_db(np.array(each), truth.positions_m, truth.sources_m[0], wavenumber)
        for each in (shape["positions_m"], nominal_shape(scene.array)[0])
    )
    assert shape["shape_gain_db"] == status["shape_gain_db"] > 3
    assert shape["shape_gain_db"] == pytest.approx(found_db - nominal_db, abs=0.3)
    true_db = mean_loss_db(np.array(shape["positions_m"]), truth.positions_m, wavenumber)
    assert true_db / 2 < shape["shape_loss_db"] < true_db + 0.05
