import numpy as np
import pytest

import boge
from support.cables import rms
from support.frontend import make_diffuse, pulse
from support.listening import Rig, cable


def error_m(fit, positions_m):
    return rms(np.linalg.norm(fit.positions_m - positions_m, axis=1))


def calibrated(rig, **options):
    return boge.calibrate_samples(rig.config.array.model, rig.samples, rig.rate_hz, **options)


SOUNDS = {
    "line": lambda rig: rig.tone(500, 20, 0),
    "band": lambda rig: rig.band(150, 900, 20, 3),
    "one pulse, then silence": lambda rig: pulse(rig, 0.7, 20, peak=100),
}


@pytest.mark.parametrize("motion", ["auto", "fixed"])
@pytest.mark.parametrize("sound", SOUNDS)
def test_it_finds_its_own_sound(sound, motion):
    rig = SOUNDS[sound](Rig(seconds=3, array={"motion": motion}))
    fit = calibrated(rig, excluded=[5])
    assert fit.status == "calibrated"
    assert error_m(fit, rig.positions_m) < min(0.03, 3 * rms(fit.sigma_m))
    assert rms(fit.sigma_m) < 0.08
    assert fit.bearing_deg == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(
    ("size", "rate_hz"), [(100.0, 20.0), (0.02, 100_000.0)], ids=["seismic", "ultrasonic"]
)
def test_the_same_scene_gives_the_same_shape_at_any_scale(size, rate_hz):
    rig = Rig(seconds=2 if size > 1 else 60, positions_m=cable(12)).band(150, 900, 20, 10)
    positions_m = size * rig.positions_m
    references = [boge.Reference(e, positions_m[e], 0.01 * size) for e in (0, 5, 11)]
    fit = boge.calibrate_samples(boge.Array([size] * 11, references), rig.samples, rate_hz)
    assert fit.status == "calibrated"
    assert error_m(fit, positions_m) < 0.03 * size


def test_noise_is_held_with_the_cause():
    fit = calibrated(make_diffuse(Rig(seconds=4), 3))
    assert (fit.status, fit.reason) == ("held", "no line, band or transient stands above the noise")


def test_a_short_recording_says_so():
    fit = calibrated(Rig(seconds=0.5).tone(500, 20))
    assert fit.reason == "the recording is too short: it lasts 0.5 s, and 0.8 s are needed"


def test_sound_longer_than_the_cable_is_not_called_hum():
    rig = Rig(positions_m=cable(8, 0.8)).tone(11, 20, 10)
    snapshots = rig.windows()[-1].tones[0].snapshots
    for fit in calibrated(rig), boge.calibrate(rig.config.array.model, snapshots, 11.0):
        assert fit.status == "held"
        assert "too low in frequency" in fit.reason


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cause"),
    [
        (np.zeros((32, 900)), 100, "transpose"),
        (np.zeros((900, 32), complex), 100, "boge.calibrate"),
        ([[1.0], [1.0, 2.0]], 100, "one array"),
        (np.zeros((900, 32)), 0, "sample_rate_hz"),
        (np.zeros((900, 32)), "fast", "sample_rate_hz"),
    ],
)
def test_bad_input_is_named(samples, rate_hz, cause):
    with pytest.raises(boge.InputError, match=cause):
        boge.calibrate_samples(Rig().config.array.model, samples, rate_hz)
