from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from boge.frontend.lines.faint import FaintTones
from boge.signal.snapshots import SampleRing
from support.cables import Cable

RATE_HZ, TONE_HZ, ELEMENTS = 1000.0, 300.0, 32
HEALTH = SimpleNamespace(
    usable=np.ones(ELEMENTS, bool), signs=np.ones(ELEMENTS), variances=np.ones(ELEMENTS)
)


def found_hz(samples, motion="fixed"):
    """The line's frequency at each hop, or NaN."""
    ring, array = SampleRing(RATE_HZ, ELEMENTS), Cable.drawn(0, ELEMENTS).array(motion=motion)
    tones, frequencies_hz = FaintTones(array, [TONE_HZ], ring, count()), []
    for _ in ring.fill(0, samples):
        tones.listen(HEALTH)
        frequencies_hz.append(next((each.frequency_hz for each in tones.besides([])), np.nan))
        assert not tones.besides(frequencies_hz[-1:])
    return np.array(frequencies_hz)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).standard_normal((int(seconds * RATE_HZ), ELEMENTS))


def line(frequencies_hz, snr_db):
    """The SNR is of one element's snapshot, whose noise bandwidth is 3.75 Hz."""
    amplitude = np.sqrt(2 * 10 ** (snr_db / 10) * 3.75 / (RATE_HZ / 2))
    phases = 2 * np.pi * np.cumsum(frequencies_hz) / RATE_HZ
    return amplitude * np.cos(phases[:, None] + 0.7 * np.arange(ELEMENTS))


def test_a_line_that_is_off_and_wanders_is_followed_until_it_stops():
    frequencies_hz = TONE_HZ + 1.7 + np.sin(np.arange(80 * RATE_HZ) / RATE_HZ / 10)
    samples = noise(130)
    samples[: len(frequencies_hz)] += line(frequencies_hz, -8.0)
    found = found_hz(samples)
    assert np.abs(found[200:400] - frequencies_hz[::200][200:400]).max() < 0.6
    assert np.isnan(found[-50:]).all()
    assert np.isnan(found_hz(samples[:50_000], "auto")).all()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda white: white,
        lambda white: lfilter([1.0], [1.0, -0.9], white, axis=1),
        lambda white: white + 3 * lfilter([1.0], [1.0, -0.95], white[:, :1], axis=0),
    ],
    ids=["white", "correlated", "common and coloured"],
)
def test_noise_is_no_line(spoil):
    assert np.isnan(found_hz(spoil(noise(150)))).all()
