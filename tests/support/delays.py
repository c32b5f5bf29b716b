"""Chains of links, the wavefronts that they would hear, and the search run on those."""

import numpy as np

import boge
from boge.estimation.fits import fit_of
from boge.estimation.inference import Sound, solutions_for
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.solve.validation import judge
from boge.estimation.task import Task
from boge.frontend.sounds import Delays


def rms(values):
    return float(np.sqrt(np.sum(np.square(values)) / len(values)))


def chain(angles_rad):
    """Links of 1 m at these angles from east."""
    flat = np.cumsum([0, *np.exp(1j * angles_rad)])
    return np.column_stack([flat.real, flat.imag, np.zeros(len(flat))])


def bend(rng, elements=64):
    along = np.linspace(-0.5, 0.5, elements - 1)
    return chain(0.7 * along + 0.15 * np.sin(9 * along + rng.uniform(0, 6)))


def surveyed(truth, rng, sigma_m=0.02, elements=None, speed_mps=1500.0):
    elements = elements or (0, len(truth) // 2, len(truth) - 1)
    return boge.Array(
        link_lengths_m=np.linalg.norm(np.diff(truth, axis=0), axis=1),
        references=[
            boge.Reference(each, truth[each] + [*rng.normal(0, sigma_m, 2), 0.0], sigma_m)
            for each in elements
        ],
        sound_speed_mps=speed_mps,
        link_tolerance=0.002,
    )


def paths_m(truth, bearing_deg, range_m, elevation_deg=0.0):
    bearing, elevation = np.radians([bearing_deg, elevation_deg])
    toward = np.array([np.sin(bearing), np.cos(bearing), np.tan(elevation)]) * np.cos(elevation)
    return np.linalg.norm(truth.mean(axis=0) + range_m * toward - truth, axis=1)


def front_of(array, delays_s, sigma_s, centre_hz, sound=0):
    delays = Delays(
        sound=sound,
        kind="band",
        sample=0,
        delays_s=delays_s - np.nanmean(delays_s),
        sigma_s=np.full(len(delays_s), sigma_s),
        low_hz=centre_hz / 2,
        high_hz=1.5 * centre_hz,
        centre_hz=centre_hz,
        outright=True,
        snr=1.0,
        power=1.0,
    )
    return Wavefront.of_delays(delays, np.cumsum([0, *array.link_lengths_m]), array.sound_speed_mps)


def heard(
    array,
    truth,
    rng,
    bearing_deg,
    range_m=1500.0,
    *,
    elevation_deg=0.0,
    centre_hz=1200.0,
    sound=0,
    strays=0,
    gaps=0,
    understated=1.0,
):
    """Delays good to 10 µs, of which `strays` are a period out and `gaps` are missing."""
    delays_s = paths_m(truth, bearing_deg, range_m, elevation_deg) / array.sound_speed_mps
    delays_s += rng.normal(0, 1e-5, len(truth))
    odd = rng.permutation(len(truth))
    delays_s[odd[:strays]] += rng.choice([-1, 1], strays) / centre_hz
    delays_s[odd[strays : strays + gaps]] = np.nan
    return front_of(array, delays_s, 1e-5 / understated, centre_hz, sound)


def line(array, truth, rng, bearing_deg, frequency_hz, *, elevation_deg=0.0, sound=0):
    k = 2 * np.pi * frequency_hz / array.sound_speed_mps
    values = np.exp(-1j * k * paths_m(truth, bearing_deg, 1500.0, elevation_deg))
    values += rng.normal(0, 0.05, (len(truth), 2)) @ [1, 1j]
    along_m = np.cumsum([0, *array.link_lengths_m])
    return Wavefront(sound, k, values, np.full(len(truth), 2 * 0.05**2), along_m)


def fit_to(array, fronts, with_solution=False):
    """As a full run of the service searches."""
    task = Task(array, Survey(array.references), None).tempered_for(fronts)
    sound, generator = Sound(ranked(fronts)), np.random.default_rng(0)
    verdict = judge(task, solutions_for(task, sound, generator, simple_models=False))
    return (fit_of(task, verdict), verdict.best) if with_solution else fit_of(task, verdict)
