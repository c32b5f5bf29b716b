import numpy as np
import pytest

import boge
from boge.estimation.measurements.headings import Heading
from boge.estimation.online.navigation import Navigator


@pytest.fixture
def navigator():
    ends = [boge.Reference(0, (0, 0)), boge.Reference(50, (49, 0))]
    return Navigator(boge.Array([1.0] * 50, ends))


def head(navigator, time_s):
    return navigator.survey(time_s).references[0]


def steam(navigator, seconds, rng):
    for second in range(seconds):
        for element in (0, 50):
            position = rng.normal([element + 3.0 * second, 0, 0], 0.5)
            navigator.add_position(second, boge.Reference(element, position, 0.5))


def test_a_single_reading_moves_a_reference_and_leaves_it_there(navigator):
    navigator.add_position(5.0, boge.Reference(0, (1.0, 2.0), 0.1))
    assert head(navigator, 25.0).position_m == (1.0, 2.0, 0.0)
    assert head(navigator, 25.0).sigma_m == pytest.approx(0.1, rel=0.1)


def test_a_single_reading_stays_good_for_months(navigator):
    for element in (0, 50):
        navigator.add_position(5.0, boge.Reference(element, (element, 2.0), 0.1))
    assert head(navigator, 1e7).sigma_m < 0.2
    assert not navigator.lost(1e7)


def test_a_moving_reference_is_predicted_better_than_it_is_read(navigator):
    steam(navigator, 40, np.random.default_rng(0))
    reference = head(navigator, 39.5)
    assert reference.sigma_m < 0.4
    assert reference.position_m == pytest.approx((118.5, 0, 0), abs=3 * reference.sigma_m)


def test_one_wild_reading_is_ignored_but_two_are_believed(navigator):
    steam(navigator, 20, np.random.default_rng(1))
    navigator.add_position(20.0, boge.Reference(0, (900.0, 0.0), 0.5))
    assert head(navigator, 20.0).position_m[0] == pytest.approx(60.0, abs=1.5)
    navigator.add_position(21.0, boge.Reference(0, (903.0, 0.0), 0.5))
    assert head(navigator, 21.0).position_m[0] == 903.0


def test_a_tow_whose_readings_stop_is_lost(navigator):
    steam(navigator, 20, np.random.default_rng(2))
    assert not navigator.lost(25.0)
    assert navigator.lost(80.0)


def test_a_heading_is_followed_through_north_and_dropped_when_stale(navigator):
    for second in range(20):
        navigator.add_heading(second, Heading(7, (345.0 + 1.5 * second) % 360, 1.0))
    assert navigator.survey(20.0).headings[0].heading_deg == pytest.approx(15.0, abs=0.5)
    assert navigator.survey(100.0).headings == ()
