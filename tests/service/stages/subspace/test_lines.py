import numpy as np
import pytest
from scipy.signal import lfilter

from boge.frontend.lines.finder import MOST_TONES
from boge.frontend.lines.line import SpectralLine
from boge_service.metrics.signal import LINES
from support.listening import Rig, cable, frequencies

EITHER_WAY = pytest.mark.parametrize("signal", [{}, {"tones_hz": [500]}], ids=["found", "given"])


def redden(rig):
    """Noise that falls by 40 dB across the band."""
    rig.samples = lfilter([1], [1, -0.98], rig.samples, axis=0)


@EITHER_WAY
@pytest.mark.parametrize("noise", ["white", "red", "shared", "bangs", "step"])
def test_noise_has_no_lines(signal, noise):
    rig = Rig(seconds=12, signal=signal)
    if noise == "red":
        redden(rig)
    if noise == "shared":
        rig.samples += 0.5 * np.roll(rig.samples, 1, axis=1)
    if noise == "bangs":
        rig.samples[::3100] *= 300
    if noise == "step":
        rig.samples[rig.during(6)] *= 4
    windows = rig.windows()
    assert not any(window.tones for window in windows)
    assert all(window.quiet_reason for window in windows)


def test_a_line_is_judged_against_the_floor_beside_it():
    rig = Rig(seconds=4)
    redden(rig)
    rig.tone(40.6, 10, 10).tone(880.2, 30, -25)
    assert frequencies(rig.windows()[-1]) == pytest.approx([40.6, 880.2], abs=0.15)


@EITHER_WAY
@pytest.mark.parametrize("drift_hz_s", [-0.6, 0.2, 1.0])
def test_a_line_is_followed_as_it_drifts(signal, drift_hz_s):
    windows = Rig(seconds=10, signal=signal).tone(502.9, 20, drift_hz_s=drift_hz_s).windows()[7:]
    assert len({tone.line for window in windows for tone in window.tones}) == 1
    for window in windows:
        true_hz = 502.9 + drift_hz_s * window.end_sample / 2000
        assert frequencies(window) == pytest.approx([true_hz], abs=0.05 + 0.5 * abs(drift_hz_s))


@pytest.mark.parametrize("true_hz", [495.2, 497.5, 501.25, 503.7, 504.8])
def test_a_configured_tone_is_found_at_its_doppler_shift_and_no_other_line_is_used(true_hz):
    rig = Rig(signal={"tones_hz": [500]}).tone(true_hz, 20).tone(300, 50, 5)
    assert frequencies(rig.windows()[-1]) == pytest.approx([true_hz], abs=0.05)


def test_a_line_that_misses_the_configured_tone_is_named():
    window = Rig(signal={"tones_hz": [500]}).tone(512.2, 20).windows()[-1]
    assert not window.tones
    assert window.quiet_reason.endswith("the strongest line is near 512 Hz")


def test_a_configured_tone_too_faint_for_the_spectrum_is_heard_with_the_arrays_gain():
    rig = Rig(seconds=8, positions_m=cable(200), signal={"tones_hz": [500]}).tone(500, 20, -30)
    rows = rig.calibrate().rows()[-15:]
    assert [row["peaks"][0]["bearing_deg"] for row in rows] == pytest.approx([20] * 15, abs=0.2)


@pytest.mark.parametrize("tones_hz", [[], [500, 508], [500]])
@pytest.mark.parametrize("louder_db", [0, 25])
def test_lines_8_hz_apart_are_kept_separate(tones_hz, louder_db):
    rig = Rig(seconds=3, signal={"tones_hz": tones_hz})
    window = rig.tone(500.6, 20, 0).tone(508.6, 330, louder_db).windows()[-1]
    assert frequencies(window) == pytest.approx([500.6, 508.6][: len(tones_hz) or 2], abs=0.05)
    assert all(tone.subspace.shape[1] == 1 for tone in window.tones)


def test_a_comb_of_lines_that_lifts_the_floor_is_found():
    rig = Rig(seconds=3)
    for tooth in range(24):
        rig.tone(400.3 + 8 * tooth, 20, -10)
    found_hz = frequencies(rig.windows()[-1])
    assert np.remainder(found_hz, 8) == pytest.approx([0.3] * MOST_TONES, abs=0.1)


def test_a_band_of_noise_from_one_source_has_no_lines_even_at_its_edges():
    assert not any(window.tones for window in Rig(seconds=20).band(100, 900, 20, 10).windows())


@EITHER_WAY
@pytest.mark.parametrize("width_hz", [1, 8])
def test_a_line_of_narrow_noise_is_heard_nearly_all_the_time(signal, width_hz):
    rig = Rig(seconds=12, signal=signal).band(500 - width_hz / 2, 500 + width_hz / 2, 20, -5)
    assert np.mean([bool(window.tones) for window in rig.windows()[5:]]) > 0.9


def test_a_line_that_starts_just_after_a_bang_is_found_at_once():
    rig = Rig(seconds=4)
    rig.samples[rig.during(2, 2.4)] *= 1e4
    window = rig.tone(500, 20, on=rig.during(2.4)).windows()[-1]
    assert frequencies(window) == pytest.approx([500], abs=0.05)


def test_the_noise_of_channels_that_are_measured_in_turns_does_not_drift():
    rng, gains = np.random.default_rng(0), np.tile([0.5, 1.0, 2.0], 16)
    line = SpectralLine(0, 500.0, gains, 0)
    turns = [np.arange(hop % 2, 48, 2) for hop in range(10_000)]
    levels = [line.measure_noise(t, 3 * gains[t] * rng.gamma(12, 1 / 12, 24), gains) for t in turns]
    assert np.reshape(levels[-200:], (-1, 2)).mean(axis=0) == pytest.approx([3, 3], rel=0.05)


def test_a_very_strong_or_noiseless_line_is_one_line():
    rig = Rig(seconds=3)
    rig.samples *= 0
    window = rig.tone(500, 20).windows()[-1]
    assert (frequencies(window), window.excluded) == (pytest.approx([500], abs=0.01), ())
    assert frequencies(Rig(seconds=3).tone(501.1, 20, 45).windows()[-1]) == pytest.approx(
        [501.1], abs=0.01
    )


def test_the_clearest_of_many_lines_are_used_and_hum_does_not_crowd_them_out():
    rig = Rig(seconds=4)
    for harmonic in range(1, 20):
        rig.hum(50 * harmonic, 5)
    lines_hz = 123.0 + 50 * np.arange(12)
    for index, line_hz in enumerate(lines_hz):
        rig.tone(line_hz, 35, -5 - 8 * (index < 12 - MOST_TONES))
    assert frequencies(rig.windows()[-1]) == pytest.approx(lines_hz[-MOST_TONES:], abs=0.1)
    assert [rig.meter.value(LINES, kind) for kind in ("tone", "spare", "hum")] == [8, 4, 19]


@EITHER_WAY
def test_a_line_goes_soon_after_it_stops_and_comes_back_under_its_number(signal):
    rig = Rig(seconds=10, signal=signal)
    windows = rig.tone(500, 20, on=~rig.during(3, 8)).windows()
    heard_s = np.array([window.end_sample / 2000 for window in windows if window.tones])
    assert not ((heard_s > 3.7) & (heard_s < 8.1)).any()
    assert 9.0 in heard_s
    assert len({tone.line for window in windows for tone in window.tones}) == 1
    assert windows[-1].tones[0].snapshot_samples[0] >= 16_000


@pytest.mark.parametrize("offsets_hz", [[0.0], [0.0, 0.4], [0.0, 0.7, -0.8]])
def test_the_sources_in_one_bin_are_counted(offsets_hz):
    rig = Rig(seconds=3, positions_m=cable(64))
    for offset_hz, bearing_deg in zip(offsets_hz, (20, 335, 50), strict=False):
        rig.tone(500 + offset_hz, bearing_deg)
    (tone,) = rig.windows()[-1].tones
    assert tone.subspace.shape == (64, len(offsets_hz))
    gram = tone.subspace.conj().T @ tone.subspace
    np.testing.assert_allclose(gram, np.eye(len(offsets_hz)), atol=1e-6)


def test_a_loud_moving_source_on_a_long_array_counts_as_one():
    rig = Rig(seconds=3, positions_m=cable(238)).tone(500, 10, 10, turn_deg_s=0.5)
    assert {window.tones[0].subspace.shape[1] for window in rig.windows()[3:]} == {1}
