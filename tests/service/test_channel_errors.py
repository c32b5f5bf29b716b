"""Imperfect and miswired channels, through the whole pipeline."""

import numpy as np
import pytest

from boge_service.config import config_from_dict
from boge_service.messages import Frame
from boge_service.metrics.meter import Meter
from boge_service.pipeline import Pipeline
from boge_service.stages.publisher import PublisherStage
from boge_tools.export.geometry import write_csv
from support.listening import Rig, cable

ELEMENTS, RATE_HZ = 40, 2000.0
TRUTH_M = cable(ELEMENTS)


def heard(seconds=3.0, gains_db=0.0, phases_deg=0.0, delays_s=0.0, **array):
    rig = Rig(seconds, TRUTH_M, array={"link_tolerance": 0.002, **array})
    for frequency_hz in (310.0, 470.0, 690.0):
        cycles = frequency_hz * (rig.sent_s(25.0) - delays_s) + np.divide(phases_deg, 360)
        rig.samples += 0.8 * np.cos(2 * np.pi * cycles)
    rig.samples *= 10 ** np.divide(gains_db, 20)
    return rig


def published(rig):
    frame = Frame(first_sample=0, samples=rig.samples, sample_rate_hz=RATE_HZ)
    pipeline = Pipeline(rig.config)
    outputs = [*pipeline.feed(frame), *pipeline.flush()]
    return [[e.body for e in outputs if e.topic == topic] for topic in ("geometry", "bearings")]


def error_m(shape):
    return np.sqrt(np.mean(np.sum((shape["positions_m"] - TRUTH_M) ** 2, axis=1)))


def is_honest(shape):
    return error_m(shape) < 3 * np.sqrt(np.mean(np.square(shape["sigma_m"])))


def test_matched_channels_get_no_corrections():
    last = published(heard())[0][-1]
    assert (last["status"], last["reason"], last["excluded"]) == ("calibrated", "", [])
    assert not np.any([last[f"channel_{k}"] for k in ("gains_db", "phases_deg", "delays_s")])


@pytest.mark.parametrize("motion", ["auto", "fixed"])
def test_mismatch_is_found_applied_and_can_be_read_back(tmp_path, motion):
    gains_db, phases_deg = np.random.default_rng(1).normal(0, [[2], [20]], (2, ELEMENTS))
    shapes, rows = published(heard(5.0, gains_db, phases_deg, motion=motion))
    last = shapes[-1]
    assert last["status"] == "calibrated"
    assert error_m(last) < 0.06
    assert all(map(is_honest, shapes))
    assert np.std(last["channel_gains_db"] - gains_db) < 0.5
    assert np.std(last["channel_phases_deg"] - phases_deg) < 5
    # Uncorrected, the mismatch keeps MUSIC's peak within 10 dB of its floor.
    assert np.median(rows[-1]["music_db"]) < -15

    write_csv(tmp_path / "geometry.csv", last)
    references = [{"element": each} for each in (0, 20, 39)]
    config = config_from_dict(
        {"array": {"file": str(tmp_path / "geometry.csv"), "references": references}}
    )
    again = PublisherStage(config, Meter()).current_geometry().body
    for key in ("channel_gains_db", "channel_phases_deg", "channel_delays_s"):
        assert again[key] == pytest.approx(last[key])


@pytest.mark.parametrize("configured", [False, True])
def test_a_late_card_is_no_kink(configured):
    delays_s = 3e-4 * (np.arange(ELEMENTS) >= 24)
    known = {"channel_delays_s": delays_s.tolist()} if configured else {}
    last = published(heard(delays_s=delays_s, **known))[0][-1]
    assert (last["status"], last["rejected_references"]) == ("calibrated", [])
    assert error_m(last) < 0.03
    assert np.abs(last["channel_delays_s"] - delays_s).max() <= (0 if configured else 3e-5)


@pytest.mark.parametrize("motion", ["auto", "fixed"])
@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"link_lengths_m": [1.1] * (ELEMENTS - 1)}, "links of 0.91 times their stated length"),
        ({"sound_speed_mps": 1800.0}, "check sound_speed_mps, the sample rate, and the unit"),
    ],
)
def test_a_wrong_setting_is_named_and_no_reference_is_blamed(wrong, named, motion):
    shapes = published(heard(1.6, motion=motion, **wrong))[0]
    assert all(e["status"] == "nominal" and not e["rejected_references"] for e in shapes)
    assert named in shapes[-1]["reason"]


@pytest.mark.parametrize("start", [0, 4100])
def test_rotated_channels_hold_the_last_good_shape(start):
    rig = heard(4.0)
    # Two values go missing from the stream.
    rig.samples[start:] = np.roll(rig.samples[start:], -2)
    last = published(rig)[0][-1]
    assert last["status"] == ("held" if start else "nominal")
    assert "rotated by 2" in last["reason"]
    assert "array.channels = [38, 39, 0, ..., 37]" in last["reason"]
    assert not start or error_m(last) < 0.03


def test_a_rotation_that_turns_a_lone_line_over_is_no_reversed_run():
    rig = Rig(2.0, TRUTH_M)
    sent_s = rig.sent_s(25.0)
    # At this frequency the break in the rotated channels is half a turn.
    jump_s = (sent_s[0, 0] - sent_s[0, -1]) - (sent_s[0, -1] - sent_s[0, -2])
    rig.samples += 1.4 * np.cos(2 * np.pi * 5.5 / abs(jump_s) * sent_s)
    rig.samples = np.roll(rig.samples, -3, axis=1)
    assert "rotated by 3" in published(rig)[0][-1]["reason"]


@pytest.mark.parametrize(
    ("order", "named", "advice"),
    [
        ([30, 5], "5 and 30 are swapped", "[0, ..., 4, 30, 6, ..., 29, 5, 31, ..., 39]"),
        ([13, 10, 14, 11, 12], "10, 11, 12, 13 and 14 are shuffled", "9, 11, 13, 14, 10, 12, 15"),
    ],
)
@pytest.mark.parametrize("start", [0, 3100])
def test_misplaced_channels_are_named_and_left_out(order, named, advice, start):
    rig = heard()
    rig.samples[start:, sorted(order)] = rig.samples[start:, order]
    last = published(rig)[0][-1]
    assert last["status"] == "calibrated"
    assert error_m(last) < 0.03
    assert named in last["reason"]
    assert advice in last["reason"]
    assert set(order) <= set(last["excluded"])
