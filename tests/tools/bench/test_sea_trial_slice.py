"""A few scenes of the sea trial, through the whole pipeline."""

from dataclasses import replace
from itertools import count, islice

import pytest

from boge_service.config import config_from_dict
from boge_tools.bench.sea.scenes import draw_scene, published
from boge_tools.bench.sea.scoring import score
from boge_tools.bench.sea.trial import figures, run_scene
from boge_tools.simulator.chance.trial import draw_trial


def is_quick(seed):
    """Few elements, and at most two sources."""
    scene, _ = draw_trial(seed)
    return scene.array.elements <= 32 and len(scene.sources) <= 2


def test_no_scene_ends_calibrated_and_far_out():
    outcomes = [run_scene(seed) for seed in islice(filter(is_quick, count()), 4)]
    assert not [each.score.reason for each in outcomes if each.score.status == "crashed"]
    assert figures(outcomes).far_out == 0
    # Never to calibrate would be safe too.
    assert sum(each.calibrated for each in outcomes) >= 2


def test_an_implosion_too_brief_to_be_detected_twice_calibrates_a_long_cable():
    scene = replace(draw_trial(101)[0], duration_s=2.0)
    outputs = published(scene, config_from_dict(scene.config()))
    found = score(outputs, scene.truth, scene.sample_rate_hz)
    assert (found.status, found.wrong_shapes) == ("calibrated", 0)
    assert found.rmse_m < found.uncalibrated_m / 2


@pytest.mark.parametrize(("name", "seed"), [("mismatch", 300009), ("deep", 300009)])
def test_the_search_finds_the_basin_that_channel_phases_or_a_steep_source_hide(name, seed):
    scene, config = draw_scene(name, seed, 4.0)
    found = score(published(scene, config), scene.truth, scene.sample_rate_hz)
    assert (found.status, found.wrong_shapes) == ("calibrated", 0)
    assert found.rmse_m < 0.15
