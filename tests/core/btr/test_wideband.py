import numpy as np
import pytest

import boge
from boge.estimation.online.records import Arrival
from boge.geometry.nominal import nominal_shape
from support.listening import cable, off_deg
from support.rows import Rows, contact_bearings


@pytest.mark.parametrize("bearing_deg", [12.37, 85.0, 131.9, 200.11, 359.9])
@pytest.mark.parametrize("kind", ["band", "transient"])
def test_delays_give_a_ridge_and_a_contact(bearing_deg, kind):
    rows = Rows()
    row = rows.row(rows.delays(1, bearing_deg, kind))
    (contact,) = row.contacts
    assert off_deg(contact.bearing_deg, bearing_deg) < 0.15
    assert (contact.kinds, contact.ambiguous, contact.lines) == ((kind,), False, ())
    assert contact.snr == pytest.approx(64, rel=0.05)
    for spectrum in (row.music_db, row.conventional_db):
        assert off_deg(rows.bearings_deg[spectrum.argmax()], bearing_deg) < 0.3
        assert np.median(spectrum) < -14


def test_several_sources_each_have_a_ridge_a_level_and_a_track():
    rows, powers = Rows(), {20: 1.0, 140: 0.1, 310: 0.5}
    for _ in range(5):
        row = rows.row(*(rows.delays(at, at, power=power) for at, power in powers.items()))
    assert [(round(c.bearing_deg), c.track) for c in row.contacts] == [(20, 1), (310, 3), (140, 2)]
    assert row.music_db[[80, 560, 1240]] == pytest.approx(0, abs=0.5)


def test_long_links_give_no_grating_lobes():
    rows = Rows(cable(24, 0, spacing_m=5), sector_deg=(280, 80))
    row = rows.row(rows.delays(1, 40))
    assert [(round(c.bearing_deg), c.ambiguous) for c in row.contacts] == [(40, False)]
    elsewhere = off_deg(rows.bearings_deg, 40) > 3
    assert row.conventional_db[elsewhere].max() < -6
    assert row.music_db[elsewhere].max() < -15


@pytest.mark.parametrize(("spacing_m", "ambiguous"), [(0.8, False), (5, True)])
def test_a_narrow_band_may_be_out_by_whole_periods_and_has_a_lines_lobes(spacing_m, ambiguous):
    rows = Rows(cable(24, 0, spacing_m), sector_deg=(280, 80))
    slipped_s = rows.arrivals_s(40) + rows.rng.integers(-2, 3, 24) / 870
    narrow = rows.delays(1, 40, delays_s=slipped_s, outright=False, low_hz=850, high_hz=890)
    (contact,) = rows.row(narrow).contacts
    assert contact.ambiguous is ambiguous
    assert ambiguous or contact.bearing_deg == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize(
    ("sector_deg", "expected_deg", "ambiguous"), [(None, 30, True), ((100, 260), 150, False)]
)
def test_a_straight_array_says_that_the_mirror_image_fits(sector_deg, expected_deg, ambiguous):
    rows = Rows(cable(bend_rad=0), sector_deg=sector_deg)
    (contact,) = rows.row(rows.delays(1, 150)).contacts
    assert contact.bearing_deg == pytest.approx(expected_deg, abs=0.2)
    assert contact.ambiguous is ambiguous


@pytest.mark.parametrize("bearing_deg", [25, 160, 300])
@pytest.mark.parametrize("range_m", [300, 1e7])
@pytest.mark.parametrize("known", [(0, 63), (0, 31, 63)])
def test_the_nominal_shape_is_enough_for_a_bearing(bearing_deg, range_m, known):
    positions_m = cable(64, 0.5)
    references = [boge.Reference(each, positions_m[each], 0.02) for each in known]
    rows = Rows(positions_m, *nominal_shape(boge.Array(np.ones(63), references)))
    (contact,) = rows.row(rows.delays(1, bearing_deg, path=[range_m])).contacts
    assert contact.ambiguous is (len(known) == 2)
    possible_deg = [bearing_deg, 180 - bearing_deg][: 1 + contact.ambiguous]
    assert off_deg(contact.bearing_deg, possible_deg).min() < 1.5


@pytest.mark.parametrize("sound", [1, 2], ids=["its own", "another of its source's"])
def test_a_sound_is_focused_as_the_calibration_says(sound):
    rows = Rows(cable(200, 0.2), sector_deg=(300, 60))
    focus = Arrival(
        sound=sound, source=0, bearing_deg=30, inverse_range_per_m=1 / 250, phase_speed_mps=1800
    )
    row = rows.row(rows.delays(1, 30, path=[250, 1800]), focus=[focus])
    assert contact_bearings(row) == pytest.approx([30], abs=0.03)
    assert np.count_nonzero(row.conventional_db > -3) <= 5
    assert np.median(row.music_db) < -20


def test_a_near_transient_is_focused_before_the_calibration_has_heard_it():
    rows = Rows()
    row = rows.row(rows.delays(1, 200, "transient", path=[250]))
    assert contact_bearings(row) == pytest.approx([200], abs=0.2)
    assert np.median(row.music_db) < -12


def test_missing_excluded_and_stray_delays_do_no_harm():
    rows = Rows()
    sound = rows.delays(1, 33)
    sound.delays_s[:9], sound.sigma_s[:9] = np.nan, np.nan
    sound.delays_s[[20, 41, 63]] += [0.004, -0.002, 0.01]
    rows.usable[[3, 30]] = False
    assert contact_bearings(rows.row(sound)) == pytest.approx([33], abs=0.1)


@pytest.mark.parametrize("case", ["outside", "mirror", "slow", "random", "unmeasured", "three"])
def test_delays_that_no_bearing_in_the_sector_explains_give_nothing(case):
    rows = Rows(sector_deg=(320, 40))
    delays_s = {
        "outside": rows.arrivals_s(50),
        "mirror": rows.arrivals_s(170),
        "slow": np.arange(64) / 60,
        "random": rows.rng.uniform(-0.01, 0.01, 64),
        "unmeasured": np.full(64, np.nan),
        "three": np.where(np.arange(64) < 3, rows.arrivals_s(10), np.nan),
    }[case]
    row = rows.row(rows.delays(1, 0, delays_s=delays_s))
    assert not row.contacts
    assert not row.music_db.any()


def test_a_ping_is_reported_for_a_second_and_the_next_keeps_its_track():
    rows, reported = Rows(), []
    for number, bearing_deg in enumerate([20, 21, 300, 22, 300]):
        ping = rows.delays(number, bearing_deg, "transient")
        reported.append([[c.track for c in rows.row(ping).contacts] for _ in range(20)])
    assert reported == [[[track]] * 5 + [[]] * 15 for track in (1, 1, 2, 1, 2)]


def test_a_ping_moves_with_a_better_shape_and_keeps_its_track():
    rows = Rows(believed_m=cable(64, 0))
    ping = rows.delays(1, 160, "transient")
    rows.sigma_m = 2.0
    assert [c.ambiguous for c in rows.row(ping).contacts] == [True]
    rows.believed_m, rows.sigma_m = None, 0.01
    assert [(round(c.bearing_deg), c.track) for c in rows.row(ping).contacts] == [(160, 1)]


@pytest.mark.parametrize("bearing_deg", [25, 160, 310])
def test_a_source_seen_both_ways_is_one_contact_before_and_after_the_first_calibration(bearing_deg):
    positions_m = cable(64, 0.7)
    references = [boge.Reference(each, positions_m[each], 0.02) for each in (0, 31, 63)]
    rows = Rows(positions_m, *nominal_shape(boge.Array(np.ones(63), references)))
    for number in range(12):
        if number == 6:
            rows.believed_m, rows.sigma_m = None, 0.01
        row = rows.row(
            rows.delays(1, bearing_deg), band=rows.band((rows.arrivals_s(bearing_deg), 0))
        )
        assert [contact.track for contact in row.contacts] == [1]


def test_a_source_in_the_configured_row_too_is_one_contact_of_the_same_power():
    rows = Rows()
    for _ in range(8):
        band = rows.band((rows.arrivals_s(25), 0))
        row = rows.row(rows.delays(1, 25, power=200.0), band=band)
        assert [(c.track, c.kinds) for c in row.contacts] == [(1, ("band",))]
    assert row.contacts[0].power == 200
