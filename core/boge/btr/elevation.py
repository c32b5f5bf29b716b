"""A focus for a sound that the calibration has not used."""

import math
from collections.abc import Sequence

import numpy as np

from boge.btr.aperture import AMBIGUOUS_RESPONSE, Layout
from boge.btr.focus import FittedFocus, Located, looks_at
from boge.signal.steering import Looks, beam_powers, power, section_beams
from boge.typing import Complexes

# An array this many wavelengths high loses 0.4 dB of a source 30° up, if it is steered level.
_LEVEL_WAVELENGTHS = 1 / 3
_LOWEST_SINE, _HIGHEST_SINE = -0.7, 0.98
_STEP_BEAMS = 0.7
_MOST_LOOKS = 6000
_ZOOM = np.linspace(-1, 1, 9)
# A wavefront that is a source's own to half a radian rms leaves this share in its beam.
_SAME_SOURCE_SHARE = 0.78


def same_source(
    layout: Layout, frequency_hz: float, vector: Complexes, known: Sequence[Located]
) -> Located | None:
    """The known source whose wavefront this is, if there is one."""
    if not known:
        return None
    beams = beam_powers(layout.positions_m, looks_at(known, frequency_hz), vector[:, None])[0]
    matching = beams > _SAME_SOURCE_SHARE * len(vector) * power(vector).sum()
    return known[int(matching.argmax())] if matching.any() else None


def searched_focus(layout: Layout, wavelength_m: float, vector: Complexes) -> FittedFocus | None:
    """The far source, at any elevation, whose beam holds this wavefront.

    None if none does, or if the array is so nearly level that it need not be steered upwards.
    """
    if layout.height_m < _LEVEL_WAVELENGTHS * wavelength_m or not (
        layout.is_sharp(wavelength_m) or layout.is_upright
    ):
        return None
    # The steps in bearing, in radians, and in the elevation's sine. Sections have wider beams.
    steps = _STEP_BEAMS * wavelength_m / np.array([layout.length_m, layout.height_m])
    spans = np.array([math.tau, _HIGHEST_SINE - _LOWEST_SINE])
    sections = min(math.ceil(math.sqrt(np.prod(spans / steps) / _MOST_LOOKS)), len(vector) // 2)
    steps = np.clip(steps * sections, spans / _MOST_LOOKS**0.75, spans / 16)
    bearings, sines = np.arange(0, math.tau, steps[0]), np.arange(_LOWEST_SINE, 1, steps[1])
    for parts in (sections, math.ceil(sections / 4), 1):
        bearings, sines = (each.ravel() for each in np.meshgrid(bearings, sines))
        elevations_deg = np.degrees(np.arcsin(np.clip(sines, _LOWEST_SINE, _HIGHEST_SINE)))
        looks = Looks.towards(np.degrees(bearings), wavelength_m, 0.0, elevations_deg)
        powers = power(section_beams(layout.positions_m, looks, vector[:, None], parts)).sum(axis=0)
        best = int(powers.argmax())
        bearing_deg = math.degrees(bearings[best]) % 360.0
        bearings, sines = bearings[best] + steps[0] * _ZOOM, sines[best] + steps[1] * _ZOOM
        steps /= 4
    # A mooring's bend is not yet known when it is not sharp, and costs its beam more.
    if powers.max() < AMBIGUOUS_RESPONSE * power(vector).sum() * layout.is_sharp(wavelength_m):
        return None
    return FittedFocus(bearing_deg, float(elevations_deg[best]), 0.0, layout.sound_speed_mps)
