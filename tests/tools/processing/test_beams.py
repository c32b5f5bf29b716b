"""`boge process --beam`."""

import json
import tracemalloc
from tempfile import TemporaryFile

import numpy as np
import pytest
import soundfile

from boge.errors import InputError
from boge_service.config import config_from_dict
from boge_service.messages import Frame
from boge_tools.processing.beams import waveform
from boge_tools.processing.beams.request import BearingBeam, TrackBeam, parse_beams
from boge_tools.processing.beams.steering import TrackAims
from boge_tools.processing.run import process
from boge_tools.recordings.opening import open_recording
from support.listening import Rig, cable
from support.processing import processed, processed_samples
from support.recordings import counts, line_array, store


def sound(out, entry):
    return soundfile.read(out / entry["file"])[0] * entry["full_scale"]


def test_a_near_moving_source_comes_out_with_the_whole_array_gain(tmp_path):
    rig = Rig(seconds=5, positions_m=cable(24, 0.8))
    true = np.sqrt(2) * np.cos(2 * np.pi * 500 * rig.sent_s(20, turn_deg_s=2, range_m=60))
    rig.samples += true
    rig.samples[:, 5] *= -1
    rig.samples[:, 15] *= 100
    rig.samples[6100, 18] = np.nan
    links_m, positions_m = np.ones(23).tolist(), rig.positions_m
    references = [
        {"element": e, "position_m": positions_m[e].tolist(), "sigma_m": 0.001}
        for e in (0, 8, 16, 23)
    ]
    mapping = {
        "array": {"link_lengths_m": links_m, "references": references, "link_tolerance": 0.001},
        "signal": {"sample_rate_hz": rig.rate_hz},
    }
    beams = parse_beams(["track:1", "300"])
    results = processed_samples(rig.samples, mapping, tmp_path, beams=beams)
    on, off = (sound(results.out, each) for each in results.summary["beams"])
    assert len(on) == len(off) == len(rig.samples)
    settled = rig.during(2.5, 4.8)
    error = (on - np.sqrt(2) * np.cos(2 * np.pi * 500 * rig.time_s[:, 0]))[settled]
    assert -10 * np.log10(error.var()) == pytest.approx(10 * np.log10(22), abs=0.5)
    assert off[settled].var() < 0.1
    assert 0.6 < results.summary["beams"][0]["calibrated_share"] < 1


def test_time_stays_true_through_gaps_restarts_and_an_excerpt(tmp_path):
    mapping, wave = line_array(4, 1000), counts(3000, 1)[:, 0]
    firsts = (*range(0, 1000, 100), *range(1700, 3000, 100), *range(0, 500, 100))
    frames = [
        Frame(
            first_sample=first,
            samples=wave[first : first + 100, None].repeat(4, 1),
            sample_rate_hz=1e3,
        )
        for first in firsts
    ]
    store(tmp_path / "feed", frames)
    # The array runs east, so a beam to the north is the channels' plain mean.
    whole = processed(tmp_path / "feed", mapping, tmp_path / "out", beams=[BearingBeam(0)])
    expected = np.concatenate([wave, np.zeros(1000), wave[:500]])
    expected[1000:1700] = 0
    assert sound(whole.out, whole.summary["beams"][0]) == pytest.approx(expected, abs=0.1)

    config, out = config_from_dict(mapping), tmp_path / "part"
    np.save(tmp_path / "all.npy", wave[:, None].repeat(4, 1))
    part = open_recording([tmp_path / "all.npy"], config, print, start="0.53", stop="2.11")
    (entry,) = process(config, part, out, beams=[BearingBeam(0)])["beams"]
    assert entry["first_sample"] == 530
    assert sound(out, entry) == pytest.approx(wave[530:2110], abs=0.1)


def test_a_folder_keeps_one_runs_beams_and_no_file_of_the_users_is_lost(tmp_path):
    mapping, out = line_array(4, 1000), tmp_path / "results"
    soundfile.write(tmp_path / "take.wav", counts(100, 4), 1000)

    def run(*texts, mapping=mapping, **options):
        summary = processed(tmp_path, mapping, out, beams=parse_beams(texts), **options).summary
        return [each["file"] for each in summary["beams"]]

    assert run("10") == ["beam-10.wav"]
    with pytest.raises(InputError, match="no track 7; it has no contacts"):
        run("track:7", "-20.5")
    assert run() == ["beam-10.wav", "beam-339.5.wav"]
    (out / "beam-5.wav").write_text("mine")
    with pytest.raises(InputError, match=r"already holds beam-5\.wav"):
        run("5")
    other = line_array(4, 1000, calibration={"period_s": 3})
    assert run("10", mapping=other, overwrite=True) == ["beam-10.wav"]
    assert sorted(path.name for path in out.glob("*.wav")) == ["beam-10.wav", "beam-5.wav"]


def test_a_track_turns_through_a_fade_and_is_silent_far_from_its_peaks(tmp_path):
    peaks = {5: {"bearing_deg": 359.0, "range_m": 500.0}, 9: {"bearing_deg": 3.0}}
    rows = [{"peaks": [{"track": 2, **peaks[n]}] if n in peaks else []} for n in range(14)]
    (tmp_path / "bearings.jsonl").write_text("\n".join(map(json.dumps, rows)))
    track = TrackAims(tmp_path, 2)
    aims = [track.at(row, reach=2) for row in range(14)]
    expected = [None] * 3 + [359] * 3 + [0, 1, 2, 3, 3, 3, None, None]
    assert [aim and aim.bearing_deg % 360 for aim in aims] == expected
    assert (aims[6].inverse_range_per_m, aims[9].inverse_range_per_m) == (0.002, 0)


@pytest.mark.parametrize(("most_bytes", "kind"), [(2**32, "WAV"), (2**20, "RF64")])
def test_a_long_loud_waveform_is_written_unclipped_in_little_memory(
    tmp_path, monkeypatch, most_bytes, kind
):
    monkeypatch.setattr(waveform, "_MOST_WAV_BYTES", most_bytes)
    monkeypatch.setattr(waveform, "_BLOCK", 2**14)
    with TemporaryFile() as spool:
        wave = waveform.Waveform(spool)
        tracemalloc.start()
        wave.add(-1, np.array([5.0, 2.0**40, -(2.0**40)]))
        wave.add(2**20, np.array([2.0**38]))
        full_scale = wave.write_wav(tmp_path / "beam.wav", 2**20 + 2, 3276.8)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    values, rate_hz = soundfile.read(tmp_path / "beam.wav")
    assert (full_scale, rate_hz, soundfile.info(tmp_path / "beam.wav").format) == (
        2**41,
        3277,
        kind,
    )
    assert values[[0, 1, 2, -2, -1]].tolist() == [0.5, -0.5, 0, 0.125, 0]
    assert peak_bytes < 2**20


def test_beams_are_named_once_each():
    texts = ["37.5", "37.50°", "360", "-0.0001", "Track:03"]
    assert parse_beams(texts) == [BearingBeam(37.5), BearingBeam(0), TrackBeam(3)]
    with pytest.raises(InputError, match="the most in one run is 64"):
        parse_beams([str(n) for n in range(65)])


@pytest.mark.parametrize(
    "text", ["", "nan", "400", "north", "track:", "track:0", "track:1.5", "1,2"]
)
def test_what_is_no_beam_is_refused(text):
    with pytest.raises(InputError, match="is neither a bearing"):
        parse_beams([text])
