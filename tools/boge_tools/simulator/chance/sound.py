"""Random water, noise and sources. Frequencies are drawn for 1 m links, and scaled."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from boge_tools.simulator.background import Ambient, Field, Snaps, Strum
from boge_tools.simulator.boundaries import Bottom
from boge_tools.simulator.chance.draws import log_uniform, one_of
from boge_tools.simulator.medium import Fluctuation
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Band, Cavitation, Line, Source, Track, steaming
from boge_tools.simulator.transients import Chirp, Implosion, Pulses

REFLECTIONS = ("none", "surface", "surface and bottom")
NOISES = ("white", "coloured", "diffuse", "electrical", "snaps", "strum")
SOUNDS = ("lines", "band", "lines and band", "chirps", "implosions")

_DURATION_S = 12.0
_SPARSE_DURATION_S = 18.0
# Mixing a diffuse field takes time as the cube of the elements.
_MOST_DIFFUSE_ELEMENTS = 100


def with_water(rng: Generator, scene: Scenario, reflections: str) -> Scenario:
    """With one of the `REFLECTIONS`, refraction, and half the time a loss of coherence."""
    spacing_m = scene.array.link_lengths_m[0]
    depth_m = log_uniform(rng, 2, 200) - scene.cable(0.0)[:, 2].min()
    bottom = Bottom(depth_m, rng.uniform(1550, 1800), rng.uniform(1.5, 2.0), bounces=1)
    fluctuation = Fluctuation(
        spacing_m * log_uniform(rng, 0.01, 0.1),
        spacing_m * log_uniform(rng, 20, 200),
        log_uniform(rng, 2, 20),
    )
    return replace(
        scene,
        surface=reflections != "none",
        bottom=bottom if reflections == "surface and bottom" else None,
        gradient_per_s=rng.uniform(-0.05, 0.02),
        fluctuation=fluctuation if rng.random() < 0.5 else None,
    )


def noises_for(scene: Scenario) -> list[str]:
    """Those of the `NOISES` that are quick to simulate on this array."""
    few = scene.array.elements <= _MOST_DIFFUSE_ELEMENTS
    return [noise for noise in NOISES if few or noise != "diffuse"]


def with_noise(rng: Generator, scene: Scenario, noise: str) -> Scenario:
    """With one of the `NOISES` besides the white."""
    scale, level_db = 1 / scene.array.link_lengths_m[0], rng.uniform(-5, 8)
    match noise:
        case "coloured" | "diffuse":
            band = Band(0, 1500 * scale, level_db, -5, knee_hz=rng.uniform(50, 500) * scale)
            diffuse: tuple[Field, ...] = ("wind", "isotropic")
            field = one_of(rng, diffuse) if noise == "diffuse" else "independent"
            return replace(scene, ambient=(Ambient(band, field),))
        case "electrical":
            mains_hz = one_of(rng, (50, 60))
            hum = tuple(Line(mains_hz * n, level_db - 2 * n) for n in (1, 3, 5))
            common = Ambient(Band(0, scene.sample_rate_hz / 2, level_db - 10), "common")
            return replace(scene, ambient=(common,), hum=hum)
        case "snaps":
            return replace(scene, snaps=Snaps(log_uniform(rng, 1, 20)))
        case "strum":
            first_hz = rng.uniform(8, 30)
            lines = tuple(Line(first_hz * n, level_db + 4 - 2 * n) for n in range(1, 4))
            return replace(scene, strum=Strum(lines, rng.uniform(30, 120)))
    return scene


def with_sources(rng: Generator, scene: Scenario, sounds: list[str]) -> Scenario:
    """With a source for each of these `SOUNDS`, and long enough to hear them."""
    sparse = set(sounds) <= {"chirps", "implosions"}
    scene = replace(scene, duration_s=_SPARSE_DURATION_S if sparse else _DURATION_S)
    return replace(scene, sources=tuple(_source(rng, scene, sound) for sound in sounds))


def _source(rng: Generator, scene: Scenario, sound: str) -> Source:
    scale, track = 1 / scene.array.link_lengths_m[0], _track(rng, scene)
    low_hz = scale * log_uniform(rng, 80, 500)
    high_hz = min(low_hz * log_uniform(rng, 2, 10), 1600 * scale)
    if sound == "chirps":
        chirp = Chirp(low_hz, high_hz, log_uniform(rng, 0.03, 0.3), rng.uniform(0, 20))
        return Source(track, pulses=Pulses(chirp, rng.uniform(0, 2), rng.uniform(1, 4)))
    if sound == "implosions":
        implosion = Implosion(rng.uniform(0.003, 0.008) / scale, rng.uniform(15, 35))
        return Source(track, pulses=Pulses(implosion, rng.uniform(0, 3), rng.uniform(3, 7)))
    level_db, wander = rng.uniform(-22, 0), one_of(rng, (0.0, 0.0003, 0.001))
    tones_hz = [scale * log_uniform(rng, 120, 1000) for _ in range(rng.integers(1, 5))]
    lines = tuple(Line(hz, level_db + rng.uniform(-3, 3), wander_hz=wander * hz) for hz in tones_hz)
    band = Cavitation(low_hz, high_hz, rng.uniform(-12, 10), rng.uniform(-6, 0), rng.uniform(6, 16))
    return Source(track, lines if "lines" in sound else (), band if "band" in sound else None)


def _track(rng: Generator, scene: Scenario) -> Track:
    """On any bearing and course, beyond the array's ends. Most are near the surface."""
    centre_m = scene.cable(0.0).mean(axis=0)
    deepest_m = 8.0 if rng.random() < 0.75 else -centre_m[2]
    above_m = np.array([centre_m[0], centre_m[1], -rng.uniform(3, deepest_m)])
    range_m = log_uniform(rng, 100 + sum(scene.array.link_lengths_m), 5000)
    bearing_deg, course_deg = rng.uniform(0, 360, 2)
    return steaming(above_m, bearing_deg, range_m, course_deg, rng.uniform(0, 8))
