"""What a calibration makes of awkward sound and awkward surveys."""

import numpy as np
import pytest

import boge
from boge_tools.simulator import shapes
from boge_tools.simulator.space import off_bearing_deg
from support.cables import Cable, rms, straight

NORTH = (300.0, 60.0)
FIVE = (0, 10, 20, 30, 39)


@pytest.mark.parametrize("bearing_deg", [20.0, 335.0, 160.0, 215.0])
def test_bearings_on_both_sides_of_the_cable_and_of_broadside(bearing_deg):
    cable = Cable.drawn(1, draw=shapes.arc_sinusoid)
    fit = boge.calibrate(cable.array(FIVE), cable.hear(cable.field(bearing_deg)), 500.0)
    assert (fit.status, fit.ambiguous) == ("calibrated", False)
    assert abs(off_bearing_deg(fit.bearing_deg, bearing_deg)) < 0.2
    assert cable.error_m(fit) < 0.02


def test_the_range_of_a_near_source_is_found():
    cable = Cable.drawn(2)
    fit = boge.calibrate(cable.array(FIVE), cable.hear(cable.field(range_m=80.0)), 500.0, NORTH)
    assert fit.range_m == pytest.approx(80.0, rel=0.05)
    assert cable.error_m(fit) < 0.02


def test_a_wrong_sound_speed_is_found_and_named():
    cable = Cable.drawn(3, elements=100)
    snapshots = cable.hear(cable.field(30.0, speed_mps=1600.0))
    fit = boge.calibrate(cable.array(sigma_m=0.0), snapshots, 500.0, NORTH)
    assert fit.phase_speed_mps == pytest.approx(1600.0, abs=10.0)
    assert "sound_speed_mps" in fit.reason


@pytest.mark.parametrize("seed", range(4))
def test_sound_in_air_is_not_calibrated_at_the_speed_of_water(seed):
    cable = Cable.drawn(seed)
    snapshots = cable.hear(cable.field(30.0, speed_mps=343.0))
    assert boge.calibrate(cable.array(link_tolerance=0.02), snapshots, 500.0).status == "held"


@pytest.mark.parametrize("in_step", [False, True])
def test_two_sources_in_one_bin_do_not_bend_the_array(in_step):
    cable = Cable.drawn(4, elements=60)
    fields = np.column_stack([cable.field(20.0), 0.7 * cable.field(335.0)])
    snapshots = cable.hear(fields.sum(axis=1) if in_step else fields)
    fit = boge.calibrate(cable.array(), snapshots, 500.0, NORTH)
    assert fit.status == "calibrated"
    assert cable.error_m(fit) < 0.02


def test_tones_from_different_sources_are_used_together():
    cable = Cable.drawn(5, elements=60)
    array = cable.array(sigma_m=0.0, link_tolerance=0.02)
    snapshots = [cable.hear(cable.field(35.0, 500.0)), cable.hear(cable.field(325.0, 410.0))]
    both = boge.calibrate(array, snapshots, [500.0, 410.0], NORTH)
    alone = boge.calibrate(array, snapshots[0], 500.0, NORTH)
    assert cable.error_m(both) < min(0.02, cable.error_m(alone))
    assert rms(both.sigma_m) < rms(alone.sigma_m)


@pytest.mark.parametrize("element", FIVE)
def test_a_reference_that_contradicts_the_rest_is_named_and_not_obeyed(element):
    cable = Cable.drawn(6)
    array = cable.array(FIVE, moved={element: np.array([0.0, 0.8, 0.0])}, link_tolerance=0.1)
    fit = boge.calibrate(array, cable.hear(), 500.0, NORTH)
    assert fit.rejected_references == (element,)
    assert (
        f"reference {element} is 0.8" in fit.reason or f"reference {element} is 0.7" in fit.reason
    )
    assert cable.error_m(fit) < 0.1


def test_links_that_are_shorter_than_declared_are_named_rather_than_a_reference():
    cable = Cable.drawn(6, elements=60)
    cable.positions_m *= 0.995
    array = cable.array((0, 30, 59), sigma_m=0.0)
    fit = boge.calibrate(array, cable.hear(), 500.0, NORTH)
    assert (fit.rejected_references, "link_tolerance" in fit.reason) == ((), True)
    assert cable.error_m(fit) < 0.02


def test_dead_reversed_excluded_and_nan_channels_still_get_positions():
    cable = Cable.drawn(7)
    snapshots = cable.hear()
    snapshots[0] = 0.0
    snapshots[8] *= -1
    snapshots[17, 3] = np.nan
    snapshots[29] = snapshots[2]
    fit = boge.calibrate(cable.array(), snapshots, 500.0, NORTH, excluded=[29])
    assert fit.status == "calibrated"
    assert np.linalg.norm(fit.positions_m - cable.positions_m, axis=1).max() < 0.05


def test_one_snapshot_is_enough_if_it_is_clean():
    cable = Cable.drawn(8)
    fit = boge.calibrate(cable.array(), cable.hear(snr_db=30.0, count=1), 500.0, NORTH)
    assert cable.error_m(fit) < 0.03


def test_sigma_grows_with_misfit():
    cable = Cable.drawn(9)
    array = cable.array(sigma_m=0.0)
    mismatched = cable.field() * np.exp(0.3j * cable.rng.standard_normal(40))
    clean = boge.calibrate(array, cable.hear(), 500.0, NORTH)
    fit = boge.calibrate(array, cable.hear(mismatched), 500.0, NORTH)
    assert rms(fit.sigma_m) > 4 * rms(clean.sigma_m)
    assert cable.error_m(fit) < 3 * rms(fit.sigma_m)


def test_references_in_a_line_leave_a_mirror_image_unless_a_sector_tells():
    cable = Cable.drawn(10)
    array, snapshots = cable.array((0, 39)), cable.hear(cable.field(170.0))
    unsure = boge.calibrate(array, snapshots, 500.0)
    assert unsure.ambiguous
    assert unsure.bearing_deg == pytest.approx(10.0, abs=0.5)
    assert cable.error_m(unsure) < 2 * rms(unsure.sigma_m)
    told = boge.calibrate(array, snapshots, 500.0, (120.0, 240.0))
    assert not told.ambiguous
    assert cable.error_m(told) < 0.05


@pytest.mark.parametrize("method", ["joint", "paper"])
def test_hum_on_a_bent_array_is_not_a_source(method):
    cable = Cable.drawn(11)
    fit = boge.calibrate(cable.array(), cable.hear(np.ones(40, complex)), 500.0, method=method)
    assert fit.status == "held"
    assert "hum" in fit.reason


def test_equal_phases_on_a_straight_array_are_a_source_at_broadside():
    cable = Cable.drawn(12, draw=straight)
    fit = boge.calibrate(cable.array(), cable.hear(cable.field(0.0)), 500.0, NORTH)
    assert fit.status == "calibrated"
    assert abs(off_bearing_deg(fit.bearing_deg, 0.0)) < 0.2


def test_random_phases_are_held():
    cable = Cable.drawn(13)
    fit = boge.calibrate(cable.array(), cable.hear(np.exp(7j * cable.rng.random(40))), 500.0)
    assert fit.status == "held"
    assert cable.error_m(fit) < 2 * rms(fit.sigma_m)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_units_of_the_snapshots_do_not_matter(scale):
    cable = Cable.drawn(14)
    array, snapshots = cable.array(), cable.hear()
    fits = [boge.calibrate(array, each * snapshots, 500.0, NORTH) for each in (1.0, scale)]
    np.testing.assert_allclose(fits[0].positions_m, fits[1].positions_m, atol=1e-4)


def test_a_seed_gives_the_same_answer_every_time():
    cable = Cable.drawn(15)
    array, snapshots = cable.array(), cable.hear()
    first, second = (boge.calibrate(array, snapshots, 500.0, seed=3) for _ in range(2))
    np.testing.assert_array_equal(first.positions_m, second.positions_m)
