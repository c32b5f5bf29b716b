"""A few scenes of the sea trial, through the whole pipeline."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from boge_tools.bench.sea.scenes import draw_scene, published
from boge_tools.bench.sea.scoring import score
from boge_tools.bench.sea.trial import figures, run_scene
from boge_tools.simulator.chance.trial import draw_trial
from boge_tools.simulator.simulation import Simulation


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


@pytest.mark.parametrize(
    ("name", "seed", "seconds", "limit_m"),
    [("uneven", 500005, 1.4, 0.3), ("shots", 500004, 24.0, 5.0)],
    ids=["a near ship that passes for a level one", "drop points that mislead the first shots"],
)
def test_a_free_cable_is_not_left_with_its_sources_in_the_wrong_places(
    name, seed, seconds, limit_m
):
    scene, config = draw_scene(name, seed, seconds)
    found = score(published(scene, config), scene.truth, scene.sample_rate_hz)
    assert (found.status, found.wrong_shapes) == ("calibrated", 0)
    assert found.rmse_m < limit_m


def test_channels_on_no_peak_of_a_band_do_not_count_against_the_shape():
    scene = replace(draw_trial(100197)[0], duration_s=1.2)
    pipeline = Pipeline(config_from_dict(scene.config()))
    frames = (e for m in Simulation(scene, 0.15).messages() for e in pipeline.ingest.handle(m))
    bands = [e for frame in frames for w in pipeline.subspace.handle(frame) for e in w.delays]
    assert 0 < max(np.nanmax(each.sigma_s) * each.centre_hz for each in bands) < 0.5


def test_the_lowest_bins_of_common_noise_are_no_contact():
    scene, config = draw_scene("common-noise", 600009, 14.0)
    found = score(published(scene, config), scene.truth, scene.sample_rate_hz)
    assert (found.rows > 60, found.rows_with_contact) == (True, 0)


def test_a_horseshoe_calibrates_on_a_source_along_one_of_its_spans():
    scene, config = draw_scene("horseshoe", 600004, 2.0)
    found = score(published(scene, config), scene.truth, scene.sample_rate_hz)
    assert (found.status, found.wrong_shapes) == ("calibrated", 0)


def test_links_that_are_too_long_do_not_pass_for_slack():
    scene = replace(draw_trial(200135)[0], duration_s=2.0)
    outputs = published(scene, config_from_dict(scene.config()))
    found = score(outputs, scene.truth, scene.sample_rate_hz)
    assert found.calibrated_shapes == 0
    assert "links of 0.92 times their stated length" in found.reason
