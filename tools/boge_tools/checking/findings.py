"""What follows from a layout's geometry alone."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from boge.array import Array, along_cable_m, link_tolerances
from boge.conventions import bearing_of, in_sector, wrap_bearing
from boge.geometry.nominal import nominal_shape
from boge.geometry.plane import reference_plane, references_in_line
from boge.typing import Floats, Sector
from boge_service.config import Config
from boge_tools.checking.wording import listed, metres

# A uniform line's half-power beam width at broadside, in wavelengths over its length.
_BEAM_WIDTH_RAD = 0.886
_AIR_MPS, _WATER_MPS = (300, 370), (1400, 1600)
_LOOSE_TOLERANCE = 0.5
# A span whose ends are nearer than this share of its cable is more likely mistyped than coiled.
_LEAST_CHORD = 0.5


def axis_deg(array: Array) -> float:
    """The bearing along which the array is longest."""
    return float(bearing_of(_level_axes(array)[1][0])) % 180


def doubts(config: Config) -> Iterator[str]:
    """Settings that are allowed, but are more often a slip."""
    array = config.array.model
    if not any(low <= array.sound_speed_mps <= high for low, high in (_AIR_MPS, _WATER_MPS)):
        yield (
            f"array.sound_speed_mps is {array.sound_speed_mps:g}: water carries sound at about "
            "1500 m/s, and air at 343"
        )
    if (tolerance := np.median(link_tolerances(array))) >= _LOOSE_TOLERANCE:
        yield f"array.link_tolerance is a fraction: {tolerance:g} means {tolerance:.0%}"
    along = along_cable_m(array)
    for first, second in pairwise(array.references):
        apart_m = math.dist(first.position_m, second.position_m)
        cable_m = along[second.element] - along[first.element]
        if apart_m < _LEAST_CHORD * cable_m:
            yield (
                f"references {first.element} and {second.element} are {metres(apart_m)} apart, "
                f"with {metres(cable_m)} of cable between them; are the positions in metres?"
            )
            break


def strengths(config: Config, tones_hz: Sequence[float]) -> Iterator[str]:
    """What the layout can tell."""
    array = config.array.model
    yield "the cable's bends, from one source that is well off its axis"
    if not references_in_line(array.references):
        yield "left from right, since the references are not in a line"
    elif not _sector_holds_mirror_images(config.signal.sector_deg, axis_deg(array)):
        yield "left from right, but only by trusting that every source is in signal.sector_deg"
    wavelength_m, aperture_m = array.sound_speed_mps / max(tones_hz), _aperture_m(array)
    if aperture_m > wavelength_m:
        beam_deg = math.degrees(_BEAM_WIDTH_RAD * wavelength_m / aperture_m)
        yield (
            f"bearing, with a beam {beam_deg:.2g}° wide at broadside at {max(tones_hz):g} Hz; "
            f"sources within {metres(2 * aperture_m**2 / wavelength_m)} are in the near field"
        )


def limits(config: Config, tones_hz: Sequence[float]) -> Iterator[str]:
    """What the layout cannot tell, and what would mend that."""
    array = config.array.model
    axis = axis_deg(array)
    if references_in_line(array.references):
        if _sector_holds_mirror_images(config.signal.sector_deg, axis):
            yield (
                "left from right: the references are in a line, so the shape's mirror image fits "
                "as well and peaks are marked ambiguous; add a reference off that line, or keep "
                "signal.sector_deg to one side of it"
            )
        yield "a source at broadside apart from electrical hum, while the cable is straight"
    endfire_deg = round(axis) % 180
    yield f"the shape from a source near endfire ({endfire_deg}° or {endfire_deg + 180}°)"
    yield _depth(array)
    first, last = array.references[0].element, array.references[-1].element
    ends = [(0, first - 1), (last + 1, array.elements - 1)]
    if free := [f"{start} to {end}" for start, end in ends if end - start >= 1]:
        yield (
            f"the free ends (elements {' and '.join(free)}) as well as the rest: errors grow "
            "beyond the outermost references"
        )
    if deaf := sorted({each.element for each in array.references} & set(config.array.excluded)):
        yield f"the sound at excluded references ({listed(deaf)}); their positions are still used"
    yield from _wavelength_limits(array, tones_hz)


def _wavelength_limits(array: Array, tones_hz: Sequence[float]) -> Iterator[str]:
    aliasing_hz = array.sound_speed_mps / (2 * float(np.median(array.link_lengths_m)))
    if aliased := [tone for tone in tones_hz if tone > aliasing_hz * 1.001]:
        yield (
            f"each link's angle beyond doubt at {listed(aliased)} Hz: above {aliasing_hz:.4g} Hz a "
            "link is longer than half a wavelength, so rival shapes and bearings fit one tone; "
            "several tones, or a narrow signal.sector_deg, settle it"
        )
    if _aperture_m(array) <= array.sound_speed_mps / max(tones_hz):
        yield (
            f"a useful bearing at {max(tones_hz):g} Hz: from above, the array is "
            f"{metres(_aperture_m(array))} across, which is less than a wavelength"
        )


def _depth(array: Array) -> str:
    if array.shape == "hanging":
        return "depth from the sound: it comes from the catenary between each pair of references"
    if array.shape == "free":
        known = 0 if array.depths_m is None else int(np.isfinite(array.depths_m).sum())
        return (
            "the whole shape from one direction: it takes sources from two, one of them steep, or "
            f"array.depths_m, which gives {known} of the {array.elements}; the rest stays in sigma"
        )
    tilt_deg = math.degrees(math.acos(min(reference_plane(array.references).axes[2, 2], 1.0)))
    plane = f"a plane tilted by {tilt_deg:.2g}°" if tilt_deg else "a level plane"
    return (
        f"depth from the sound: the cable is taken to lie in {plane} through the references; if "
        'it sags between them, set array.shape = "hanging", and on an uneven bottom, "free"'
    )


def _level_axes(array: Array) -> tuple[Floats, Floats]:
    """The nominal shape from above, about its centroid, and its long and short directions."""
    level = nominal_shape(array)[0][:, :2]
    level = level - level.mean(axis=0)
    return level, np.linalg.svd(level, full_matrices=False)[2]


def _aperture_m(array: Array) -> float:
    level, axes = _level_axes(array)
    return float(np.ptp(level @ axes[0]))


def _sector_holds_mirror_images(sector_deg: Sector | None, axis: float) -> bool:
    off_axis = np.arange(1.0, 180.0)
    sides = (in_sector(wrap_bearing(axis + sign * off_axis), sector_deg) for sign in (1, -1))
    return bool(np.logical_and(*sides).any())
