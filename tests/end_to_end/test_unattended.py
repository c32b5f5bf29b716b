"""Short seeded runs of the tracking suite's scenes through the whole pipeline.

They are deterministic. Each limit is about twice what the scene gives, and well inside its target.
"""

import numpy as np

from boge_tools.bench.tracking.beams import sharpness
from boge_tools.bench.tracking.measures import MEASURES, between
from boge_tools.bench.tracking.rows import follow
from boge_tools.simulator.scenarios import named_scenario


def run(name, seconds):
    scenario = named_scenario(name, 0)
    rows = follow(scenario, seconds)
    assert len(rows) >= 4 * seconds
    return rows, {each.name: each.value for each in MEASURES[name](scenario, rows)}


def test_two_unknown_ships_are_found_and_followed_past_five_bad_channels():
    _, figures = run("ships", 22)
    assert figures["mean RMSE (m)"] <= 0.025
    assert figures["most channels misjudged"] == 0
    for source in (0, 1):
        assert figures[f"source {source}: p95 bearing error (°)"] <= 0.06
        assert figures[f"source {source}: track numbers"] == 1


def test_a_swaying_cable_is_followed_for_a_whole_period():
    _, figures = run("sway", 42)
    assert figures["mean RMSE from 5 s (m)"] <= 0.05


def test_contacts_are_kept_through_a_tow_turn():
    # By now the head has turned 90°.
    _, figures = run("tow", 80)
    assert figures["share of contacts with no peak within 3°"] == 0
    assert figures["source 0: track numbers"] == figures["source 1: track numbers"] == 1
    gain_db = figures["mean array gain, calibrated (dB)"]
    assert gain_db > figures["mean array gain, true shape (dB)"] - 1
    assert gain_db > figures["mean array gain, straight line (dB)"] + 3


def test_noise_is_never_calibrated_and_seldom_has_a_peak():
    _, figures = run("noise", 40)
    assert figures["share of rows calibrated"] == 0
    assert figures["share of rows with a peak"] < 0.01


def test_hum_is_never_calibrated():
    _, figures = run("hum", 20)
    assert figures["share of rows calibrated"] == 0


def test_the_lake_has_a_sharp_contact_on_the_true_bearing():
    rows, figures = run("lake", 20)
    assert figures["source 0: p95 bearing error (°)"] <= 0.02
    assert figures["mean RMSE (m)"] <= 0.06
    assert (
        figures["mean array gain, calibrated (dB)"]
        > figures["mean array gain, true shape (dB)"] - 0.05
    )
    assert (
        sharpness([row.row for row in between(rows, 15)])["conventional main-lobe width (°)"] < 0.75
    )


def test_238_elements_at_rest_are_calibrated_within_seconds():
    rows = between(follow(named_scenario("still", 0), 8), 6)
    assert np.max([row.rmse_m for row in rows]) <= 0.015
    assert np.max([row.bearing_error_deg(0) for row in rows]) <= 0.015


def test_the_published_method_calibrates_the_lake():
    rows = between(follow(named_scenario("lake", 0), 12, "paper"), 3)
    assert {row.geometry["status"] for row in rows} == {"calibrated"}
    assert np.mean([row.rmse_m for row in rows]) <= 0.12
