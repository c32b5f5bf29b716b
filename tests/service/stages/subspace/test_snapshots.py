from dataclasses import replace

import numpy as np
import pytest

from boge_service.messages import HeadingFix, ReferenceFix, Window
from boge_service.metrics.signal import SNAPSHOTS_SKIPPED
from boge_service.transport.codec import decode, encode
from support.listening import Rig, bearings, cable, frequencies


def test_a_snapshot_is_the_amplitude_and_phase_at_its_middle_sample():
    rig = Rig(seconds=5)
    sent_s = rig.sent_s(25)
    rig.samples = 0.01 * rig.samples + 3 * np.cos(2 * np.pi * 501.3 * sent_s + 0.4) + 1000
    (tone,) = rig.windows()[-1].tones
    assert tone.snapshot_samples.tolist() == list(range(2000, 10_000, 400))
    expected = 3 * np.exp(1j * (2 * np.pi * 501.3 * sent_s[tone.snapshot_samples] + 0.4))
    np.testing.assert_allclose(tone.snapshots, expected.T, atol=0.01)


def test_the_stated_noise_is_that_of_the_snapshots_and_neighbours_share_a_sixth():
    rig = Rig(seconds=8, positions_m=cable(96))
    gains = np.tile([0.6, 1.0, 1.6], 32)
    rig.samples *= gains
    sent_s = rig.sent_s(25)
    rig.samples += np.cos(2 * np.pi * 400 * sent_s)
    (tone,) = rig.windows()[-1].tones
    noise = tone.snapshots - np.exp(2j * np.pi * 400 * sent_s[tone.snapshot_samples]).T
    ratios = tone.noise_power / (6 / 800 * gains**2)
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)
    assert np.std(ratios) < 0.15
    noise /= np.sqrt(tone.noise_power)[:, None]
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.1)
    assert abs(np.mean(noise[:, 1:] * noise[:, :-1].conj())) == pytest.approx(1 / 6, abs=0.06)
    assert abs(np.mean(noise[:, 2:] * noise[:, :-2].conj())) < 0.06


@pytest.mark.parametrize("frame", [1, 37, 4000])
def test_the_frame_size_changes_nothing(frame):
    first, second = (Rig().tone(500, 20) for _ in range(2))
    usual, other = first.windows(), second.windows(second.blocks(frame))
    assert [w.end_sample for w in usual] == [w.end_sample for w in other]
    np.testing.assert_array_equal(usual[-1].tones[0].snapshots, other[-1].tones[0].snapshots)


@pytest.mark.parametrize(
    ("rate_hz", "tone_hz", "spacing_m"),
    [(100, 21.3, 20), (3276.8, 166, 3), (44_100, 9000.7, 0.05), (1500, 731, 1)],
)
def test_any_sample_rate_gives_about_five_windows_a_second(rate_hz, tone_hz, spacing_m):
    rig = Rig(seconds=3, rate_hz=rate_hz, positions_m=cable(8, spacing_m=spacing_m))
    windows = rig.tone(tone_hz, 40, 10).windows()
    assert 15 <= len(windows) <= 16
    assert frequencies(windows[-1]) == pytest.approx([tone_hz], abs=0.05)


@pytest.mark.parametrize("scale", [1e-12, 2e9])
def test_the_units_of_the_samples_do_not_matter(scale):
    rig = Rig().tone(500, 20)
    rig.samples *= scale
    (peak,) = rig.calibrate().rows()[-1]["peaks"]
    assert peak["bearing_deg"] == pytest.approx(20, abs=0.2)


def test_a_count_of_many_years_costs_no_precision():
    rig = Rig().tone(500.7, 20)
    row = rig.calibrate().rows(rig.blocks(first_sample=2**62 + 123))[-1]
    assert row["peaks"][0]["bearing_deg"] == pytest.approx(20, abs=0.2)
    assert row["peaks"][0]["tones_hz"] == pytest.approx([500.7], abs=0.05)


def test_no_snapshot_spans_a_long_gap_and_windows_carry_on():
    rig = Rig(seconds=4).tone(500, 20)
    windows = rig.windows([b for b in rig.blocks(50) if not 4050 <= b.first_sample < 4350])
    assert [w.end_sample for w in windows] == list(range(400, 8001, 400))
    assert all(window.tones for window in windows[3:])
    middles = windows[-1].tones[0].snapshot_samples.tolist()
    assert middles == [n for n in range(400, 8000, 400) if n not in (4000, 4400)]
    assert rig.meter.value(SNAPSHOTS_SKIPPED) == 3


@pytest.mark.parametrize("level_db", [-15, 20])
def test_short_gaps_cost_only_their_share_of_a_line(level_db):
    rig = Rig(seconds=8).tone(500, 20, level_db)
    rig.samples += 1000
    rows = rig.calibrate().rows([b for b in rig.blocks(20) if rig.rng.uniform() > 0.05])
    assert all(bearings(row) == pytest.approx([20], abs=0.3) for row in rows[5:])
    assert rig.meter.value(SNAPSHOTS_SKIPPED) <= 2


def test_input_that_is_all_gaps_says_so():
    rig = Rig().tone(500, 20)
    window = rig.windows([b for b in rig.blocks(100) if b.first_sample % 400 == 300])[-1]
    assert not window.tones
    assert "gap" in window.quiet_reason


def test_rare_snapshots_between_gaps_do_not_pass_for_silence():
    rig = Rig(seconds=3.4).tone(500, 20)
    blocks = [b for b in rig.blocks(100) if b.first_sample % 400 == 300 or b.first_sample >= 6000]
    window = rig.windows(blocks)[-1]
    assert not window.tones
    assert "gaps" in window.quiet_reason


def test_a_new_epoch_starts_afresh_even_if_its_count_follows_on():
    rig = Rig(seconds=4).tone(500, 20)
    blocks = [replace(b, epoch=int(b.first_sample >= 4000)) for b in rig.blocks()]
    windows = rig.windows(blocks)
    (before,), (after,) = windows[9].tones, windows[-1].tones
    assert after.snapshot_samples[0] == 4400
    assert after.line != before.line
    assert windows[-1].epoch == 1


def test_windows_carry_the_time_and_the_readings_of_the_last_seconds():
    rig = Rig(seconds=7, signal={"broadband_hz": [200, 700]}).tone(500, 20)
    readings = [
        HeadingFix(link=1, heading_deg=90.0, sigma_deg=1.0, sample=13_000),
        ReferenceFix(element=0, position_m=(0.0, 0.0, 0.0), sigma_m=1.0, sample=9000),
        HeadingFix(link=1, heading_deg=80.0, sigma_deg=1.0, sample=100),
        HeadingFix(link=1, heading_deg=70.0, sigma_deg=1.0, sample=99_000),
    ]
    windows = rig.windows([*readings, *rig.blocks(14_000, time_ns=10**18, arrival_ns=7)])
    assert windows[0].readings == (readings[2],)
    assert windows[-1].readings == (readings[1], readings[0])
    assert (windows[-1].time_ns, windows[-1].arrival_ns) == (10**18 + 7 * 10**9, 7)
    sent = decode(encode(windows[-1]), Window)
    np.testing.assert_array_equal(sent.band.snapshots, windows[-1].band.snapshots)
    np.testing.assert_array_equal(sent.tones[0].subspace, windows[-1].tones[0].subspace)
