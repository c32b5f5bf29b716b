import numpy as np
import pytest

from support.cables import rms
from support.frontend import errors_m, listen, make_diffuse, pulse
from support.listening import Rig, cable


def chain(angles_deg, link_m):
    steps = link_m * np.exp(1j * np.radians(angles_deg))
    points = np.cumsum([0, *steps])
    return np.column_stack([points.real, points.imag, 0 * points.real])


@pytest.mark.parametrize("level_db", [-8, 5, 30])
def test_a_band_gives_its_delays_with_their_true_error(level_db):
    rig = Rig().band(150, 900, 25, level_db)
    (band,) = listen(rig)[-1].delays
    assert (band.kind, band.outright) == ("band", True)
    assert (band.low_hz, band.high_hz) == pytest.approx((190, 860), abs=70)
    error_m, sigma_m = rms(errors_m(rig, band, 25)), 1500 * rms(band.sigma_s)
    assert error_m < 1.5 * sigma_m
    assert sigma_m < max(3 * error_m, 0.004)


@pytest.mark.parametrize(
    "positions_m",
    [chain([50, -50] * 8, 4.0), chain([0] * 6 + [90] * 6, 3.0), cable(24, 2.5), cable(400, 0.2, 3)],
    ids=["zigzag", "corner", "horseshoe", "longer than a hop"],
)
def test_delays_need_no_smooth_cable_nor_a_short_one(positions_m):
    rig = Rig(seconds=4, positions_m=positions_m).band(150, 900, 40, 0)
    (band,) = listen(rig)[-1].of_kind("band")
    assert np.abs(errors_m(rig, band, 40)).max() < 0.1


def test_three_sources_at_once_keep_their_numbers_and_a_loud_one_hides_none():
    rig = Rig(seconds=3).band(100, 950, 90, 25).band(200, 900, 20, 0).band(150, 700, 325, -2)
    heard = listen(rig)
    for band, bearing_deg in zip(heard[-1].of_kind("band"), (90, 20, 325), strict=True):
        assert rms(errors_m(rig, band, bearing_deg)) < 0.05
    assert len({band.sound for each in heard for band in each.of_kind("band")}) == 3


def test_dead_deaf_and_reversed_channels_get_no_delay():
    rig = Rig().band(150, 900, 25, 3)
    rig.samples[:, 4], rig.samples[:, 20] = 0.0, 1.7 * rig.rng.standard_normal(len(rig.samples))
    rig.samples[:, 9] *= -1
    (band,) = listen(rig)[-1].delays
    assert np.flatnonzero(np.isnan(band.delays_s)).tolist() == [4, 9, 20]
    assert np.nanmax(np.abs(errors_m(rig, band, 25))) < 0.05


def test_a_narrow_band_says_that_its_whole_periods_are_in_doubt():
    (band,) = listen(Rig().band(580, 660, 25, -5))[-1].delays
    assert not band.outright
    assert band.centre_hz == pytest.approx(620, abs=12)


@pytest.mark.parametrize("at_s", [1.0, 1.05, 1.1, 1.15, 1.198])
def test_a_pulse_is_one_transient_wherever_the_hop_ends_and_no_channel_is_blamed(at_s):
    rig = pulse(Rig(), at_s, 50, peak=300)
    heard = listen(rig)
    (transient,) = heard[-1].delays
    assert transient.kind == "transient"
    assert transient.sample / rig.rate_hz == pytest.approx(at_s, abs=0.01)
    assert rms(errors_m(rig, transient, 50)) < 0.02
    assert not any(each.left_out for each in heard)


def test_a_transient_gives_its_first_arrival_and_not_a_blend_with_its_echo():
    rig = pulse(pulse(Rig(), 1.0, 50, peak=60), 1.025, 47, peak=50)
    (transient,) = listen(rig)[-1].delays
    assert rms(errors_m(rig, transient, 50)) < 0.03


@pytest.mark.parametrize("elements", [8, 40])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_diffuse_noise_is_no_source(elements, dimensions):
    rig = make_diffuse(Rig(seconds=6, positions_m=cable(elements)), dimensions)
    assert not any(each.delays or each.tones for each in listen(rig))


def test_noise_common_to_all_channels_is_named_and_hides_no_source():
    rig = Rig()
    rig.samples += 3 * rig.rng.standard_normal((len(rig.samples), 1))
    heard = listen(rig)
    assert not any(each.delays for each in heard)
    assert heard[-1].silence == "only noise common to all channels is heard"
    (band,) = listen(rig.band(150, 900, 25, 0))[-1].delays
    assert rms(errors_m(rig, band, 25)) < min(0.05, 2 * 1500 * rms(band.sigma_s))


@pytest.mark.parametrize("level_db", [-10, 20])
def test_a_line_that_starts_and_stops_is_no_transient(level_db):
    rig = Rig(seconds=4)
    rig.tone(500, 20, level_db, on=rig.during(1.03, 2.77))
    assert not any(each.delays for each in listen(rig))


def test_a_ping_at_broadside_does_not_make_a_source_of_common_noise():
    rig = Rig(seconds=6)
    rig.samples += 2 * rig.rng.standard_normal((len(rig.samples), 1))
    heard = listen(pulse(rig, 2.0, 0, peak=300))
    assert not any(each.kind == "band" for each in heard[-1].delays)
