"""Calibration from delays that are known outright, alone and with lines."""

import numpy as np
import pytest

from support.delays import bend, fit_to, heard, line, rms, surveyed


@pytest.mark.parametrize("centre_hz", [300.0, 6000.0])
def test_one_band_calibrates_whatever_the_links_are_in_wavelengths(centre_hz):
    rng = np.random.default_rng(1)
    truth = bend(rng)
    array = surveyed(truth, rng)
    fit = fit_to(array, [heard(array, truth, rng, 25.0, centre_hz=centre_hz)])
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.06, 3 * rms(fit.sigma_m))


@pytest.mark.parametrize("seed", range(3))
def test_strays_gaps_and_an_understated_sigma_do_no_harm(seed):
    rng = np.random.default_rng(seed)
    truth = bend(rng)
    array = surveyed(truth, rng)
    front = heard(array, truth, rng, 340.0, strays=3, gaps=5, understated=5.0)
    fit = fit_to(array, [front])
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.08, 3 * rms(fit.sigma_m))


def test_sixteen_transients_from_eight_places_are_all_used():
    rng = np.random.default_rng(4)
    truth = bend(rng)
    array = surveyed(truth, rng)
    places = [(20.0 + 43 * place, 150.0 + 40 * place) for place in range(8)]
    fronts = [
        heard(array, truth, rng, *place, sound=sound, strays=1)
        for sound, place in enumerate(2 * places)
    ]
    fit, best = fit_to(array, fronts, with_solution=True)
    assert (len(best.problem.observations), best.problem.model.sources) == (16, 8)
    assert fit.status == "calibrated"
    assert rms(fit.positions_m - truth) < min(0.05, 3 * rms(fit.sigma_m))


def test_delays_settle_the_turns_of_a_line_from_their_source():
    rng = np.random.default_rng(5)
    truth = bend(rng)
    array = surveyed(truth, rng)
    fronts = [line(array, truth, rng, 30.0, 4500.0), heard(array, truth, rng, 30.0, sound=1)]
    fit, best = fit_to(array, fronts, with_solution=True)
    assert (len(best.problem.observations), best.problem.model.sources) == (2, 1)
    assert rms(fit.positions_m - truth) < min(0.05, 3 * rms(fit.sigma_m))
