"""SEG-Y and miniSEED."""

import numpy as np
import pytest
import segyio

from boge.errors import InputError
from support.recordings import counts, cut, line_array, opened, read_all, write_miniseed, write_segy

SAMPLES = counts(40_000, 4)
ARRAY = line_array(4, None)
START_NS = 1_680_703_200 * 10**9


def runs(recording):
    return [(each.sample, each.file.steps) for each in recording.files]


@pytest.mark.parametrize(("order", "code"), [(">", 5), ("<", 3)])
@pytest.mark.parametrize("steps", [40_000, 5000])
def test_segy_records_follow_one_another(tmp_path, order, code, steps):
    write_segy(tmp_path / "a.sgy", SAMPLES, steps, order, code)
    recording, warnings = opened(tmp_path / "a.sgy", ARRAY)
    part = [frame.samples for frame in recording.between(4321, 39_000, print)]
    np.testing.assert_array_equal(np.concatenate(part), SAMPLES[4321:39_000])
    assert (recording.sample_rate_hz, recording.steps) == (8000, 40_000)
    assert ["state no times" in each for each in warnings] == [True] * (steps == 5000)


def test_segy_from_another_writer_in_ibm_floats(tmp_path):
    segyio.tools.from_array2D(tmp_path / "a.sgy", SAMPLES[:900].T.astype("f4", order="C"), dt=2000)
    np.testing.assert_array_equal(
        read_all(tmp_path / "a.sgy", line_array(4, 500))[0], SAMPLES[:900]
    )


def test_a_pause_between_segy_records_is_a_gap(tmp_path):
    write_segy(tmp_path / "a.sgy", SAMPLES, 10_000, starts=[0, 1, 60, 61])
    recording, (warning,) = opened(tmp_path / "a.sgy", ARRAY)
    assert runs(recording) == [(0, 20_000), (480_000, 20_000)]
    assert next(recording.messages(print)).time_ns == START_NS
    assert "57.500 s" in warning
    np.testing.assert_array_equal(read_all(tmp_path / "a.sgy", ARRAY)[0], SAMPLES)


def test_a_cut_segy_file_gives_its_whole_records(tmp_path):
    write_segy(tmp_path / "a.sgy", SAMPLES, 8000, starts=range(5))
    cut(tmp_path / "a.sgy", 0.7)
    samples, (warning,) = read_all(tmp_path / "a.sgy", ARRAY)
    np.testing.assert_array_equal(samples, SAMPLES[:24_000])
    assert "cut short" in warning


def test_the_configuration_refines_an_interval_that_segy_had_to_round(tmp_path):
    write_segy(tmp_path / "a.sgy", SAMPLES, interval_us=21)
    assert opened(tmp_path / "a.sgy", line_array(4, 48_000))[0].sample_rate_hz == 48_000
    with pytest.raises(InputError, match=r"47619.04762 Hz, but"):
        opened(tmp_path / "a.sgy", line_array(4, 44_100))


def test_segy_sorted_by_channel_is_refused(tmp_path):
    write_segy(path := tmp_path / "a.sgy", SAMPLES, 10_000)
    content = path.read_bytes()
    traces = np.frombuffer(content[3600:], "u1").reshape(4, 4, -1)
    path.write_bytes(content[:3600] + traces.swapaxes(0, 1).tobytes())
    with pytest.raises(InputError, match="sorted by channel"):
        opened(path, ARRAY)


def traces(start, stop, channels=range(4), late_s=0.0):
    return [
        (f"XX.H{n + 8}..HDH", start / 100 + late_s, SAMPLES[start:stop, n], 100) for n in channels
    ]


@pytest.mark.parametrize("version", [2, 3])
def test_multiplexed_miniseed_is_read_in_the_order_of_its_stations(tmp_path, version):
    pieces = [each for at in range(0, 40_000, 2000) for each in traces(at, at + 2000, [2, 0, 3, 1])]
    write_miniseed(
        tmp_path / "a.mseed", [*pieces, ("XX.H8..VKI", 0, SAMPLES[:40, 0], 0.1)], version
    )
    recording, warnings = opened(tmp_path / "a.mseed", ARRAY)
    frames = list(recording.between(17_777, 39_000, print))
    np.testing.assert_array_equal(
        np.concatenate([f.samples for f in frames]), SAMPLES[17_777:39_000]
    )
    assert frames[0].time_ns == START_NS + 177_770_000_000
    assert "left out: XX.H8..VKI" in warnings[0]
    assert "order XX.H8..HDH, XX.H9..HDH, XX.H10..HDH" in warnings[1]


def test_a_seismic_archive_of_one_file_for_each_station_and_day(tmp_path):
    for n in range(4):
        folder = tmp_path / f"2023/XX/H{n + 8}/HDH.D"
        folder.mkdir(parents=True)
        hole = traces(3000 + 50 * (n == 1), 5000 + n, [n])
        days = {
            95: traces(n, 3000, [n]) + hole,
            96: traces(5000 + n, 7000, [n]),
            97: traces(9000, 9900, [n]),
        }
        for day, each in days.items():
            write_miniseed(folder / f"XX.H{n + 8}..HDH.D.2023.{day:03d}", each)
    recording, _ = opened(tmp_path, ARRAY)
    assert (runs(recording), len(set(recording.paths))) == ([(0, 6997), (8997, 900)], 12)
    expected = SAMPLES.astype(float)
    expected[3000:3050, 1] = np.nan
    samples, warnings = read_all(tmp_path, ARRAY)
    np.testing.assert_array_equal(samples, np.r_[expected[3:7000], expected[9000:9900]])
    assert sum("read as NaN" in each for each in warnings) == 1


def test_a_pattern_chooses_among_miniseed_components(tmp_path):
    level = [(name[:-1] + "E", *rest) for name, *rest in traces(100, 900)]
    write_miniseed(tmp_path / "a.mseed", level + traces(0, 900))
    np.testing.assert_array_equal(read_all(tmp_path, ARRAY, dataset="*h")[0], SAMPLES[:900])


def test_stations_that_do_not_sample_together_are_named(tmp_path):
    write_miniseed(tmp_path / "a.mseed", traces(0, 900, [0, 1]) + traces(0, 900, [2, 3], 0.003))
    assert "sampled up to 0.003 s apart" in opened(tmp_path, ARRAY)[1][-1]


def test_a_cut_miniseed_file_gives_its_whole_records(tmp_path):
    pieces = [each for at in range(0, 40_000, 500) for each in traces(at, at + 500)]
    write_miniseed(tmp_path / "a.mseed", pieces)
    cut(tmp_path / "a.mseed", 0.7003)
    samples, warnings = read_all(tmp_path, ARRAY)
    np.testing.assert_array_equal(samples, SAMPLES[:28_000])
    assert "cut short" in warnings[0]
