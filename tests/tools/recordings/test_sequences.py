import numpy as np
import pytest
import soundfile

from boge.errors import InputError
from support.recordings import RATE_HZ, counts, cut, line_array, opened, read_all, write_hdf5

SAMPLES = counts(6000, 4)
ARRAY = line_array(4)


def wav(path, samples=SAMPLES, rate_hz=RATE_HZ):
    soundfile.write(path, samples, rate_hz)
    return path


def parts(folder):
    pieces = np.split(SAMPLES, [1234, 1300])
    return [wav(folder / f"part{number}.wav", each) for number, each in enumerate(pieces, 9)]


def test_files_in_sequence_give_the_same_frames_as_one_file(tmp_path):
    several, warnings = opened(parts(tmp_path), ARRAY)
    one, _ = opened(wav(tmp_path / "whole.wav"), ARRAY)
    for joined, whole in zip(several.messages(print), one.messages(print), strict=True):
        assert joined.first_sample == whole.first_sample
        np.testing.assert_array_equal(joined.samples, whole.samples)
    assert warnings == []


def test_a_folder_is_read_in_counting_order(tmp_path):
    parts(tmp_path)
    (tmp_path / "notes.txt").write_text("calm sea")
    (tmp_path / "._part9.wav").write_bytes(bytes(100))
    np.testing.assert_array_equal(read_all(tmp_path, ARRAY)[0], SAMPLES)


def test_a_file_named_twice_is_questioned(tmp_path):
    np.save(tmp_path / "a.npy", counts(100, 4))
    _, warnings = opened([tmp_path, tmp_path / "a.npy"], line_array(4))
    assert "a.npy is named 2 times" in warnings[0]


def test_a_shells_order_is_kept_but_questioned(tmp_path):
    samples, (warning,) = read_all(sorted(parts(tmp_path)), ARRAY)
    np.testing.assert_array_equal(samples, np.roll(SAMPLES, -1234, axis=0))
    assert "counting order" in warning


@pytest.mark.parametrize("length", [0, 30, 44])
def test_a_last_file_with_no_samples_is_left_out(tmp_path, length):
    last = wav(tmp_path / "part12.wav")
    last.write_bytes(last.read_bytes()[:length])
    samples, (warning,) = read_all([*parts(tmp_path), last], ARRAY)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert warning == f"{last} holds no samples, and is left out"
    with pytest.raises(InputError, match="holds no samples"):
        opened(last, ARRAY)


def test_each_files_clock_is_used_and_a_break_is_a_gap(tmp_path):
    paths = [tmp_path / "a.h5", tmp_path / "b.h5"]
    for path, second in zip(paths, ("00", "10"), strict=True):
        start = {"start_time": f"1970-01-02T00:00:{second}Z", "fs": 1000}
        write_hdf5(path, SAMPLES, attributes=start)
    recording, (warning,) = opened(paths, line_array(4, None))
    seconds = {each.first_sample: each.time_ns / 1e9 - 86_400 for each in recording.messages(print)}
    assert (seconds[0], seconds[5000], seconds[10_000], seconds[11_000]) == (0, 5, 10, 11)
    assert 6000 not in seconds
    assert "b.h5 starts 4.000 s after the end of" in warning


def test_the_configuration_refines_a_rate_that_wav_had_to_round(tmp_path):
    recording, _ = opened(wav(tmp_path / "a.wav", rate_hz=3277), line_array(4, 3276.8))
    assert recording.sample_rate_hz == 3276.8


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (
            line_array(4, 8001),
            "a.wav has a sample rate of 8000 Hz, but signal.sample_rate_hz is 8001",
        ),
        (line_array(5), "a.wav does not fit .* 4 channels, but the array has 5 elements"),
        (line_array(3, array={"channels": [0, 1, 4]}), "4 channels, but array.channels uses .* 4"),
        (line_array(4) | {"signal": {"tones_hz": [4500]}}, "4500 Hz is not below half"),
    ],
)
def test_disagreement_with_the_configuration_is_named(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        opened(wav(tmp_path / "a.wav"), mapping)


def test_disagreement_between_files_is_named(tmp_path):
    first, unstated = wav(tmp_path / "a.wav"), line_array(4, None)
    with pytest.raises(
        InputError, match=r"b.wav has a sample rate of 4000 Hz, but .*a.wav has 8000"
    ):
        opened([first, wav(tmp_path / "b.wav", rate_hz=4000)], unstated)
    with pytest.raises(InputError, match=r"b.wav has 3 channels, but .*a.wav has 4"):
        opened([first, wav(tmp_path / "b.wav", SAMPLES[:, :3])], unstated)


def test_a_rate_is_asked_for_where_the_file_has_none(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES)
    with pytest.raises(InputError, match="does not state its sample rate; set sample_rate_hz"):
        opened(tmp_path / "a.npy", line_array(4, None))


def test_a_transposed_array_with_the_wrong_channel_count_names_its_short_axis(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES.T.copy())
    with pytest.raises(InputError, match="has 4 channels, but the array has 6"):
        opened(tmp_path / "a.npy", line_array(6))


def test_paths_that_are_not_recordings_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.wav does not exist"):
        opened(tmp_path / "absent.wav", ARRAY)
    with pytest.raises(InputError, match="holds no recordings"):
        opened(tmp_path, ARRAY)
    np.save(tmp_path / "a.npy", SAMPLES)
    wav(tmp_path / "a.wav")
    with pytest.raises(InputError, match="several kinds"):
        opened(tmp_path, ARRAY)


def test_a_file_that_shrinks_while_it_is_read_is_named(tmp_path):
    recording, _ = opened(wav(tmp_path / "a.wav"), ARRAY)
    cut(tmp_path / "a.wav", 0.5)
    with pytest.raises(InputError, match="but held 6,000 at first"):
        list(recording.messages(print))
