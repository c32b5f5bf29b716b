import json
from dataclasses import replace

import numpy as np
import pytest

import boge
from boge.estimation.online.records import Arrival
from boge_service.metrics.signal import CONTACTS, ROWS
from support.listening import Rig, bearings, cable, off_deg

NEAR = Arrival(sound=0, source=0, bearing_deg=15, inverse_range_per_m=1 / 500, phase_speed_mps=1500)


def level_db(row, key, bearing_deg):
    return row[key][round((bearing_deg - row["start_deg"]) % 360 / row["step_deg"])]


def test_the_geometry_is_nominal_at_first_and_each_new_one_is_published():
    rig = Rig(array={"excluded": [3]})
    first = rig.publisher.current_geometry()
    assert (first.topic, first.body["status"], first.body["excluded"]) == (
        "geometry",
        "nominal",
        [3],
    )
    assert [each["element"] for each in first.body["references"]] == [0, 15, 31]
    body = rig.calibrate(version=4, tones_hz=(np.float64(500),)).publisher.current_geometry().body
    assert json.loads(json.dumps(body)) == body
    assert (body["v"], body["version"], body["positions_m"]) == (1, 4, rig.positions_m.tolist())
    assert rig.rows()[0]["geometry_version"] == 4


@pytest.mark.parametrize("samples", ["noise", "zeros"])
@pytest.mark.parametrize("signal", [{}, {"tones_hz": [500], "broadband_hz": [200, 700]}], ids=str)
def test_silence_gives_five_rows_a_second_and_no_peaks(samples, signal):
    rig = Rig(seconds=20 if samples == "noise" else 2, signal=signal)
    rig.samples *= samples == "noise"
    rows = rig.calibrate().rows()
    assert len(rows) == 5 * rig.seconds == rig.meter.value(ROWS)
    assert not any(row["peaks"] for row in rows)
    assert set(rows[-1]["music_db"]) == set(rows[-1]["conventional_db"]) == {0.0}
    assert json.loads(json.dumps(rows[-1], allow_nan=False)) == rows[-1]


@pytest.mark.parametrize(
    ("sector_deg", "start_deg", "step_deg", "cells"),
    [(None, 0, 0.25, 1440), ([300, 60], 300, 0.25, 481), ([-10, 25], 350, 0.05, 701)],
)
def test_a_row_covers_the_sector(sector_deg, start_deg, step_deg, cells):
    rig = Rig(signal={"sector_deg": sector_deg} if sector_deg else {}).tone(500, 359.9)
    row = rig.calibrate().rows()[-1]
    assert (row["start_deg"], row["step_deg"], row["end_sample"]) == (start_deg, step_deg, 4000)
    for key in ("music_db", "conventional_db"):
        assert (len(row[key]), max(row[key])) == (cells, 0)
        assert off_deg(start_deg + step_deg * np.argmax(row[key]), 359.9) < 0.3
    assert off_deg(row["peaks"][0]["bearing_deg"], 359.9) < 0.1


@pytest.mark.parametrize("bearing_deg", [12.37, 131.9, 200.11, 318.62])
def test_a_peak_is_found_between_the_bearings_of_the_row(bearing_deg):
    rig = Rig(positions_m=cable(100) + np.array([5e5, 6e6, -15])).tone(500, bearing_deg, 5)
    (peak,) = rig.calibrate().rows()[-1]["peaks"]
    assert peak["bearing_deg"] == pytest.approx(bearing_deg, abs=0.02)
    assert not peak["ambiguous"]
    # Per element, 5 dB and a snapshot's gain of 800 / 3; then a hundred elements.
    assert peak["snr_db"] == pytest.approx(5 + 24.3 + 20, abs=1)


def test_each_tone_counts_alike_in_the_row_and_peaks_come_strongest_first():
    rig = Rig().tone(400, 20, -10).tone(620, 320, 10).tone(710, 320, 0)
    row = rig.calibrate().rows()[-1]
    assert [peak["bearing_deg"] for peak in row["peaks"]] == pytest.approx([320, 20], abs=0.3)
    assert [peak["level_db"] for peak in row["peaks"]] == pytest.approx([0, -20.4], abs=1)
    assert row["peaks"][0]["tones_hz"] == pytest.approx([620, 710], abs=0.05)
    assert level_db(row, "music_db", 20) == pytest.approx(-3, abs=1)
    assert np.median(row["music_db"]) < -15
    assert rig.meter.value(CONTACTS) == 2


@pytest.mark.parametrize("offset_hz", [0.0, 0.05, 0.4, 2.0])
def test_two_sources_in_one_bin_give_two_peaks(offset_hz):
    rig = Rig(seconds=4, positions_m=cable(64)).tone(500, 20).tone(500 + offset_hz, 335, -8)
    for row in rig.calibrate().rows()[8:]:
        assert bearings(row) == pytest.approx([20, 335], abs=0.3)


def test_a_near_source_is_focused_as_the_geometry_says():
    def row(*focus):
        rig = Rig(positions_m=cable(200, 0.1), signal={"sector_deg": [300, 60]})
        return rig.tone(500, 15, range_m=500).calibrate(focus=focus).rows()[-1]

    sharp, blurred = row(NEAR), row()
    assert bearings(sharp) == pytest.approx([15], abs=0.02)
    assert sum(level > -3 for level in sharp["conventional_db"]) <= 4
    assert sum(level > -3 for level in blurred["conventional_db"]) > 30
    assert bearings(blurred) == pytest.approx([15], abs=1)


def test_a_moving_source_is_not_smeared_and_its_peak_holds_at_the_end_of_the_row():
    rig = Rig(seconds=5, positions_m=cable(238)).tone(500, 10, turn_deg_s=-0.5)
    for row in rig.calibrate().rows()[10:]:
        assert bearings(row) == pytest.approx([10 - 0.5 * row["time_s"]], abs=0.03)
        assert sum(level > -3 for level in row["conventional_db"]) <= 4


@pytest.mark.parametrize("elements", [100, 238])
def test_a_loud_source_that_sweeps_through_several_beams_a_second_is_one_peak(elements):
    rig = Rig(seconds=4, positions_m=cable(elements), signal={"sector_deg": [300, 60]})
    for row in rig.tone(700, 5, 10, turn_deg_s=4).calibrate().rows()[8:]:
        assert bearings(row) == pytest.approx([5 + 4 * row["time_s"]], abs=0.5)


@pytest.mark.parametrize(
    ("elements", "level_db", "turn_deg_s"),
    [(24, 7, 4), (24, 25, -6), (24, -10, 4), (64, 0, 2), (238, 0, 4)],
)
def test_a_fast_source_has_one_music_ridge_at_a_steady_lag(elements, level_db, turn_deg_s):
    rig = Rig(seconds=6, positions_m=cable(elements), signal={"sector_deg": [300, 60]})
    rows = rig.tone(500, 0, level_db, turn_deg_s=turn_deg_s).calibrate().rows()[8:]
    ridge_deg = np.array([0.25 * np.argmax(row["music_db"]) - 60 for row in rows])
    lags_s = [row["time_s"] for row in rows] - ridge_deg / turn_deg_s
    assert 0.15 < lags_s.min() < lags_s.max() < min(lags_s.min() + 0.6 / abs(turn_deg_s), 0.45)
    for row in rows:
        assert np.all(np.diff(np.flatnonzero(np.array(row["music_db"]) > -1)) == 1)


def test_a_second_source_in_the_bin_of_a_fast_one_is_still_counted():
    rig = Rig(seconds=4, positions_m=cable(64)).tone(500, 10, 5, turn_deg_s=4).tone(501, 320, -5)
    assert all(window.tones[0].subspace.shape[1] > 1 for window in rig.windows()[8:])


def test_a_rows_music_is_the_librarys_on_the_subspace_that_was_sent():
    rig = Rig(positions_m=cable(24)).tone(500, 20, -12).calibrate()
    window = rig.windows()[-1]
    # Another source's subspace, which no work on the snapshots could give.
    (other,) = Rig(positions_m=cable(24)).tone(500, 310, -12).windows()[-1].tones
    tone = replace(window.tones[0], subspace=other.subspace, noise_power=np.ones(24) / 200)
    row = rig.publisher.handle(replace(window, tones=(tone,)))[0].body
    expected = boge.music(other.subspace, rig.positions_m, tone.frequency_hz, np.arange(1440) / 4)
    np.testing.assert_allclose(row["music_db"], expected, atol=0.02)


@pytest.mark.parametrize("bearing_deg", [20.0, 20.06, 20.13])
def test_an_array_with_beams_narrower_than_the_step_misses_nothing(bearing_deg):
    rig = Rig(seconds=1.2, positions_m=cable(1200, 0.2), signal={"sector_deg": [300, 60]})
    row = rig.tone(700, bearing_deg, -10).calibrate().rows()[-1]
    assert bearings(row) == pytest.approx([bearing_deg], abs=0.04)


def test_a_wrong_shape_still_gives_one_peak_near_each_source():
    rig = Rig(seconds=3, positions_m=cable(100, 0.3), signal={"sector_deg": [300, 60]})
    for row in rig.tone(500, 15).tone(640, 15).tone(410, 335).rows()[3:]:
        assert bearings(row) == pytest.approx([15, 335], abs=1)


@pytest.mark.parametrize("bearing_deg", [75, 100, 250])
def test_a_loud_source_outside_the_sector_is_no_contact(bearing_deg):
    rig = Rig(signal={"sector_deg": [320, 40]}).tone(500, bearing_deg, 20)
    assert not any(row["peaks"] for row in rig.calibrate().rows())


@pytest.mark.parametrize(
    ("sector_deg", "expected_deg", "ambiguous"), [(None, 30, True), ([100, 260], 150, False)]
)
def test_a_straight_array_keeps_to_one_side_and_says_so(sector_deg, expected_deg, ambiguous):
    signal = {"sector_deg": sector_deg} if sector_deg else {}
    rig = Rig(positions_m=cable(bend_rad=0), signal=signal).tone(500, 150).tone(640, 150)
    for row in rig.calibrate().rows()[3:]:
        (peak,) = row["peaks"]
        assert peak["bearing_deg"] == pytest.approx(expected_deg, abs=0.3)
        assert peak["ambiguous"] is ambiguous


def test_a_shape_that_may_be_its_own_mirror_image_marks_every_peak():
    assert Rig().tone(500, 20).calibrate(ambiguous=True).rows()[-1]["peaks"][0]["ambiguous"]


def test_a_grating_lobe_is_ambiguous_until_a_second_line_rules_it_out():
    def peaks(*tones_hz):
        rig = Rig(positions_m=cable(24, 0, spacing_m=4), signal={"sector_deg": [290, 70]})
        for tone_hz in tones_hz:
            rig.tone(tone_hz, 40)
        return rig.calibrate().rows()[-1]["peaks"]

    assert [peak["ambiguous"] for peak in peaks(530)] == [True]
    (peak,) = peaks(530, 710)
    assert (peak["bearing_deg"], peak["ambiguous"]) == (pytest.approx(40, abs=0.2), False)


@pytest.mark.parametrize("band_db", [-15, 10])
def test_a_source_with_no_lines_shows_in_the_broadband_row(band_db):
    rig = Rig(seconds=4, signal={"broadband_hz": [200, 700]})
    rows = rig.band(200, 700, 325, band_db).tone(810, 20).calibrate().rows()[8:]
    for row in rows:
        assert off_deg(0.25 * np.argmax(row["broadband_db"]), 325) < 1
        assert bearings(row) == pytest.approx([20, 325], abs=1)
    assert len({peak["track"] for row in rows for peak in row["peaks"]}) == 2


def test_the_mirror_lobe_of_a_loud_band_is_no_contact():
    rig = Rig(seconds=3, positions_m=cable(bend_rad=0.25), signal={"broadband_hz": [200, 700]})
    for row in rig.band(200, 700, 55, 10).calibrate().rows()[5:]:
        assert bearings(row) == pytest.approx([55], abs=0.5)


def test_the_band_of_a_near_source_is_focused_as_its_line_is():
    signal = {"broadband_hz": [200, 700], "sector_deg": [300, 60]}
    rig = Rig(positions_m=cable(200, 0.1), signal=signal)
    rig.band(200, 700, 15, -5, range_m=500).tone(810, 15, range_m=500)
    row = rig.calibrate(focus=(NEAR,)).rows()[-1]
    assert bearings(row) == pytest.approx([15], abs=0.1)
    assert sum(level > -3 for level in row["broadband_db"]) <= 6


def test_a_source_with_a_line_and_a_band_is_one_contact():
    rig = Rig(seconds=3, signal={"broadband_hz": [200, 700]})
    row = rig.band(200, 700, 25, -8).tone(510, 25).calibrate().rows()[-1]
    assert bearings(row) == pytest.approx([25], abs=0.3)
