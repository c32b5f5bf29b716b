"""Small seeded versions of the accuracy table."""

import numpy as np
import pytest

from boge_tools.bench.accuracy.cases import CASES, TARGETS
from boge_tools.bench.accuracy.scoring import score_case
from support.outside import shared_data


def scores(name, trials):
    case = CASES[name]
    folder = shared_data(case.data).parents[case.data.count("/")] if case.data else None
    return [score_case(name, 500 + seed, folder) for seed in range(trials)]


@pytest.mark.parametrize("name", TARGETS)
def test_each_target_is_met_without_a_confident_mistake(name):
    case = TARGETS[name]
    results = scores(name, 12 if name.startswith("paper") else 4)
    average = np.mean if case.average == "mean" else np.median
    assert average([each.rmse_m for each in results]) <= case.target_m
    assert not any(each.confidently_wrong for each in results)


def test_sigma_is_the_size_of_the_error():
    results = [each for name in ("smooth-20", "sharp-20", "utm") for each in scores(name, 8)]
    assert 0.67 <= np.median([each.error_over_sigma for each in results]) <= 1.5


@pytest.mark.parametrize("name", ["rolled-catenary", "tilted-sinusoid", "sparse", "wrong-speed"])
def test_harder_cables_are_calibrated(name):
    for result in scores(name, 2):
        assert not result.held
        assert result.rmse_m < 0.03


@pytest.mark.parametrize("name", ["noise", "endfire"])
def test_sound_that_cannot_decide_is_held(name):
    for result in scores(name, 4):
        assert result.held
        assert result.error_over_sigma < 2


def test_the_towed_sea_data_give_no_confident_shape():
    for result in scores("towed", 3):
        assert result.held
        assert result.sigma_m > 1.0


@pytest.mark.parametrize("seed", [300108, 300109, 300157])
def test_a_lone_tone_whose_modes_cancel_on_the_cable_is_held(seed):
    case = CASES["swellex-166hz"]
    result = score_case("swellex-166hz", seed, shared_data(case.data).parent)
    assert result.held
    assert result.error_over_sigma < 2


@pytest.mark.parametrize(("name", "seed"), [("noise", 300004), ("zigzag-24", 300010)])
def test_a_fit_that_only_its_freedom_explains_is_held(name, seed):
    assert score_case(name, seed).held
