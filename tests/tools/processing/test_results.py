"""What `boge process` finds in recordings whose truth is known."""

import csv
import gc
import json
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from boge import Array, Reference
from boge_service.config import config_from_dict
from boge_service.messages import Frame
from boge_service.pipeline import Pipeline
from boge_tools.processing.job import Job, Playback
from boge_tools.processing.printout import report
from boge_tools.processing.results import Results
from boge_tools.simulator.faults import Fault
from boge_tools.simulator.scenario import Sensors
from boge_tools.simulator.simulation import Simulation
from support.outside import shared_data
from support.processing import (
    ELEMENTS,
    apart_deg,
    bow,
    contents,
    heard,
    processed,
    processed_samples,
    rmse_m,
    small_scene,
)
from support.recordings import FORMATS, RATE_HZ, cut, line_array, opened, store

SCENE = small_scene()
HOP = RATE_HZ // 5


@pytest.fixture(scope="module")
def samples():
    return heard(SCENE, 2)


@pytest.fixture(scope="module")
def plain(samples, tmp_path_factory):
    return processed_samples(
        samples, SCENE.config(), tmp_path_factory.mktemp("plain"), pictures=True
    )


def test_the_shape_and_the_bearing_are_found(plain):
    assert plain.shapes[0]["status"] == "nominal"
    assert plain.shapes[-1]["status"] == "calibrated"
    assert rmse_m(plain.shapes[-1], bow()) < 0.03
    assert plain.summary["geometry"] == plain.shapes[-1]
    assert [row["end_sample"] for row in plain.rows] == list(range(HOP, 2 * RATE_HZ + 1, HOP))
    assert {row["geometry_version"] for row in plain.rows} <= {s["version"] for s in plain.shapes}
    assert apart_deg(plain.rows[-1]["peaks"][0]["bearing_deg"], 20) < 1


@pytest.mark.parametrize("name", ["extensible24.wav", "float.w64", "big.sio", "v73-columns.mat"])
def test_the_format_does_not_change_the_result(tmp_path, samples, plain, name):
    FORMATS[name][0](tmp_path / name, samples)
    result = processed(tmp_path / name, SCENE.config(), tmp_path / "out")
    assert rmse_m(result.shapes[-1], plain.shapes[-1]["positions_m"]) < 1e-4
    np.testing.assert_allclose(result.rows[-1]["music_db"], plain.rows[-1]["music_db"], atol=0.05)


def test_several_files_give_the_same_bytes_as_one(tmp_path, samples, plain):
    for number, part in enumerate(np.split(samples, [1, 7777]), 9):
        soundfile.write(tmp_path / f"part{number}.wav", part, RATE_HZ)
    result = processed(tmp_path, SCENE.config(), tmp_path / "out", pictures=True)
    assert {"shape.png", "bearings.png"} < set(contents(result.out))
    assert contents(result.out) | {"summary.json": 0} == contents(plain.out) | {"summary.json": 0}


def test_a_cut_file_gives_the_rows_that_it_holds(tmp_path, samples, plain):
    soundfile.write(tmp_path / "a.wav", samples, RATE_HZ)
    cut(tmp_path / "a.wav", 0.75)
    result = processed(tmp_path / "a.wav", SCENE.config(), tmp_path / "out")
    assert result.rows == plain.rows[:7]
    assert "is cut short" in result.warnings[0]


def test_a_stored_feed_keeps_its_count_and_its_gap_and_repeats_exactly(tmp_path, samples):
    frames = [
        Frame(first_sample=10**9 + at, samples=samples[at : at + 500], sample_rate_hz=RATE_HZ)
        for at in range(0, len(samples), 500)
        if at != 3000
    ]
    store(tmp_path / "feed", frames, most_s=0.7)
    first, second = (processed(tmp_path / "feed", SCENE.config(), tmp_path / out) for out in "ab")
    assert contents(first.out) == contents(second.out)
    assert (first.summary["samples_lost"], first.summary["samples_received"]) == (500, 15_500)
    assert first.rows[-1]["end_sample"] == 10**9 + len(samples)
    # A snapshot across the gap would join two phases of the tone.
    assert rmse_m(first.shapes[-1], bow()) < 0.05


@pytest.mark.parametrize("bearing_deg", [35, 150, 215, 330])
def test_a_source_in_each_quadrant_is_the_peak_and_the_maximum(tmp_path, bearing_deg):
    scene = small_scene(bearing_deg)
    row = processed_samples(heard(scene, 2), scene.config(), tmp_path).rows[-1]
    peak = row["peaks"][0]
    assert apart_deg(peak["bearing_deg"], bearing_deg) < 1
    assert not peak["ambiguous"]
    for name in ("music_db", "conventional_db"):
        highest_deg = row["start_deg"] + row["step_deg"] * np.argmax(row[name])
        assert apart_deg(highest_deg, peak["bearing_deg"]) <= 2 * row["step_deg"]


def test_a_straight_array_keeps_to_one_side_and_says_so(tmp_path):
    scene = small_scene(30, bow(0))
    rows = processed_samples(heard(scene, 3), scene.config(), tmp_path).rows
    peaks = [row["peaks"][0] for row in rows[5:]]
    assert all(peak["ambiguous"] for peak in peaks)
    assert any(all(apart_deg(p["bearing_deg"], side) < 2 for p in peaks) for side in (30, 150))


def test_a_channel_map_and_an_exclusion_leave_the_others_in_place(tmp_path, samples):
    channels = np.random.default_rng(0).permutation(ELEMENTS + 2)[:ELEMENTS]
    wired = np.zeros((len(samples), ELEMENTS + 2), np.int16)
    wired[:, channels] = samples
    wired[:, channels[4]] = np.roll(samples[:, 4], 3)
    mapping = SCENE.config()
    mapping["array"] |= {"channels": channels.tolist(), "excluded": [4]}
    shape = processed_samples(wired, mapping, tmp_path).shapes[-1]
    assert shape["excluded"] == [4]
    assert np.abs(shape["positions_m"] - bow()).max() < 0.08


def test_bad_channels_are_left_out_and_taken_back(tmp_path):
    faults = (Fault(2, "dead", 0, 2), Fault(5, "stuck", 0, 2), Fault(9, "loud", 0, 2))
    scene = small_scene(faults=(*faults, Fault(12, "nan", 1, 2)))
    samples = np.concatenate([frame.samples for frame in Simulation(scene).messages(8)])
    result = processed_samples(samples, scene.config(), tmp_path)
    assert [2, 5, 9, 12] in [shape["excluded"] for shape in result.shapes]
    assert result.shapes[-1]["excluded"] == []
    assert rmse_m(result.shapes[-1], bow()) < 0.03
    assert np.isfinite([row["music_db"] for row in result.rows]).all()


def test_readings_move_the_array(tmp_path):
    def drifting(time_s):
        return bow() + np.array([0.5, 0.1, 0.0]) * time_s

    references = [Reference(e, bow()[e], 0.02) for e in (0, ELEMENTS - 1)]
    scene = replace(
        SCENE,
        array=Array(np.ones(ELEMENTS - 1), references),
        cable=drifting,
        sector_deg=(300, 60),
        sensors=Sensors((0, ELEMENTS - 1), 0.02, (2, 12), 1.0, interval_s=0.5),
    )
    readings = [each for each in Simulation(scene).messages(5) if not isinstance(each, Frame)]
    path = tmp_path / "readings.jsonl"
    path.write_text("".join(json.dumps(asdict(each)) + "\n" for each in readings))
    shape = processed_samples(heard(scene, 5), scene.config(), tmp_path, readings=path).shapes[-1]
    assert rmse_m(shape, drifting(5)) < 0.3
    assert rmse_m(shape, drifting(0)) > 2


def test_noise_is_never_calibrated(tmp_path):
    result = processed_samples(heard(small_scene(sources=()), 2), SCENE.config(), tmp_path)
    assert "calibrated" not in {shape["status"] for shape in result.shapes}


def test_a_recording_too_short_for_a_row_still_gives_the_nominal_shape(tmp_path, samples):
    result = processed_samples(samples[:10], SCENE.config(), tmp_path, pictures=True)
    assert (result.rows, result.summary["geometry"]["status"]) == ([], "nominal")
    assert not (result.out / "bearings.png").exists()


@pytest.mark.parametrize("steps", [10, 2400, 4000])
def test_a_recording_too_short_to_calibrate_from_says_so(tmp_path, samples, steps):
    shown = report(processed_samples(samples[:steps], SCENE.config(), tmp_path).summary, tmp_path)
    assert f"the recording is too short to calibrate from: {steps / RATE_HZ:g} s" in shown
    assert "yet" not in shown


def test_too_short_is_judged_by_the_arrays_own_snapshots(tmp_path):
    noise = np.random.default_rng(0).normal(size=(5000, 4))
    mapping = line_array(4, rate_hz=1000)
    mapping["array"]["spacing_m"] = 200  # A snapshot then takes 8 s.
    mapping["array"]["references"] = [
        {"element": element, "position_m": [200 * element, 0]} for element in (0, 3)
    ]
    summary = processed_samples(noise, mapping, tmp_path).summary
    assert summary["geometry"]["reason"] == "the recording is too short to calibrate from: 5 s"


def test_a_long_recording_that_ends_just_after_a_dropout_is_not_too_short(tmp_path):
    noise = np.random.default_rng(0).normal(size=(5000, 4))
    noise[4600:4800] = np.nan
    summary = processed_samples(noise, line_array(4, rate_hz=1000), tmp_path).summary
    assert summary["geometry"]["reason"].startswith("waiting for two hops")


def test_the_table_of_contacts_holds_every_peak(plain):
    with (plain.out / "contacts.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    peaks = [(row, peak) for row in plain.rows for peak in row["peaks"]]
    assert len(lines) == len(peaks) > 0
    for line, (row, peak) in zip(lines, peaks, strict=True):
        assert (float(line["time_s"]), line["utc"]) == (row["time_s"], "")
        assert (float(line["bearing_deg"]), int(line["track"])) == (
            peak["bearing_deg"],
            peak["track"],
        )


def test_nothing_heard_before_a_break_between_files_is_reported_after_it(tmp_path, samples):
    soundfile.write(tmp_path / "a_20230405T140000Z.wav", samples, RATE_HZ)
    soundfile.write(tmp_path / "a_20230405T150000Z.wav", heard(small_scene(330), 2), RATE_HZ)
    result = processed(tmp_path, SCENE.config(), tmp_path / "out")
    after = [row for row in result.rows if row["time_s"] > 3600]
    bearings = [peak["bearing_deg"] for row in after for peak in row["peaks"]]
    assert max(apart_deg(each, 330) for each in bearings) < 2
    assert result.summary["samples_lost"] == 3598 * RATE_HZ
    assert "2023-04-05T15:00:02.000Z" in (result.out / "contacts.csv").read_text()


def test_memory_does_not_grow_with_the_recording(tmp_path):
    mapping = line_array(4, rate_hz=1000)
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=(30_000, 4)))
    config = config_from_dict(mapping)
    playback = Playback(
        Job(config, opened(tmp_path / "a.npy", mapping)[0]), Pipeline(config), print
    )
    held_bytes = []
    with Results(tmp_path, config) as results:
        for stop in (8_000, 16_000, 28_000):
            for output in playback.up_to(stop):
                results.add(output)
            gc.collect()
            held_bytes.append(tracemalloc.get_traced_memory()[0])
            tracemalloc.start()
    tracemalloc.stop()
    # One row's levels alone take 11 kB, and 60 rows came between these.
    assert held_bytes[2] - held_bytes[1] < 50_000


def test_tones_through_a_real_room(tmp_path):
    responses, rate_hz = soundfile.read(shared_data("room-array/rir_source_5.wav"), dtype="f4")
    tones_hz = np.linspace(1100, 4200, 8).round()
    sent = np.cos(2 * np.pi * np.outer(np.arange(3 * rate_hz) / rate_hz, tones_hz)).sum(axis=1)
    sound = fftconvolve(sent.astype("f4")[:, None], responses, axes=0)[len(responses) : len(sent)]
    sound = 0.1 * sound / sound.std() + np.random.default_rng(0).normal(0, 0.03, sound.shape)
    soundfile.write(tmp_path / "room.wav", sound, rate_hz, "PCM_24")
    positions_m = np.outer(np.arange(32), [0, 0.03, 0])
    references = [
        {"element": e, "position_m": positions_m[e], "sigma_m": 1e-3} for e in (0, 15, 31)
    ]
    mapping = {
        "array": {
            "elements": 32,
            "spacing_m": 0.03,
            "sound_speed_mps": 343,
            "references": references,
        },
        "signal": {"tones_hz": tones_hz.tolist(), "sector_deg": [0, 180]},
    }
    result = processed(tmp_path / "room.wav", mapping, tmp_path / "out")
    assert result.shapes[-1]["status"] == "calibrated"
    assert rmse_m(result.shapes[-1], positions_m) < 0.006
    assert apart_deg(result.rows[-1]["peaks"][0]["bearing_deg"], 92.1) < 5


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("test-8000Hz-le-3ch-5S-24bit-rf64.wav", 3),
        ("raw1.tdms", 7),
        ("gdr_1.h5", 10),
    ],
)
def test_other_peoples_files_are_processed_whole(tmp_path, name, channels):
    mapping = line_array(channels, rate_hz=None)
    summary = processed(shared_data(f"formats/{name}"), mapping, tmp_path).summary
    assert summary["samples_received"] == round(summary["duration_s"] * summary["sample_rate_hz"])
    assert summary["samples_received"] > summary["frames_rejected"] == 0
