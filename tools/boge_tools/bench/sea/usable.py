"""Whether a scene's sound could locate its elements, judged from the truth alone."""

import math

import numpy as np

from boge.typing import Floats
from boge_tools.simulator.propagation import Propagation
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Source

USABLE_SPACINGS = 0.1
"""The most that a usable source leaves: λ / 20 at half-wavelength spacing."""
_LISTENING_S = 1.0
_FREQUENCIES = 256


def has_usable_source(scene: Scenario) -> bool:
    """Whether any source's `sideways_bound_m` is within `USABLE_SPACINGS`."""
    limit_m = USABLE_SPACINGS * float(np.mean(scene.array.link_lengths_m))
    return any(sideways_bound_m(scene, source) <= limit_m for source in scene.sources)


def sideways_bound_m(scene: Scenario, source: Source) -> float:
    """The Cramér-Rao bound on an element's level position across the chord, in mid-scene.

    It is for one second of the source, or one transient, as all its paths add up at the elements,
    in the white and ambient noise. A frequency counts as far as the whole array can hear it.
    """
    time_s, speed_mps = scene.duration_s / 2, scene.array.sound_speed_mps
    positions_m = scene.cable(time_s)
    paths = Propagation(np.random.default_rng(0), scene, source).paths(
        positions_m, positions_m, time_s, time_s
    )
    hz, energies, cells = _spectrum(source, scene.sample_rate_hz)
    field = np.sum([g * np.exp(1j * math.tau * np.outer(hz, sent)) for sent, _, g in paths], axis=0)
    snr = energies * np.mean(np.abs(field) ** 2, axis=1) / _noise_density(scene, hz)
    in_beam = len(positions_m) * snr / cells
    information = np.sum(2 * snr * (math.tau * hz / speed_mps) ** 2 * in_beam / (1 + in_beam))
    chord = _unit(positions_m[-1] - positions_m[0])
    ray = _unit(source.track(np.array([time_s]))[0] - positions_m.mean(axis=0))
    across = (ray - (ray @ chord) * chord)[:2]
    return float(1 / np.sqrt(information * (across @ across)))


def _spectrum(source: Source, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies, the energy at each, and the time-bandwidth cells that it is spread over."""
    parts = [
        (line.frequency_hz, _power(line.level_db) * _LISTENING_S, 1.0) for line in source.lines
    ]
    hz, step_hz = np.linspace(0, rate_hz / 2, _FREQUENCIES, endpoint=False, retstep=True)
    spread = []
    if band := source.band:
        spread.append((band.amplitudes(hz) ** 2, band.level_db, _LISTENING_S))
    if source.pulses:
        sent = source.pulses.transient
        times_s = np.arange(0, sent.duration_s, 1 / (4 * rate_hz))
        waves = np.exp(-1j * math.tau * np.outer(hz, times_s))
        spread.append((np.abs(waves @ sent.pressure(times_s)) ** 2, sent.level_db, sent.duration_s))
    for shape, level_db, seconds in spread:
        energies = _power(level_db) * seconds * shape / shape.sum()
        parts += [(f, energy, step_hz * seconds) for f, energy in zip(hz, energies, strict=True)]
    frequencies_hz, energies, cells = np.array(parts).T
    return frequencies_hz, energies, cells


def _noise_density(scene: Scenario, hz: Floats) -> Floats:
    """Per hertz, where the white noise has unit power."""
    top_hz = scene.sample_rate_hz / 2
    density = np.ones(len(hz))
    for band in (ambient.band for ambient in scene.ambient):
        mean = np.mean(band.amplitudes(np.linspace(0, top_hz, _FREQUENCIES)) ** 2)
        density += _power(band.level_db) * band.amplitudes(hz) ** 2 / mean
    return density / top_hz


def _power(level_db: float) -> float:
    return 10 ** (level_db / 10)


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))
