"""Cables that are not smooth, and sources out of their plane."""

import numpy as np
import pytest
import soundfile
from scipy.signal import stft

import boge
from boge_tools.bench.accuracy.cases import CASES
from support.delays import bend, chain, fit_to, heard, line, rms, surveyed
from support.outside import shared_data


def calibrated(name, seed):
    trial = CASES[name].trial(seed)
    fit = boge.calibrate(trial.array, trial.snapshots, trial.frequency_hz, trial.sector_deg)
    return fit, rms(fit.positions_m - trial.positions_m)


@pytest.mark.parametrize(
    ("name", "seed"), [*(("corner-40", seed) for seed in range(6)), ("zigzag-100", 0)]
)
def test_corners_between_long_links_are_found(name, seed):
    fit, error_m = calibrated(name, seed)
    assert fit.status == "calibrated"
    assert error_m < min(0.01, 3 * rms(fit.sigma_m))


def test_a_zigzag_whose_turns_one_tone_cannot_settle_is_held():
    fit, error_m = calibrated("zigzag-24", 1)
    assert fit.status == "held"
    assert "whole turns" in fit.reason
    assert error_m < 3 * rms(fit.sigma_m)


def test_delays_settle_a_zigzag():
    rng = np.random.default_rng(0)
    truth = chain(np.repeat([0.4, -0.4] * 5, 3))
    array = surveyed(truth, rng)
    fit = fit_to(array, [heard(array, truth, rng, 10.0, centre_hz=3000.0)])
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.08, 3 * rms(fit.sigma_m))


def test_a_span_that_may_be_reflected_in_the_line_of_sight_is_held():
    rng = np.random.default_rng(0)
    truth = chain(np.radians([60, 60, 120, 120, 90, 20, -10, 30, 0, 10]))
    array = surveyed(truth, rng, 0.01, (0, 4, 10))
    fit = fit_to(array, [heard(array, truth, rng, 0.0)])
    assert fit.status == "held"
    assert "rival" in fit.reason


@pytest.mark.parametrize("hear", ["delays", "line"])
def test_a_source_above_the_array_keeps_its_elevation_to_itself(hear):
    rng = np.random.default_rng(1)
    truth = chain(np.repeat([0.7, -0.7], 20))
    array = surveyed(truth, rng)
    if hear == "line":
        above = line(array, truth, rng, 200.0, 700.0, elevation_deg=40.0, sound=1)
    else:
        above = heard(array, truth, rng, 200.0, elevation_deg=40.0, sound=1)
    fit, best = fit_to(array, [heard(array, truth, rng, 5.0), above], with_solution=True)
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.06, 3 * rms(fit.sigma_m))
    lifted, level = sorted(best.state.sources[:, 2])
    assert lifted == pytest.approx(np.cos(np.radians(40.0)) - 1, abs=0.01)
    assert level == pytest.approx(0.0, abs=0.002)


def test_one_wavefront_at_an_absurd_speed_does_not_veto_the_rest():
    rng = np.random.default_rng(2)
    truth = bend(rng)
    array = surveyed(truth, rng)
    fronts = [heard(array, truth, rng, each, sound=each) for each in (20, 330, 170)]
    fronts.append(heard(array, 1.15 * truth, rng, 50.0, sound=1))
    fit = fit_to(array, fronts)
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.08, 3 * rms(fit.sigma_m))


@pytest.mark.parametrize(("bearings_deg", "status"), [((79,), "held"), ((79, 101), "calibrated")])
def test_sources_either_side_of_endfire_see_the_shape_together(bearings_deg, status):
    rng = np.random.default_rng(3)
    truth = chain(np.linspace(-0.06, 0.06, 63))
    array = surveyed(truth, rng)
    fit = fit_to(array, [heard(array, truth, rng, each, sound=each) for each in bearings_deg])
    assert fit.status == status
    assert ("endfire" in fit.reason) == (status == "held")


def test_sixteen_bins_of_speech_give_the_ring_that_heard_them():
    folder, order = shared_data("meeting-ring"), (np.arange(8) + 1) % 8
    sound = [soundfile.read(folder / f"channel-{each + 1}.wav")[0] for each in order]
    frequencies_hz, _, spectra = stft(sound, 16000, nperseg=512)
    bins = np.linspace(10, 113, 16).astype(int)
    angles = order * np.pi / 4
    truth = 0.1 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(8)])
    array = surveyed(truth, np.random.default_rng(0), 0.001, (0, 4, 7), 343.0)
    fit = boge.calibrate(array, spectra[:, bins].transpose(1, 0, 2), frequencies_hz[bins])
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.008, 3 * rms(fit.sigma_m))


def test_a_source_at_endfire_that_seems_near_is_still_held():
    fit, _ = calibrated("endfire", 13)
    assert fit.status == "held"
