import numpy as np
import pytest

from support.frontend import listen
from support.listening import Rig, cable


def tones_hz(heard):
    return sorted(round(tone.frequency_hz) for tone in heard.tones)


def phase_error_rad(rig, tone, bearing_deg):
    steering = np.exp(2j * np.pi * tone.frequency_hz * rig.sent_s(bearing_deg)[0])
    errors = tone.subspace[:, 0] * steering.conj()
    return np.std(np.angle(errors * errors.mean().conj()))


@pytest.mark.parametrize("returning", [0.0, 1.0], ids=["travelling", "standing"])
def test_strum_is_no_tone_even_where_a_harmonic_aliases_to_the_speed_of_sound(returning):
    rig, late_s = Rig(seconds=3), np.arange(32) / 60
    for harmonic in range(1, 9):
        for direction, size in ((1, 1.0), (-1, returning)):
            rig.samples += size * np.cos(
                2 * np.pi * 17 * harmonic * (rig.time_s - direction * late_s)
            )
    heard = listen(rig)
    assert not any(each.tones or each.delays for each in heard)
    assert "strum" in heard[-1].silence
    assert tones_hz(listen(rig.tone(410, 90))[-1]) == [410]


def test_snaps_are_no_faults_and_cost_a_line_nothing():
    quiet, rig = (Rig(seconds=3, rate_hz=10_000).tone(500, 20, -13) for _ in range(2))
    snaps = rig.rng.uniform(size=rig.samples.shape) < 20 / rig.rate_hz
    rig.samples += snaps * 30 * rig.rng.standard_cauchy(rig.samples.shape)
    heard = listen(rig)
    assert not any(each.left_out or each.delays for each in heard)
    errors = [phase_error_rad(rig, each[-1].tones[0], 20) for each in (listen(quiet), heard)]
    assert errors[1] < 1.5 * errors[0]


def test_a_line_under_another_sources_noise_is_found_and_its_phases_are_its_own():
    rig = Rig(seconds=4).band(100, 950, 90, 25).tone(500, 10, -8)
    (tone,) = listen(rig)[-1].tones
    (alone,) = listen(Rig(seconds=4).tone(500, 10, -8))[-1].tones
    assert phase_error_rad(rig, tone, 10) < 2 * phase_error_rad(rig, alone, 10)


def test_a_sources_own_line_is_not_cancelled_with_its_noise():
    rig = Rig(seconds=4).band(100, 950, 30, 10).tone(500, 30, 5)
    heard = listen(rig)[-1]
    assert len(heard.of_kind("band")) == 1
    assert phase_error_rad(rig, *heard.tones, 30) < 0.05


@pytest.mark.parametrize("spacing_m", [1.0, 2.0])
def test_loud_harmonics_from_endfire_do_not_crowd_out_faint_lines_from_the_side(spacing_m):
    rig = Rig(seconds=3, positions_m=cable(32, 0.15, spacing_m))
    for harmonic in range(2, 14):
        rig.tone(61.3 * harmonic, 90, 5)
    heard = listen(rig.tone(333, 15, -12).tone(581, 15, -12))[-1]
    assert {333, 581} < set(tones_hz(heard))


def test_a_hump_of_correlated_noise_is_no_line():
    rig = Rig(seconds=8)
    for bearing_deg in range(5, 360, 15):
        rig.band(100, 130, bearing_deg, -8)
    assert np.mean([bool(each.tones) for each in listen(rig)]) < 0.05
