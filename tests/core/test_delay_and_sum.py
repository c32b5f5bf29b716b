"""Beams against waveforms that are known at every instant."""

import numpy as np
import pytest

from boge.signal.delay_and_sum import TaperedFrames, delay_and_sum
from boge.signal.responses import Responses

RATE_HZ, HOP, ELEMENTS, STEPS = 1000.0, 200, 40, 2000
RNG = np.random.default_rng(0)
TONES_HZ, PHASES = RNG.uniform(30, 450, 20), RNG.uniform(0, 7, 20)
TIMES_S = np.arange(STEPS) / RATE_HZ


def wave(times_s, phases_rad=0.0):
    return sum(
        np.cos(2 * np.pi * hz * times_s + phase + phases_rad)
        for hz, phase in zip(TONES_HZ, PHASES, strict=True)
    )


def beam(samples, leads_at, signs=None, responses=None, kept=(slice(0, STEPS),)):
    frames, out = TaperedFrames(HOP, ELEMENTS), np.zeros(3 * STEPS)
    signs = np.ones(ELEMENTS) if signs is None else signs
    cut = [frame for part in kept for frame in frames.add(part.start, samples[part])]
    for centre, frame in [*cut, *frames.flush()]:
        pieces = delay_and_sum(
            frame, RATE_HZ, signs, responses or Responses.ideal(ELEMENTS), leads_at(centre)[None]
        )
        for _, start, values in pieces:
            out[STEPS + centre - HOP + start :][: len(values)] += values
    return out[STEPS : 2 * STEPS]


@pytest.mark.parametrize("most_lead_s", [0.01, 0.5])
def test_the_wave_comes_out_as_it_passed_the_centroid(most_lead_s):
    leads_s = np.linspace(-most_lead_s, most_lead_s, ELEMENTS)
    errors = Responses(*RNG.normal(0, [[3], [40], [0.002]], (3, ELEMENTS)))
    signs = RNG.choice([-1.0, 0.0, 1.0], ELEMENTS)
    samples = wave(TIMES_S[:, None] + leads_s - errors.delays_s, np.radians(errors.phases_deg))
    samples *= np.where(signs, signs, 1e6) * 10 ** (errors.gains_db / 20)
    samples[:, np.flatnonzero(signs)[0]] = np.nan
    error = (beam(samples, lambda _: leads_s, signs, errors) - wave(TIMES_S))[700:-700]
    assert error.std() < 1e-4 * wave(TIMES_S).std()


def test_a_jump_in_the_steering_makes_no_click():
    samples = np.cos(2 * np.pi * 100 * TIMES_S)[:, None].repeat(ELEMENTS, axis=1)
    out = beam(samples, lambda centre: np.full(ELEMENTS, 0.0043 * (centre > 1000)))
    powers = np.abs(np.fft.rfft(out * np.hanning(STEPS))) ** 2
    away = np.abs(np.fft.rfftfreq(STEPS, 1 / RATE_HZ) - 100) > 50
    assert powers[away].sum() < 1e-6 * powers.sum()


def test_gaps_of_any_length_keep_their_place():
    kept = (slice(30, 310), slice(315, 600), slice(1250, 1900))
    expected = np.zeros(STEPS)
    for part in kept:
        expected[part] = wave(TIMES_S[part])
    samples = wave(TIMES_S)[:, None].repeat(ELEMENTS, axis=1)
    assert beam(samples, lambda _: np.zeros(ELEMENTS), kept=kept) == pytest.approx(
        expected, abs=1e-4
    )
