"""What the channels carry that comes from no point source: ambient noise, snaps and strum."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.special import j1

from boge.errors import InputError
from boge.typing import Floats
from boge_tools.simulator.sources import Band, Line
from boge_tools.simulator.space import distances_m
from boge_tools.simulator.waveforms import Samples

Field = Literal["independent", "isotropic", "wind", "common"]

_LEAST_BLOCK = 2048
# A block this many times the sound's passage along the array keeps 93 % of the ends' coherence.
_BLOCK_IN_TRANSITS = 8
_MOST_MIXING_BYTES = 2**30
_SNAP_SAMPLES = 8


@dataclass(frozen=True)
class Ambient:
    """Gaussian noise, with a coherence between elements d apart that `field` sets.

    `independent`: none. `isotropic`: sin(kd) / kd. `wind`: 2 J1(kd) / kd, from dipoles all over
    the surface, for a level cable. `common`: 1, as for electrical pick-up.
    """

    band: Band
    field: Field


@dataclass(frozen=True)
class Snaps:
    """Snapping shrimp, each so near one hydrophone that no other hears it."""

    rate_hz: float
    """On each channel."""
    least_peak_db: float = 20.0
    """Over the noise's rms."""
    tail_index: float = 1.5
    """Of the peaks' Pareto distribution. Below 2 their variance is infinite."""


@dataclass(frozen=True)
class Strum:
    """Vibration that travels along the cable from element 0, or towards it at a negative speed."""

    lines: tuple[Line, ...]
    speed_mps: float


class AmbientNoise:
    """Blocks of noise, mixed at each frequency by the coherence's square root, and overlapped."""

    def __init__(
        self, rng: Generator, ambient: Ambient, positions_m: Floats, rate_hz: float, speed: float
    ) -> None:
        self._rng, self._elements = rng, len(positions_m)
        self._channels = 1 if ambient.field == "common" else self._elements
        passage = rate_hz / speed * float(np.linalg.norm(np.ptp(positions_m, axis=0)))
        size = 2 ** math.ceil(math.log2(max(_LEAST_BLOCK, _BLOCK_IN_TRANSITS * passage)))
        frequencies = np.fft.rfftfreq(size, 1 / rate_hz)
        amplitudes = ambient.band.amplitudes(frequencies)
        amplitudes[[0, -1]] = 0.0
        self._bins = np.flatnonzero(amplitudes)
        if not len(self._bins):
            raise InputError(f"{ambient.band} holds no frequency of a {size}-point block")
        scale = 10 ** (ambient.band.level_db / 20) * size / (2 * np.linalg.norm(amplitudes))
        self._amplitudes = (scale * amplitudes[self._bins, None, None]).astype(np.float32)
        self._mixing = _mixing(ambient.field, positions_m, frequencies[self._bins] / speed)
        # The squares of two half-overlapped sine windows add to 1, so the power is steady.
        self._window = np.sin(np.pi * (np.arange(size)[:, None] + 0.5) / size).astype(np.float32)
        self._ready: Samples = np.zeros((0, self._channels), np.float32)
        self._tail = self._block()[size // 2 :]

    def draw(self, count: int) -> Samples:
        """The next (count, elements) values."""
        while len(self._ready) < count:
            head, tail = np.split(self._block(), 2)
            self._ready, self._tail = np.concatenate([self._ready, self._tail + head]), tail
        drawn, self._ready = self._ready[:count], self._ready[count:]
        return np.broadcast_to(drawn, (count, self._elements))

    def _block(self) -> Samples:
        parts = self._rng.standard_normal((len(self._bins), self._channels, 2), np.float32)
        if self._mixing is not None:
            parts = self._mixing @ parts
        spectrum = np.zeros((len(self._window) // 2 + 1, self._channels), np.complex64)
        spectrum[self._bins] = (self._amplitudes * parts).view(np.complex64)[..., 0]
        return np.asarray(fft.irfft(spectrum, axis=0) * self._window)


def _mixing(field: Field, positions_m: Floats, cycles_per_m: Floats) -> Samples | None:
    if field in ("independent", "common"):
        return None
    shape = len(cycles_per_m), len(positions_m), len(positions_m)
    if 4 * math.prod(shape) > _MOST_MIXING_BYTES:
        raise InputError(
            f"{field} noise on {len(positions_m)} elements would take over "
            f"{_MOST_MIXING_BYTES >> 30} GiB; narrow its band, or use fewer elements"
        )
    apart_m = distances_m(positions_m[:, None], positions_m)
    mixing = np.empty(shape, np.float32)
    for index, each in enumerate(cycles_per_m):
        kd = np.maximum(math.tau * each * apart_m, 1e-9)
        powers, modes = np.linalg.eigh(2 * j1(kd) / kd if field == "wind" else np.sin(kd) / kd)
        mixing[index] = modes * np.sqrt(np.maximum(powers, 0.0)) @ modes.T
    return mixing


class SnapNoise:
    """Poisson arrivals of a click that rings for a few samples, as a recorder's filter makes it."""

    def __init__(self, rng: Generator, snaps: Snaps, elements: int, rate_hz: float) -> None:
        self._rng, self._snaps = rng, snaps
        self._chance = snaps.rate_hz / rate_hz
        self._tail: Samples = np.zeros((_SNAP_SAMPLES, elements), np.float32)

    def draw(self, count: int) -> Samples:
        """The next (count, elements) values."""
        rng, elements = self._rng, self._tail.shape[1]
        samples = np.concatenate([self._tail, np.zeros((count, elements), np.float32)])
        number = rng.poisson(self._chance * count * elements)
        least = 10 ** (self._snaps.least_peak_db / 20)
        peaks = least * (1 + rng.pareto(self._snaps.tail_index, (number, 1)))
        steps = np.arange(_SNAP_SAMPLES)
        clicks = peaks * np.exp(-steps / 1.5) * np.cos(rng.uniform(1, 2.5, (number, 1)) * steps)
        starts, channels = (rng.integers(most, size=(number, 1)) for most in (count, elements))
        np.add.at(samples, (starts + steps, channels), clicks)
        self._tail = samples[count:]
        return samples[:count]
