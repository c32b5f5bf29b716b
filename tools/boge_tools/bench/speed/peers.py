"""One MUSIC row from boge and from the Python beamforming libraries, behind one signature."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

import boge
from boge.typing import Complexes, Floats

Spectrum = Callable[[Complexes], Floats]
"""From (elements, n) snapshots to a level at each bearing."""
Prepare = Callable[[Floats, float, Floats], Spectrum]
"""From positions, frequency and bearings, doing whatever the library lets be done only once."""

_SPEED_MPS = 1500.0


def _boge(positions_m: Floats, frequency_hz: float, bearings_deg: Floats) -> Spectrum:
    return lambda snapshots: boge.music(snapshots, positions_m, frequency_hz, bearings_deg)


def _pyroomacoustics(positions_m: Floats, frequency_hz: float, bearings_deg: Floats) -> Spectrum:
    from pyroomacoustics.doa import MUSIC

    # It sorts its azimuths, which run anticlockwise from east.
    azimuths = np.radians(90.0 - bearings_deg) % (2 * np.pi)
    order = np.argsort(np.argsort(azimuths))
    # The shortest transform that has the tone as a bin, so that no time goes on other bins.
    finder = MUSIC(positions_m.T, 4 * frequency_hz, 4, c=_SPEED_MPS, azimuth=np.sort(azimuths))

    def spectrum(snapshots: Complexes) -> Floats:
        finder.locate_sources(np.repeat(snapshots[:, None], 3, axis=1), freq_bins=[1])
        return np.asarray(finder.grid.values[order])

    return spectrum


def _arlpy(positions_m: Floats, frequency_hz: float, bearings_deg: Floats) -> Spectrum:
    from arlpy import bf

    directions = np.column_stack([np.radians(90.0 - bearings_deg), np.zeros(len(bearings_deg))])
    delays = bf.steering_plane_wave(positions_m, _SPEED_MPS, directions)
    return lambda snapshots: np.asarray(bf.music(snapshots, frequency_hz, delays))


LIBRARIES: dict[str, Prepare] = {
    "boge": _boge,
    "pyroomacoustics": _pyroomacoustics,
    "arlpy": _arlpy,
}


def is_installed(library: str) -> bool:
    """Whether a library can be timed here."""
    return find_spec(library) is not None
