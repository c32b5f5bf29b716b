"""Where a named source was when its sound left it, and which contact it is."""

import numpy as np
import pytest

from boge.estimation.source_tracks import MOST_SOURCES, SourceTracks, name_on_bearing

HERE = np.zeros(3)


def circling(time_s):
    return np.array([150 * np.sin(time_s / 30), 150 * np.cos(time_s / 30), -4.0])


def test_a_position_is_taken_when_the_sound_left():
    tracks = SourceTracks(1500.0)
    for time_s in (20, 0, 10):
        tracks.add(time_s, "ship", (10.0 * time_s, 3000.0, 0.0), 1.0)
    (ship,) = tracks.candidates(7.0, HERE, transient=False)
    assert (ship.time_s, *ship.position_m) == pytest.approx((5.0, 50.0, 3000.0, 0.0), abs=0.01)
    assert tracks.candidates(60.0, HERE, transient=False) == []


def test_each_shot_of_one_name_keeps_its_own_place():
    tracks = SourceTracks(1500.0)
    places = [(1500.0, 0.0, -9.0), (0.0, 1500.0, -9.0), (-1500.0, 0.0, -9.0)]
    for n, place in enumerate(places):
        tracks.add(5.0 * n, "shot", place, 2.0)
    found = [tracks.candidates(5.0 * n + 1.4, HERE, transient=True)[0] for n in range(3)]
    assert [tracks.smoothed(each).position_m for each in found] == places


@pytest.mark.parametrize(("scatter_m", "lasting_m"), [(2.0, 1.0), (0.2, 1.98)])
def test_scatter_is_smoothed_away_and_the_rest_of_sigma_lasts(scatter_m, lasting_m):
    tracks, rng = SourceTracks(1500.0), np.random.default_rng(0)
    for time_s in range(120):
        tracks.add(time_s, "boat", tuple(rng.normal(circling(time_s), scatter_m)), 2.0)
    found = [tracks.smoothed(tracks.candidates(t, HERE, False)[0]) for t in range(10, 110, 5)]
    errors_m = [each.position_m - circling(each.time_s) for each in found]
    assert np.std(errors_m) < scatter_m / 2
    assert np.std(errors_m) < 1.5 * np.median([each.random_m for each in found])
    assert np.median([each.lasting_m for each in found]) == pytest.approx(lasting_m, abs=0.01)


def test_the_source_that_has_been_silent_longest_gives_way():
    tracks = SourceTracks(1500.0)
    for n in range(MOST_SOURCES + 1):
        tracks.add(0.0, str(n), (n + 1.0, 0.0, 0.0), 1.0)
    assert tracks.candidates(0.1, HERE, transient=True)[0].name == "1"


def test_a_contact_is_named_only_if_one_source_lies_on_a_bearing_that_is_known():
    tracks, line_m = SourceTracks(1500.0), np.outer(np.arange(64), [1.0, 0.0, 0.0])
    for name, x_m, y_m in (("north", 30, 2000), ("east", 2000, 0), ("beyond", 4000, 10)):
        for time_s in (0, 10):
            tracks.add(time_s, name, (x_m, y_m, 0.0), 10.0)
    ships = tracks.candidates(5.0, HERE, transient=False)
    names = [name_on_bearing(ships, deg, line_m, np.full(64, 0.05)) for deg in (359, 20, 90)]
    assert names == ["north", None, None]
    assert name_on_bearing(ships, 0, line_m, np.full(64, 14.0)) is None
