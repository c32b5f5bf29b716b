"""The figures that the suites report, on inputs whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

import boge
from boge_tools.bench.accuracy.scoring import score_fit
from boge_tools.bench.speed.peers import LIBRARIES, is_installed
from boge_tools.bench.speed.row_speed import row_table
from boge_tools.bench.suites.speed import objective_table
from boge_tools.bench.tracking.beams import array_gain_db, lobe
from boge_tools.bench.tracking.measures import MEASURES, contact_measures
from boge_tools.bench.tracking.rows import Scorer
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.scenarios import named_scenario

SCENE = named_scenario("still")
TRUTH = SCENE.truth(0)
TRIAL = open_water(0, shapes.smooth, 30, count=40, snr_db=20)


def scored(*peaks_by_row):
    """Rows whose peaks are given as (degrees off the truth, track)."""
    scorer, rows = Scorer(SCENE), []
    for version, shift_m in ((1, 0.3), (2, 9.0)):
        positions = (TRUTH.positions_m + np.array([0, shift_m, 0])).tolist()
        scorer.take("geometry", {"version": version, "positions_m": positions})
    for peaks in peaks_by_row:
        listed = [
            {"bearing_deg": (TRUTH.bearings_deg[0] + off) % 360, "track": n} for off, n in peaks
        ]
        rows.append(
            scorer.take("bearings", {"geometry_version": 1, "end_sample": 0, "peaks": listed})
        )
    return rows


def test_a_row_is_scored_with_the_geometry_that_it_used_and_its_nearest_peak():
    (row,) = scored([(40.0, 1), (-0.5, 2)])
    assert row.rmse_m == pytest.approx(0.3)
    assert (row.bearing_error_deg(0), row.track(0)) == (pytest.approx(0.5), 2)


@pytest.mark.parametrize(
    ("rows", "met"),
    [
        ([[(0.1, 4)], [(0.2, 4)]], [True, True]),
        ([[(0.1, 4)], [(0.2, 5)]], [True, False]),
        ([[(0.1, 4)], []], [False, True]),
        ([[], []], [False, False]),
    ],
)
def test_a_lost_contact_or_a_new_track_number_misses_its_limit(rows, met):
    assert [each.met for each in contact_measures(SCENE, scored(*rows), 0.6)] == met


@pytest.mark.parametrize("name", MEASURES)
def test_a_run_with_no_rows_meets_nothing(name):
    assert {measure.met for measure in MEASURES[name](named_scenario(name), [])} == {False}


def test_a_lobe_is_measured_at_half_power():
    offsets_deg = np.arange(-60, 60, 0.25)
    power = 0.01 + 0.99 * 0.5 ** ((offsets_deg / 1.5) ** 2)
    measured = lobe((10 * np.log10(power) + 7).tolist(), 0.25)
    assert (measured.width_deg, measured.floor_db) == pytest.approx((3.0, -20.0), abs=0.05)


def test_the_true_shape_has_the_full_array_gain_and_a_straight_one_less():
    straight = np.linspace(*TRUTH.positions_m[[0, -1]], 238)
    true_db, straight_db = (
        array_gain_db(m, TRUTH, 0, 500, 1500) for m in (TRUTH.positions_m, straight)
    )
    assert true_db == pytest.approx(10 * math.log10(238), abs=0.01)
    assert straight_db < true_db - 3


def test_only_a_calibrated_fit_far_beyond_its_sigma_is_wrong():
    positions, sigma = TRIAL.positions_m + np.array([0, 0, 0.6]), np.full(30, 0.1)
    fit = boge.Fit(positions_m=positions, sigma_m=sigma, bearing_deg=0.0, status="calibrated")
    fits = fit, replace(fit, status="held"), replace(fit, sigma_m=3 * sigma)
    scores = [score_fit(TRIAL, each, 0.0) for each in fits]
    assert scores[0].rmse_m == pytest.approx(0.6)
    assert [score.confidently_wrong for score in scores] == [True, False, False]


@pytest.mark.parametrize("library", LIBRARIES)
def test_each_library_is_asked_the_same_question(library):
    if not is_installed(library):
        pytest.skip("needs boge[peers]")
    bearings = TRIAL.bearing_deg + np.arange(-20.0, 41.0)
    assert LIBRARIES[library](TRIAL.positions_m, 500.0, bearings)(TRIAL.snapshots).argmax() == 20


def test_the_timed_row_is_the_services_and_every_library_finds_its_peak():
    scene = named_scenario("standard")
    rows = row_table({"standard": scene}, rounds=1).rows
    assert [row["work"] for row in rows][::2][:2] == ["the service's row", "`boge.music`"]
    (true_deg,) = scene.truth(50_000).bearings_deg
    assert [row["peak (°)"] for row in rows] == pytest.approx([true_deg] * len(rows), abs=0.7)


def test_the_timed_objectives_agree():
    (row,) = objective_table(TRIAL, np.arange(360.0), rounds=1).rows
    assert row["largest difference"] < 1e-4
