"""Folders of files as recorders leave them: their channels, their clocks, and parts of them."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from boge.errors import InputError
from boge_service.messages import Frame, ReferenceFix
from boge_tools.recordings.formats.clock import best_clock, iso_utc
from support.recordings import FEED, counts, line_array, opened, read_all, store

RATE_HZ = 1000
SAMPLES = counts(6000, 12)
ARRAY = line_array(12, None)


def wav(path, samples=SAMPLES, bext=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE_HZ)
    if bext:
        content = path.read_bytes()
        chunk = b"bext" + struct.pack("<I320x10s8sQ256x", 602, *bext)
        path.write_bytes(content[:12] + chunk + content[12:])
    return path


def runs(recording):
    return [(each.sample, each.file.steps) for each in recording.files]


def start_of(recording):
    return iso_utc(next(recording.messages(print)).time_ns)


@pytest.mark.parametrize(
    "pattern",
    [
        "ZOOM000{take}/ZOOM000{take}_Tr{n}.WAV",
        "ch{n}/part{take}.wav",
        "2023/04/H{n:02d}_20230405T14000{second}Z.wav",
        "track{take}/{n}.wav",
        "rec7_{n}_{take}.flac",
    ],
)
def test_one_file_for_each_channel_and_take(tmp_path, pattern):
    for take, piece in enumerate(np.split(SAMPLES, 2)):
        for n, channel in enumerate(piece.T, 1):
            wav(tmp_path / pattern.format(take=take + 1, n=n, second=3 * take), channel)
    samples, (warning,) = read_all(tmp_path, ARRAY)
    np.testing.assert_array_equal(samples * (2**15 if "flac" in pattern else 1), SAMPLES)
    assert "12 channels are taken in the order" in warning


def test_numbered_channels_go_by_number_and_others_as_given(tmp_path):
    numbered = [wav(tmp_path / f"{n}.wav", channel) for n, channel in enumerate(SAMPLES.T)]
    np.testing.assert_array_equal(read_all(sorted(numbered), ARRAY)[0], SAMPLES)
    named = [wav(tmp_path / f"{name}.wav", SAMPLES[:, n]) for n, name in enumerate("zam")]
    np.testing.assert_array_equal(read_all(named, line_array(3, None))[0], SAMPLES[:, :3])


def test_a_channels_missing_or_short_file_leaves_the_others_in_place(tmp_path):
    for take, piece in enumerate(np.split(SAMPLES, 2)):
        for n, channel in enumerate(piece.T):
            wav(
                tmp_path / f"take{take}_ch{n}.wav", channel[: 1000 if (take, n) == (1, 7) else None]
            )
    (tmp_path / "take0_ch0.wav").unlink()
    expected = SAMPLES.astype(float)
    expected[:3000, 0] = expected[4000:, 7] = np.nan
    np.testing.assert_array_equal(read_all(tmp_path, ARRAY)[0], expected)


def test_an_unused_channel_does_not_shorten_the_others(tmp_path):
    for n in range(4):
        wav(tmp_path / f"ch{n}.wav", SAMPLES[: 5900 if n == 1 else None, n])
    samples, _ = read_all(tmp_path, line_array(3, None, array={"channels": [0, 2, 3]}))
    np.testing.assert_array_equal(samples[:, [0, 2, 3]], SAMPLES[:, [0, 2, 3]])


def test_too_few_single_channels_are_counted(tmp_path):
    for n in (1, 2, 4):
        wav(tmp_path / f"ch{n}.wav", SAMPLES[:, n])
    with pytest.raises(InputError, match="has 3 channels, but the array has 12"):
        opened(tmp_path, ARRAY)
    assert "no channel numbered 3" in opened(tmp_path, line_array(3, None))[1][0]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("array_20230405T140000Z.wav", "14:00:00.000"),
        ("S4A01_20230405_140007_001.wav", "14:00:07.000"),
        ("iDAS_UTC_20230405_140000.626.tdms", "14:00:00.626"),
        ("2023-04-05 14.00.07.wav", "14:00:07.000"),
        ("2023-04-05_14h00m07s.wav", "14:00:07.000"),
        ("20230405T160000+0200.wav", "14:00:00.000"),
        ("20230405T1430Z.wav", "14:30:00.000"),
        ("5678.230405140007.wav", "14:00:07.000"),
        ("2023-04-05/140007.wav", "14:00:07.000"),
        ("20230405_0001.wav", None),
        ("20231405_140000.wav", None),
        ("J1312315.sio", None),
    ],
)
def test_time_stamps_in_names(name, start):
    clock = best_clock(None, Path("/archive", name))
    assert (clock and iso_utc(clock.start_ns)) == (start and f"2023-04-05T{start}Z")


@pytest.mark.parametrize(
    ("name", "bext", "start"),
    [
        ("a.wav", (b"2023-04-05", b"14:00:00", 50_400_250), "05T14:00:00.250"),
        ("a.wav", (b"2023:04:05", b"14-00-07", 0), "05T14:00:07.000"),
        ("a.wav", (b"2023-04-05", b"23:59:00", 60_000), "06T00:01:00.000"),
        ("20230405T120000Z.wav", (b"2023-04-05", b"14:00:00", 50_400_250), "05T12:00:00.250"),
        ("20230405T120000Z.wav", (bytes(10), bytes(8), 0), "05T12:00:00.000"),
    ],
)
def test_a_broadcast_wavs_clock(tmp_path, name, bext, start):
    recording, warnings = opened(wav(tmp_path / name, bext=bext), ARRAY)
    assert start_of(recording) == f"2023-04-{start}Z"
    assert ["has no zone" in each for each in warnings] == [True] * (name == "a.wav")


def test_folders_within_folders_are_read_by_the_clock(tmp_path):
    wav(tmp_path / "May/x_20230501T000000Z.wav", SAMPLES[4500:])
    wav(tmp_path / "April/b/x_20230430T235956Z.wav", SAMPLES[:1500])
    wav(tmp_path / "April/a/x_20230430T235957Z.wav", SAMPLES[1500:4500])
    (tmp_path / "May/again").symlink_to(tmp_path)
    recording, warnings = opened(tmp_path, ARRAY)
    frames = list(recording.messages(print))
    np.testing.assert_array_equal(np.concatenate([each.samples for each in frames]), SAMPLES)
    assert set(np.diff([each.time_ns for each in frames])) == {10**8}
    assert warnings == []


def test_samples_that_two_files_share_are_read_once(tmp_path):
    wav(tmp_path / "a_20230405T140000.000Z.wav", SAMPLES[:3500])
    wav(tmp_path / "a_20230405T140003.000Z.wav", SAMPLES[3000:])
    samples, (warning,) = read_all(tmp_path, ARRAY)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "repeats the last 0.500 s" in warning


@pytest.fixture
def duty_cycle(tmp_path):
    """Half a second in every minute."""
    for minute, piece in enumerate(np.split(SAMPLES, 12)):
        wav(tmp_path / f"a_20230405T14{minute:02d}00Z.wav", piece)
    return tmp_path


def test_many_gaps_get_a_few_warnings(duty_cycle):
    recording, warnings = opened(duty_cycle, ARRAY)
    assert runs(recording) == [(60_000 * minute, 500) for minute in range(12)]
    assert warnings[5:] == ["6 more warnings like those are not shown"]


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("60.25", "170"),
        ("2023-04-05T14:01:00.25Z", "2023-04-05 16:03+02:00"),
        ("14:01:00.250", "14:02:30"),
    ],
)
def test_a_part_keeps_the_whole_recordings_count_and_clock(duty_cycle, start, stop):
    recording, _ = opened(duty_cycle, ARRAY, start=start, stop=stop)
    assert runs(recording) == [(60_250, 250), (120_000, 500)]
    assert start_of(recording) == "2023-04-05T14:01:00.250Z"
    samples, _ = read_all(duty_cycle, ARRAY, start=start, stop=stop)
    np.testing.assert_array_equal(samples, SAMPLES[750:1500])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "9000"}, "--from would leave no samples; .* 660.5 s, from 2023-04-05T14:00"),
        ({"start": "10", "stop": "20"}, "--from and --to would leave no samples"),
        ({"stop": "13:00"}, "--to would leave no samples"),
        ({"stop": "-1"}, "--to must be seconds"),
        ({"start": "nan"}, "--from must be seconds"),
        ({"start": "5/4/2023"}, "--from must be seconds"),
    ],
)
def test_an_unusable_part_is_named(duty_cycle, options, message):
    with pytest.raises(InputError, match=message):
        opened(duty_cycle, ARRAY, **options)


def test_a_clock_time_needs_a_clock(tmp_path):
    with pytest.raises(InputError, match="has no clock; give seconds"):
        opened(wav(tmp_path / "a.wav"), ARRAY, start="14:00")


def test_a_part_of_a_stored_feed_starts_with_the_readings_before_it(tmp_path):
    store(tmp_path, FEED, most_s=0.02)
    recording, _ = opened(tmp_path, line_array(4), start=str(610 / 8000), stop=str(700 / 8000))
    fix, frame = recording.messages(print)
    assert isinstance(fix, ReferenceFix)
    assert isinstance(frame, Frame)
    assert frame.first_sample == 2**40 + 600
