"""Noise, and a source's waveform as each element hears it: at the time that the sound left."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from numpy.typing import NDArray

from boge.typing import Complexes, Floats, Integers
from boge_tools.simulator.snapshots import complex_noise
from boge_tools.simulator.sources import Band, Cavitation, Line, Source
from boge_tools.simulator.transients import Pulses

Samples = NDArray[np.float32]
Gains = Floats | Complexes

_POOL_POINTS = 2**22
_LOOP_POINTS = 2**20
# Points to a cycle of the band's top, so that linear interpolation errs by less than -35 dB.
_OVERSAMPLING = 16
_WANDER_TERMS = 8
_WANDER_PERIODS_S = (10.0, 60.0)
# The anti-aliasing filter's pass and stop edges, as shares of the sample rate.
_FILTER_EDGES = (0.4, 0.5)
_RINGING_SAMPLES = 64


class WhiteNoise:
    """Gaussian noise of unit power, independent between channels and between time steps.

    Each time step is a slice of one large pool, from a random place. That is ten times faster
    than drawing every sample, and correlates channels by less than 0.001.
    """

    def __init__(self, rng: Generator, channels: int) -> None:
        pool = rng.standard_normal(_POOL_POINTS, np.float32)
        self._rng = rng
        self._slices = sliding_window_view(pool - pool.mean(), channels)

    def draw(self, count: int) -> Samples:
        """The next (count, channels) values."""
        return np.asarray(self._slices[self._rng.integers(len(self._slices), size=count)])


class Wave(Protocol):
    """What a source sends out."""

    rms: float
    """Over the noise's."""

    def between(self, first_s: Floats, last_s: Floats, count: int, gains: Gains) -> Samples | None:
        """(count, elements) values, from each `first_s` up to its `last_s`; None for silence.

        `gains` scale a waveform of unit power. A complex one turns the phase of every frequency.
        """


class ToneWave:
    """A line."""

    def __init__(self, rng: Generator, line: Line) -> None:
        self._line = line
        self._offset_cycles = rng.uniform()
        self.rms = 10 ** (line.level_db / 20)
        terms = _WANDER_TERMS if line.wander_hz else 0
        self._wander_rates = math.tau / rng.uniform(*_WANDER_PERIODS_S, terms)
        self._wander_phases = rng.uniform(0, math.tau, terms)

    def between(self, first_s: Floats, last_s: Floats, count: int, gains: Gains) -> Samples:
        """As `Wave.between`."""
        first, last = self._cycles(first_s), self._cycles(last_s)
        # Whole cycles are dropped in double precision, so single precision serves for months.
        start = math.tau * ((first + self._offset_cycles) % 1.0) + np.angle(gains)
        step = (math.tau * (last - first) / count).astype(np.float32)
        values: Samples = np.arange(count, dtype=np.float32)[:, None] * step
        values += start.astype(np.float32)
        np.cos(values, out=values)
        values *= np.float32(math.sqrt(2.0))
        values *= np.abs(gains).astype(np.float32)
        return values

    def _cycles(self, times_s: Floats) -> Floats:
        cycles = self._line.cycles(times_s)
        if self._line.wander_hz:
            swings = np.sin(times_s[:, None] * self._wander_rates + self._wander_phases)
            each_hz = self._line.wander_hz * math.sqrt(2 / _WANDER_TERMS)
            cycles += swings @ (each_hz / self._wander_rates)
        return cycles


class NoiseWave:
    """A band of noise, read from a loop that lasts 65,536 cycles of the band's top."""

    def __init__(self, rng: Generator, band: Band) -> None:
        self._rate_hz = _OVERSAMPLING * band.high_hz
        frequencies = np.fft.rfftfreq(_LOOP_POINTS, 1 / self._rate_hz)
        loop = np.fft.irfft(complex_noise(rng, len(frequencies)) * band.amplitudes(frequencies))
        if isinstance(band, Cavitation):
            blades = round(band.blade_rate_hz * _LOOP_POINTS / self._rate_hz)
            turns = np.linspace(0, blades, _LOOP_POINTS, endpoint=False) + rng.uniform()
            loop *= 1 + band.modulation * np.cos(math.tau * turns)
        self._loop = _Loop(loop / loop.std())
        self.rms = 10 ** (band.level_db / 20)

    def between(self, first_s: Floats, last_s: Floats, count: int, gains: Gains) -> Samples:
        """As `Wave.between`."""
        points = np.linspace(first_s * self._rate_hz, last_s * self._rate_hz, count, endpoint=False)
        return self._loop.read(points, gains)


class PulseWave:
    """Transients, through the recorder's anti-aliasing filter."""

    def __init__(self, pulses: Pulses, sample_rate_hz: float) -> None:
        self._pulses = pulses
        self._rate_hz = _OVERSAMPLING * sample_rate_hz / 2
        duration_s = pulses.transient.duration_s
        # Room for the filter's ringing, and for the tails that a reflection's phase shift adds.
        self._lead_s = duration_s / 2 + _RINGING_SAMPLES / sample_rate_hz
        self._points = 2 ** math.ceil(math.log2((duration_s + 2 * self._lead_s) * self._rate_hz))
        sent = pulses.transient.pressure(np.arange(self._points) / self._rate_hz - self._lead_s)
        frequencies = np.fft.rfftfreq(self._points, 1 / self._rate_hz)
        passed = np.interp(frequencies / sample_rate_hz, _FILTER_EDGES, [1.0, 0.0])
        pulse = np.fft.irfft(np.fft.rfft(sent) * np.sin(np.pi / 2 * passed) ** 2)
        self._loop = _Loop(pulse / math.sqrt(np.sum(pulse**2) / (duration_s * self._rate_hz)))
        self.rms = 10 ** (pulses.transient.level_db / 20)

    def between(self, first_s: Floats, last_s: Floats, count: int, gains: Gains) -> Samples | None:
        """As `Wave.between`."""
        first_s, last_s = first_s + self._lead_s, last_s + self._lead_s
        heard = None
        length_s = self._points / self._rate_hz
        for start_s in self._pulses.starts_s(first_s.min() - length_s, last_s.max()):
            points = self._rate_hz * (np.linspace(first_s, last_s, count, endpoint=False) - start_s)
            pulse = self._loop.read(points, gains) * ((points >= 0) & (points < self._points))
            heard = pulse if heard is None else heard + pulse
        return heard


class _Loop:
    """A periodic waveform, a power of two long, that is interpolated between its points."""

    def __init__(self, values: Floats) -> None:
        self._values = values.astype(np.float32)
        self._slopes = np.roll(self._values, -1) - self._values

    @cached_property
    def _quadrature(self) -> "_Loop":
        """The Hilbert transform."""
        return _Loop(np.fft.irfft(-1j * np.fft.rfft(self._values)))

    def read(self, points: Floats, gains: Gains) -> Samples:
        whole = np.floor(points)
        index = whole.astype(np.int64) & (len(self._values) - 1)
        fraction = (points - whole).astype(np.float32)
        values = self._at(index, fraction) * gains.real.astype(np.float32)
        if gains.imag.any():
            values -= self._quadrature._at(index, fraction) * gains.imag.astype(np.float32)
        return values

    def _at(self, index: Integers, fraction: Samples) -> Samples:
        return np.asarray(self._values.take(index) + fraction * self._slopes.take(index))


def waves_of(rng: Generator, source: Source, sample_rate_hz: float) -> list[Wave]:
    """All that a source sends out."""
    waves: list[Wave] = [ToneWave(rng, line) for line in source.lines]
    if source.band:
        waves.append(NoiseWave(rng, source.band))
    if source.pulses:
        waves.append(PulseWave(source.pulses, sample_rate_hz))
    return waves
