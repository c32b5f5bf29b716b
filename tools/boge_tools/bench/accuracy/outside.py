"""Trials built on other people's data, which `boge bench --data DIR` points to."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from boge.array import Array, Reference
from boge.typing import Complexes, Floats
from boge_tools.bench.trials import Trial, exact_array, sector_about
from boge_tools.simulator import shapes
from boge_tools.simulator.snapshots import observe, source_position_m
from boge_tools.simulator.space import bearing_between, distances_m
from boge_tools.simulator.waveguide import Waveguide

_SHELF = Waveguide(depth_m=213.0)
_SHELF_SOURCE_DEPTH_M = 54.0

_AIR_SPEED_MPS = 343.0
_ROOM_SPACING_M = 0.03
_ROOM_SOURCES_M = {5: (0.623, 0.442, 0.0), 7: (0.900, 0.097, 0.0)}
_ROOM_TONES_HZ = tuple(np.linspace(1100.0, 4200.0, 8).round().tolist())


def swellex_shape(seed: int, table: Path, frequency_hz: float | tuple[float, ...]) -> Trial:
    """The approximate North array on the bed of a simulated waveguide: 100 snapshots at 10 dB.

    The source is 0.7 to 2 km away, within 50° of broadside on either side.
    """
    rng = np.random.default_rng(seed)
    plan = np.loadtxt(table, delimiter=",", usecols=(3, 4))
    positions = np.column_stack([plan, np.full(len(plan), -_SHELF.depth_m)])
    broadside_deg = bearing_between(positions[0], positions[-1]) + rng.choice([-90, 90])
    bearing_deg = float(broadside_deg + rng.uniform(-50, 50)) % 360
    range_m = rng.uniform(700, 2000)
    source = source_position_m(positions, bearing_deg, range_m)
    source[2] = -_SHELF_SOURCE_DEPTH_M
    heard = [
        observe(rng, _SHELF.field(positions, source, tone_hz), snr_db=10.0, count=100)
        for tone_hz in np.atleast_1d(frequency_hz)
    ]
    return Trial(
        array=exact_array(positions, (0, 13, 26), _SHELF.water_speed_mps),
        snapshots=np.array(heard) if isinstance(frequency_hz, tuple) else heard[0],
        frequency_hz=frequency_hz,
        sector_deg=sector_about(broadside_deg, 120.0),
        positions_m=positions,
        bearing_deg=bearing_deg,
        range_m=range_m,
    )


def bent_room_array(seed: int, folder: Path) -> Trial:
    """Measured responses of a straight array, each delayed as if the array were bent.

    The echoes and the microphones' mismatch are real. The bend and noise at 0 dB are added.
    """
    rng = np.random.default_rng(seed)
    number = list(_ROOM_SOURCES_M)[seed % 2]
    responses = _room_responses(folder / f"rir_source_{number}.wav")
    source = np.array(_ROOM_SOURCES_M[number])
    links = np.full(responses.shape[1] - 1, _ROOM_SPACING_M)
    measured_at = shapes.placed(shapes.straight(links), heading_deg=0.0)
    draw = shapes.smooth if seed // 2 % 2 else shapes.arc_sinusoid
    positions = shapes.placed(draw(rng, links), heading_deg=0.0)
    positions += measured_at.mean(axis=0) - positions.mean(axis=0)
    delays_s = (distances_m(positions, source) - distances_m(measured_at, source)) / _AIR_SPEED_MPS
    fields = responses * np.exp(-2j * np.pi * np.outer(_ROOM_TONES_HZ, delays_s))
    return Trial(
        array=exact_array(positions, (0, 15, 31), _AIR_SPEED_MPS),
        snapshots=np.array([observe(rng, field, snr_db=0.0, count=1000) for field in fields]),
        frequency_hz=_ROOM_TONES_HZ,
        sector_deg=(0.0, 180.0),
        positions_m=positions,
        bearing_deg=bearing_between(positions.mean(axis=0), source),
        range_m=math.dist(positions.mean(axis=0), source),
    )


def towed_sea_data(seed: int, archive: Path) -> Trial:
    """MAPEX2000: one snapshot a tone from near endfire. Its positions are nominal, not true.

    The data state no phase convention, so odd seeds conjugate them. The first two seeds use
    every tone, and later ones a random few.
    """
    rng = np.random.default_rng(seed)
    with np.load(archive) as data:
        tones_hz, pressure, along = data["freq_hz"], data["pressure"], data["nominal_x_m"]
    count = len(tones_hz) if seed < 2 else rng.choice([1, 3, 8])
    chosen = np.sort(rng.choice(len(tones_hz), count, replace=False))
    positions: Floats = np.outer(along, [1.0, 0.0, 0.0])
    guessed = [Reference(e, positions[e], 1.0) for e in (0, len(along) // 2, len(along) - 1)]
    return Trial(
        array=Array(np.diff(along), guessed),
        snapshots=(pressure.conj() if seed % 2 else pressure)[chosen, :, None],
        frequency_hz=tuple(tones_hz[chosen].tolist()),
        sector_deg=None,
        positions_m=positions,
        bearing_deg=math.nan,
    )


@cache
def _room_responses(path: Path) -> Complexes:
    impulses, rate_hz = soundfile.read(path)
    times_s = np.arange(len(impulses)) / rate_hz
    return np.asarray(np.exp(-2j * np.pi * np.outer(_ROOM_TONES_HZ, times_s)) @ impulses)
