"""The published method from end to end, on simulated snapshots."""

import math
from dataclasses import replace

import numpy as np
import pytest

from boge.array import Array, Reference
from boge.errors import InputError
from boge.paper.calibration import run_boge
from boge.paper.phase1.search import search_curves
from boge.paper.starts import coarse_shapes
from boge.paper.subarrays import anchors
from boge.signal.subspace import signal_subspace
from boge_tools.bench.baselines.objective import noise_residual
from boge_tools.bench.trials import open_water, paper_benchmark
from boge_tools.simulator import shapes
from boge_tools.simulator.snapshots import snapshots
from boge_tools.simulator.space import off_bearing_deg, rmse_m
from support.cables import rms, straight
from support.paper import run_paper

LAKE = (0, 20, 40, 50, 60, 90, 120, 160, 200, 230)
ALL_ROUND = {"sector_width_deg": None}
LONG = {"references": LAKE, "count": 60, "snr_db": 10}


def u_turn(rng, links_m):
    return shapes.from_angles(
        links_m, np.linspace(0, 4, len(links_m)) + shapes.wander(rng, links_m, 0.2)
    )


def hanging(rng, links_m):
    return shapes.hanging(rng, links_m, LAKE)


def assert_honest(fit, trial):
    assert rmse_m(fit.positions_m, trial.positions_m) <= 4 * rms(fit.sigma_m) + 1e-6


@pytest.mark.parametrize(("snr_db", "published_m"), [(0, 0.00341), (-10, 0.0145)])
def test_the_benchmark_reaches_the_published_figures(snr_db, published_m):
    trials = [paper_benchmark(seed, snr_db) for seed in range(40)]
    errors = [rmse_m(run_paper(trial).positions_m, trial.positions_m) for trial in trials]
    assert np.mean(errors) <= published_m


SCENES = {
    "lake references": (shapes.smooth, 238, LONG, 0.03),
    "lake references, surveyed": (shapes.smooth, 238, LONG | {"survey_sigma_m": 0.05}, 0.15),
    "hanging": (hanging, 238, LONG | {"shape": "hanging"}, 0.2),
    "three references, no sector": (shapes.smooth, 100, ALL_ROUND, 0.03),
    "references in the middle": (shapes.arc_sinusoid, 20, {"references": (3, 8, 15)}, 0.015),
    "references at one end": (shapes.smooth, 100, {"references": (0, 12, 25)}, 0.2),
    "many references": (shapes.smooth, 60, {"references": range(0, 60, 8)}, 0.03),
    "through both endfires": (u_turn, 100, ALL_ROUND, 0.2),
    "rolled catenary": (shapes.rolled_catenary, 100, {}, 0.02),
    "tilted sinusoid": (shapes.tilted_sinusoid, 100, {}, 0.02),
    "UTM origin": (shapes.arc_sinusoid, 20, {"origin_m": (5e5, 6e6, -50)}, 0.015),
    "sharp turn": (shapes.sharp_turn, 20, {}, 0.25),
    "straight": (straight, 20, {}, 0.001),
    "straight, surveyed": (straight, 20, {"survey_sigma_m": 0.01}, 0.03),
    "stretched links": (shapes.arc_sinusoid, 40, {"link_tolerance": 0.02}, 0.1),
    "links of two wavelengths": (shapes.arc_sinusoid, 27, {"spacing_m": 6.0}, 0.03),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scene", SCENES)
def test_scenes(scene, seed):
    draw, elements, options, limit_m = SCENES[scene]
    trial = open_water(seed, draw, elements, **options)
    fit = run_paper(trial)
    assert fit.status == "calibrated", fit.reason
    assert rmse_m(fit.positions_m, trial.positions_m) <= limit_m
    assert off_bearing_deg(fit.bearing_deg, trial.bearing_deg) <= (0.3 if elements > 40 else 1.5)
    assert_honest(fit, trial)


@pytest.mark.parametrize("elements", [3, 4, 7])
def test_the_shortest_arrays(elements):
    trial = open_water(1, shapes.arc, elements)
    fit = run_paper(trial)
    assert fit.status == "calibrated", fit.reason
    assert rmse_m(fit.positions_m, trial.positions_m) < 0.02


@pytest.mark.parametrize("excluded", [(0, 3, 4, 5, 50, 51, 99), range(0, 100, 2)])
def test_excluded_elements_keep_their_place(excluded):
    trial = open_water(1, shapes.smooth, 100)
    assert rmse_m(run_paper(trial, excluded=excluded).positions_m, trial.positions_m) < 0.05


def test_sigma_grows_where_nothing_is_heard():
    trial = open_water(0, shapes.smooth, 100)
    sigma_m = run_paper(trial, excluded=range(70, 80)).sigma_m
    assert sigma_m[75] > 3 * sigma_m[25]


def test_a_second_source_does_not_bend_the_array():
    trial = open_water(1, shapes.arc_sinusoid, 40)
    other = snapshots(
        np.random.default_rng(0), trial.positions_m, 500.0, trial.bearing_deg + 9, snr_db=-1
    )
    fit = run_paper(replace(trial, snapshots=trial.snapshots + other), sources=2)
    assert rmse_m(fit.positions_m, trial.positions_m) < 0.015
    assert off_bearing_deg(fit.bearing_deg, trial.bearing_deg) < 0.3


def test_sigma_grows_with_misfit():
    def sigma_m(draw):
        return np.median([rms(run_paper(open_water(seed, draw, 20)).sigma_m) for seed in range(5)])

    assert sigma_m(shapes.sharp_turn) > 5 * sigma_m(shapes.arc_sinusoid)


@pytest.mark.parametrize("seed", range(12))
def test_near_endfire_sigma_covers_the_error(seed):
    trial = open_water(seed, shapes.smooth, 20, off_broadside_deg=(65, 90), **ALL_ROUND)
    assert_honest(run_paper(trial), trial)


@pytest.mark.parametrize("seed", [31, 34, 50])
def test_a_span_at_endfire_may_weave_to_either_side(seed):
    trial = open_water(seed, shapes.smooth, 20, off_broadside_deg=(80, 90), **ALL_ROUND)
    assert_honest(run_paper(trial), trial)


@pytest.mark.parametrize("onward", [-1, 1])
def test_a_free_end_that_touches_endfire_may_lie_on_either_side(onward):
    def to_endfire_and_on(_, links_m):
        angles = np.linspace(0.8, -0.8, len(links_m))
        return shapes.from_angles(links_m, np.where(angles > 0, angles, onward * angles))

    trial = open_water(0, to_endfire_and_on, 60, references=(0, 8, 16), **ALL_ROUND)
    east, north, _ = trial.positions_m[30] - trial.positions_m[29]
    bearing_deg = math.degrees(math.atan2(east, north))
    heard = snapshots(np.random.default_rng(0), trial.positions_m, 500.0, bearing_deg)
    fit = run_paper(replace(trial, snapshots=heard))
    assert fit.sigma_m[-1] > 5
    assert_honest(fit, trial)


@pytest.mark.parametrize("seed", range(4))
def test_references_in_a_line_are_ambiguous_without_a_sector(seed):
    def wave(_, links_m):
        return shapes.from_angles(links_m, 0.3 * np.cos(2 * np.pi * shapes.link_middles(links_m)))

    trial = open_water(seed, wave, 21)
    decided, undecided = run_paper(trial), run_paper(trial, sector_deg=None)
    assert not decided.ambiguous
    assert rmse_m(decided.positions_m, trial.positions_m) < 0.015
    assert undecided.ambiguous
    assert_honest(undecided, trial)
    east, north, _ = trial.positions_m[-1] - trial.positions_m[0]
    assert (undecided.bearing_deg - math.degrees(math.atan2(east, north))) % 360 > 180


def test_noise_is_held():
    fit = run_paper(open_water(0, shapes.smooth, 60, snr_db=-math.inf))
    assert fit.status == "held"
    assert math.isnan(fit.bearing_deg)


def test_a_source_outside_the_sector_is_held():
    trial = open_water(0, shapes.arc, 60)
    fit = run_paper(trial, sector_deg=(trial.bearing_deg + 30, trial.bearing_deg + 60))
    assert (fit.status, "sector" in fit.reason) == ("held", True)


def test_a_straight_array_at_endfire_is_held():
    fit = run_paper(open_water(0, straight, 20, off_broadside_deg=(90, 90), snr_db=40, **ALL_ROUND))
    assert (fit.status, "endfire" in fit.reason) == ("held", True)


@pytest.mark.parametrize("range_m", [300, 800, 3000])
def test_a_source_may_be_near_for_the_whole_array(range_m):
    trial = open_water(0, shapes.smooth, 238, range_m=range_m, **LONG)
    fit = run_paper(trial)
    assert (fit.status, fit.reason) == ("calibrated", "")
    assert fit.range_m == pytest.approx(range_m, rel=0.03)
    positions_m, bearing_deg = run_paper(trial, coarse_shapes)[0]
    assert max(rmse_m(each, trial.positions_m) for each in (positions_m, fit.positions_m)) < 0.03
    assert off_bearing_deg([bearing_deg, fit.bearing_deg], trial.bearing_deg).max() < 0.05


def test_a_far_source_is_given_no_range():
    assert run_paper(open_water(0, shapes.smooth, 238, **LONG)).range_m == math.inf


def with_reference_moved(trial, index, shift_m):
    references = list(trial.array.references)
    moved = references[index]
    references[index] = Reference(moved.element, np.add(moved.position_m, shift_m), 0.01)
    return replace(trial, array=replace(trial.array, references=references))


@pytest.mark.parametrize("index", [0, 5, 7, 9])
def test_a_wrong_reference_among_many_is_named_and_left_out(index):
    trial = open_water(1, shapes.smooth, 238, link_tolerance=0.02, range_m=800, **LONG)
    east, north, _ = (trial.positions_m[-1] - trial.positions_m[0]) / 230
    fit = run_paper(with_reference_moved(trial, index, [-north, east, 0]))
    assert (fit.status, fit.rejected_references) == ("calibrated", (LAKE[index],))
    assert f"reference {LAKE[index]} " in fit.reason
    assert rmse_m(fit.positions_m, trial.positions_m) < 0.1


@pytest.mark.parametrize("elements", [20, 40, 100])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_wrong_reference_among_three_never_passes_in_silence(elements, side):
    trial = open_water(3, shapes.meander, elements, link_tolerance=0.02)
    east, north, _ = trial.positions_m[-1] - trial.positions_m[0]
    across = side * np.array([-north, east, 0]) / math.hypot(east, north)
    assert run_paper(with_reference_moved(trial, 1, across)).reason


def test_every_sub_array_is_searched_along_a_curve(monkeypatch):
    searched = []
    monkeypatch.setattr(
        anchors, "search_curves", lambda *a, **k: searched.append(a[0]) or search_curves(*a, **k)
    )
    run = run_paper(open_water(0, shapes.smooth, 238, **LONG), run_boge)
    assert run.subarrays == len(searched) == 11
    assert run.evaluations > 10 * run.subarrays


def test_the_residual_is_that_of_the_shape_returned():
    trial = open_water(0, shapes.sharp_turn, 20)
    run = run_paper(trial, run_boge)
    signal, bearing_deg = signal_subspace(trial.snapshots, 1)[0], np.array([run.fit.bearing_deg])
    (expected,) = noise_residual(signal, run.fit.positions_m, 500.0, bearing_deg)
    assert run.residual == pytest.approx(expected, abs=1e-4)
    assert run.residual > 1e-3


def test_too_few_usable_elements_are_held():
    assert run_paper(paper_benchmark(0), excluded=range(18)).status == "held"


def test_one_seed_gives_one_answer():
    trial = open_water(0, shapes.smooth, 20)
    np.testing.assert_array_equal(run_paper(trial).positions_m, run_paper(trial).positions_m)


def test_bad_input_is_named():
    trial = paper_benchmark(0)
    two = Array([1.0] * 19, [Reference(0, (0, 0)), Reference(19, (18, 0))])
    with pytest.raises(InputError, match="three or more references; got 2"):
        run_paper(replace(trial, array=two))
    with pytest.raises(InputError, match="overlap"):
        run_paper(trial, overlap=1.0)
