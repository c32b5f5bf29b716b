"""Arrays and sources in three dimensions."""

import math
from dataclasses import replace

import numpy as np
import pytest

import boge
from boge.estimation.measurements.depths import Depth
from boge.estimation.measurements.heights import LEVEL, SURFACE
from boge.estimation.measurements.survey import Survey
from boge.estimation.model.model import Model
from boge.estimation.model.sources import source_at
from boge.estimation.online.navigation import Navigator
from boge.estimation.solve.problem import Problem
from boge.estimation.task import Task
from boge.geometry.alignment import deformation_m2
from boge_tools.simulator import geometry_scenarios as scenes
from boge_tools.simulator.snapshots import free_field, observe
from boge_tools.simulator.space import rmse_m
from support.cables import Cable, rms


def test_loose_references_leave_the_shape_itself_well_known():
    cable = Cable.drawn(3)
    everywhere = np.array([0.7, -0.5, 0.0])
    array = cable.array(moved=dict.fromkeys((0, 19, 39), everywhere), sigma_m=1.0)
    snapshots = [cable.hear(cable.field(b, f), 10) for b, f in ((20, 500), (320, 600), (170, 400))]
    fit = boge.calibrate(array, snapshots, [500, 600, 400])
    assert fit.status == "calibrated"
    assert fit.shape_sigma_m < rms(fit.sigma_m) / 5
    assert math.sqrt(deformation_m2(fit.positions_m, cable.positions_m)) < 3 * fit.shape_sigma_m


def test_a_depth_reading_overtakes_the_configured_one_until_it_is_stale():
    depths_m = np.full(40, np.nan)
    depths_m[5] = 0.1
    navigator = Navigator(Cable.drawn().array(depths_m=depths_m))
    for second in range(10):
        navigator.add_depth(second, Depth(5, 0.4, 0.05))
    (depth,) = navigator.survey(9.0).depths
    assert (depth.depth_m, depth.sigma_m) == pytest.approx((0.4, 0.05))
    assert navigator.survey(100.0).depths == (Depth(5, 0.1, 0.1),)


def heard(scenario, array=None, snr_db=10):
    """The fit to a scene's lines, each heard 10 s after the last, its error, and the truth."""
    truth, rng = scenario.truth(100_000), np.random.default_rng(0)
    lines = [
        (line.frequency_hz, scenario.truth(100_000 * turn).sources_m[number])
        for number, source in enumerate(scenario.sources)
        for turn, line in enumerate(source.lines, start=1)
    ]
    snapshots = [
        observe(rng, free_field(truth.positions_m, place_m, tone_hz, 1500.0), snr_db, 20)
        for tone_hz, place_m in lines
    ]
    array = array or replace(scenario.array, **scenario.declared)
    fit = boge.calibrate(array, snapshots, [tone_hz for tone_hz, _ in lines])
    return fit, rmse_m(fit.positions_m, truth.positions_m), truth


@pytest.mark.parametrize(
    ("scene", "target_m"),
    [
        (scenes.deep, 0.06),
        (scenes.overhead, 0.06),
        (scenes.uneven, 0.12),
        (scenes.uneven_depths, 0.15),
        (scenes.mooring, 0.08),
    ],
)
def test_ships_above_the_array_give_its_shape(scene, target_m):
    fit, error_m, _ = heard(scene(1))
    assert fit.status == "calibrated"
    assert error_m < min(target_m, 3 * rms(fit.sigma_m))


def test_a_surface_ship_has_its_elevation_and_the_stated_sound_speed():
    fit, _, truth = heard(scenes.deep(2))
    offset_m = truth.sources_m[0] - truth.positions_m.mean(axis=0)
    slant_m = np.linalg.norm(offset_m)
    assert fit.elevation_deg == pytest.approx(math.degrees(math.asin(offset_m[2] / slant_m)), abs=3)
    assert fit.range_m == pytest.approx(slant_m, rel=0.1)
    assert fit.phase_speed_mps == pytest.approx(1500, rel=0.01)


@pytest.mark.parametrize("seed", [1, 2])
def test_relief_that_one_ship_cannot_see_stays_in_sigma(seed):
    scenario = scenes.uneven_planar(seed)
    free, free_error_m, _ = heard(scenario, replace(scenario.array, shape="free"))
    planar, planar_error_m, _ = heard(scenario)
    assert free_error_m < 3 * rms(free.sigma_m)
    assert planar_error_m < 3 * rms(planar.sigma_m)
    assert planar.status == "held" or '"free"' in planar.reason


def test_a_free_cable_and_the_heights_of_its_sources_have_their_derivatives():
    array = replace(
        scenes.uneven_depths(0).array, shape="free", depths_m=np.full(64, 100.0), depth_sigma_m=5.0
    )
    task = Task(array, Survey.of(array), None)
    problem = Problem(Model(task.cable, 2), task.survey, ())
    sources = np.array(
        [source_at(1.0, 0.3, 0.0, math.asin(0.3 * task.sky.rise)), source_at(2, 0.4)]
    )
    start = problem.layout.parameters(**task.cable.through(task.nominal[0]), sources=sources)
    problem = problem.starting_at(start)
    assert problem.heights.kinds.tolist() == [SURFACE, LEVEL]
    step = np.random.default_rng(0).normal(0, 1e-6, problem.layout.size)
    change = (
        problem.state(start + -step).survey_residual - problem.state(start + step).survey_residual
    )
    rows = problem.linearised(problem.state(start)).survey_rows
    np.testing.assert_allclose(2 * rows @ step, change, rtol=1e-4, atol=1e-9)


def test_the_bound_of_a_free_cable_needs_a_second_source_or_depths():
    scenario = scenes.uneven_depths(0)
    positions_m, surveyed = scenario.cable(0.0), replace(scenario.array, **scenario.declared)
    x, y, _ = positions_m[-1] - positions_m[0]
    abeam_deg = math.degrees(math.atan2(x, y)) + 90

    def bound_m(array, bearing_deg):
        scene = {"snr_db": 10, "snapshots": 100, "range_m": 200, "elevation_deg": 30}
        return rms(boge.cramer_rao_bound(array, positions_m, 500, bearing_deg, **scene))

    bare = replace(surveyed, depths_m=None)
    assert bound_m(bare, [abeam_deg, abeam_deg + 150]) < bound_m(bare, abeam_deg) / 5
    assert bound_m(surveyed, abeam_deg) < bound_m(bare, abeam_deg) / 5
