"""Each compiled kernel of the broadband path against its formula in NumPy."""

import numpy as np
import pytest

from boge.signal import delay_kernels as kernels
from boge.signal.sample_kernels import tapered_channels
from boge.signal.steering import Looks, delay_beam_shares, power, section_beams

CHANNELS, BANDS, WIDTH = 11, 3, 7
RNG = np.random.default_rng(0)
HERTZ = (100 + 2.5 * np.arange(BANDS * WIDTH)).astype("f4")
WEIGHTS = RNG.uniform(size=len(HERTZ)).astype("f4")
DELAYS_S = RNG.uniform(-0.05, 0.05, CHANNELS)
PLANES = RNG.standard_normal((2, len(HERTZ), CHANNELS), "f4")
VALUES = (PLANES[0] + 1j * PLANES[1]).T


def advanced(delays_s):
    return np.exp(2j * np.pi * np.outer(delays_s, HERTZ))


def pooled(values):
    return (values * WEIGHTS).reshape(*values.shape[:-1], BANDS, WIDTH).sum(axis=-1)


@pytest.mark.parametrize("steps", [16, 18, 50])
@pytest.mark.parametrize("parity", [0, 1])
def test_a_ring_is_tapered_from_its_oldest_sample(steps, parity):
    samples, first = RNG.standard_normal((steps, 5), "f4"), parity * steps // 2
    taper, out = np.arange(1, steps + 1, dtype="f4"), np.full((2, steps), np.nan, "f4")
    tapered_channels(samples, first, np.array([3, 0], np.uint32), taper, out)
    assert np.array_equal(out, np.roll(samples, -first, axis=0).T[[3, 0]] * taper)


def test_cross_powers_are_those_of_the_aligned_channels():
    halves, aligned = np.array([0] * 5 + [-1] + [1] * 5), VALUES * advanced(DELAYS_S)
    crossed, own, beams = kernels.cross_powers(PLANES, HERTZ, WEIGHTS, BANDS, DELAYS_S, halves)
    sums = np.array([aligned[halves == half].sum(axis=0) for half in (0, 1)])
    assert beams[:, 0] + 1j * beams[:, 1] == pytest.approx(sums, abs=1e-3)
    assert crossed == pytest.approx(pooled(aligned * sums[:, None].conj()), abs=1e-3)
    assert own == pytest.approx(pooled(power(VALUES)), abs=1e-3)


def test_a_wave_is_taken_out_only_where_it_has_gain():
    wave, gains = VALUES[0].copy(), RNG.standard_normal((CHANNELS, BANDS)) * [1j + 1, 0, 1]
    real, imag = kernels.without_wave(PLANES, HERTZ, DELAYS_S, wave, gains)
    expected = VALUES - wave * advanced(-DELAYS_S) * np.repeat(gains, WIDTH, axis=1)
    assert pytest.approx(expected, abs=1e-3) == (real + 1j * imag).T


def test_the_last_of_many_looks_is_as_exact_as_the_first():
    cosines, spectra = np.linspace(-1, 1, 201), kernels.by_channel(PLANES, np.arange(len(HERTZ)))
    found = kernels.beam_powers(spectra, HERTZ, WEIGHTS, BANDS, DELAYS_S, cosines)
    beams = np.array([(VALUES * advanced(each * DELAYS_S)).sum(axis=0) for each in cosines])
    assert found == pytest.approx(pooled(power(beams)), rel=2e-3)


def test_a_band_is_steered_as_each_of_its_frequencies_would_be():
    positions_m, turns = RNG.uniform(-9, 9, (CHANNELS, 3)), 100 * DELAYS_S
    looks = Looks.towards(np.arange(0.0, 360, 7), 3.0, 0.01, 5.0)
    factors, sections = np.linspace(0.4, 1.6, 4), [1, 1, 2, 3]
    found = delay_beam_shares(positions_m, looks, turns, factors, sections)
    for shares, factor, parts in zip(found, factors, sections, strict=True):
        wave = np.exp(-2j * np.pi * factor * turns)[:, None] / np.sqrt(CHANNELS)
        beams = section_beams(positions_m, looks.scaled(factor), wave, parts)
        assert shares == pytest.approx(power(beams).sum(axis=(0, 1)), abs=1e-4)
