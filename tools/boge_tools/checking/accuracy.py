"""The accuracy that a layout allows, by the Cramér-Rao bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from boge.array import Array, Reference, link_tolerances
from boge.bound import best_extra_reference, cramer_rao_bound
from boge.conventions import bearing_difference, sector_span
from boge.errors import InputError
from boge.geometry.nominal import nominal_shape
from boge.typing import Floats, Integers
from boge_service.config import Config
from boge_tools.checking.findings import axis_deg
from boge_tools.checking.wording import listed, metres

# The bound costs the cube of the number of elements, so a longer array is thinned to this many.
_MOST_ELEMENTS = 400
_OFF_BROADSIDE_DEG = (0, 30, 60, 80)
_BEARINGS_IN_SECTOR = 5
# One source leaves a free cable half unseen, so two are supposed, at this many times its depth.
_SECOND_SOURCE_DEG, _FREE_RANGE = 120.0, 2.0
# A gain below this share of the bound is not worth a survey.
_WORTHWHILE = 0.05
_LIMITS = {
    "frequency_hz": (1e-3, 1e8),
    "bearing_deg": (-360, 360),
    "range_m": (1e-3, math.inf),
    "snr_db": (-60, 60),
    "snapshots": (1, 10**6),
}


@dataclass(frozen=True)
class Source:
    """The source that the bound supposes. None leaves a choice to the configuration."""

    frequency_hz: float | None = None
    bearing_deg: float | None = None
    range_m: float | None = None
    snr_db: float = 0.0
    snapshots: int = 1000

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                option = name.replace("_", "-")
                raise InputError(f"--{option} must be from {low:g} to {high:g}; got {value}")

    def tones_hz(self, config: Config) -> tuple[float, ...]:
        """Failing any other, one tone whose wavelength is three links."""
        if self.frequency_hz:
            return (self.frequency_hz,)
        suited_hz = config.array.sound_speed_mps / (3 * np.median(config.array.link_lengths_m))
        audible_hz = min(suited_hz, (config.signal.sample_rate_hz or math.inf) / 4)
        return config.signal.tones_hz or (float(f"{audible_hz:.2g}"),)

    def bearings_deg(self, config: Config) -> list[float]:
        """Across the sector or, with none, from broadside towards endfire."""
        if self.bearing_deg is not None:
            return [self.bearing_deg % 360]
        start, width = sector_span(config.signal.sector_deg)
        if width == 360:
            broadside = round(axis_deg(config.array.model)) - 90
            return [(broadside + off) % 360 for off in _OFF_BROADSIDE_DEG]
        return list(np.linspace(start, start + width, _BEARINGS_IN_SECTOR) % 360)


def accuracy(config: Config, source: Source) -> Iterator[str]:
    """The bound at each bearing, and where one more reference would lower it most."""
    whole = config.array.model
    positions_m, nominal_sigma_m = nominal_shape(whole)
    yield f"from the references alone: about {metres(_rms(nominal_sigma_m))} rms"
    array, kept = thinned(whole)
    tones_hz = source.tones_hz(config)
    free, depth_m = whole.shape == "free", max(-float(positions_m[:, 2].mean()), 0.0)
    range_m = source.range_m or (_FREE_RANGE * depth_m if free and depth_m else math.inf)
    # A source that is nearer than the surface cannot be at it.
    elevation_deg = math.degrees(math.asin(depth_m / range_m)) if range_m > depth_m else 0.0
    turns_deg = np.array([0.0, _SECOND_SOURCE_DEG][: 1 + free])
    yield (
        "by the Cramér-Rao bound, for the nominal shape and "
        + (
            f"two sources, the second {_SECOND_SOURCE_DEG:g}° clockwise, "
            if free
            else "one source "
        )
        + (f"at {metres(range_m)}" if math.isfinite(range_m) else "far off")
        + (f", at the surface and {elevation_deg:.0f}° up" if elevation_deg >= 1 else "")
        + ", with "
        f"{source.snapshots} snapshots at {listed(tones_hz)} Hz and {source.snr_db:g} dB for each "
        "element and snapshot"
        + (f" (estimated from {len(kept)} of the elements):" if array is not whole else ":")
    )
    layout = (array, positions_m[kept], tones_hz)
    scene: dict[str, Any] = {
        "snr_db": source.snr_db,
        "snapshots": source.snapshots,
        "range_m": range_m,
        "elevation_deg": elevation_deg * (elevation_deg >= 1),
        "excluded": np.flatnonzero(np.isin(kept, config.array.excluded)).tolist(),
    }
    try:
        bounds = {
            at: cramer_rao_bound(*layout, at + turns_deg, **scene)
            for at in source.bearings_deg(config)
        }
    except np.linalg.LinAlgError:
        yield "the bound cannot be computed: the lengths, errors and wavelength differ too widely"
        return
    yield from _table(bounds, kept, axis_deg(whole))
    yield "the bound assumes no smoothness, so a smooth cable may do better; echoes make it worse"
    if len(array.references) < array.elements:
        bearing = min(bounds, key=lambda at: _rms(bounds[at]))
        sigma_m = float(np.median([each.sigma_m for each in whole.references]))
        element, bound = best_extra_reference(
            *layout, bearing + turns_deg, **scene, sigma_m=sigma_m
        )
        before_m, after_m = _rms(bounds[bearing]), _rms(bound)
        yield (
            f"one more reference would help most at element {kept[element]}: surveyed to "
            f"{metres(sigma_m)}, it takes the bound at {bearing:.0f}° from {metres(before_m)} to "
            f"{metres(after_m)}"
            + (", which is little" if after_m > (1 - _WORTHWHILE) * before_m else "")
        )


def _table(bounds: dict[float, Floats], elements: Integers, axis: float) -> Iterator[str]:
    yield f"    {'bearing':>9}{'off broadside':>16}{'rms':>13}{'worst':>13}{'at element':>13}"
    for bearing, bound in bounds.items():
        off_deg = abs(abs(float(bearing_difference(bearing, axis))) - 90)
        yield (
            f"    {bearing:>8.0f}°{off_deg:>15.0f}°{metres(_rms(bound)):>13}"
            f"{metres(bound.max()):>13}{elements[bound.argmax()]:>13}"
        )


def thinned(array: Array) -> tuple[Array, Integers]:
    """An array of fewer, longer links that stretch as the real ones do, and its elements."""
    if array.elements <= _MOST_ELEMENTS:
        return array, np.arange(array.elements)
    references = [array.references[at] for at in _spread(len(array.references))]
    kept = np.union1d(_spread(array.elements), [each.element for each in references])
    lengths_m = np.array(array.link_lengths_m)
    merged_m = np.add.reduceat(lengths_m, kept[:-1])
    slack_m = np.sqrt(np.add.reduceat((lengths_m * link_tolerances(array)) ** 2, kept[:-1]))
    moved = [
        Reference(int(np.searchsorted(kept, each.element)), each.position_m, each.sigma_m)
        for each in references
    ]
    thinned = Array(
        merged_m,
        moved,
        array.sound_speed_mps,
        slack_m / merged_m,
        array.shape,
        depths_m=None if array.depths_m is None else np.array(array.depths_m)[kept],
        depth_sigma_m=np.broadcast_to(array.depth_sigma_m, array.elements)[kept],
    )
    return thinned, kept


def _spread(count: int) -> Integers:
    return np.linspace(0, count - 1, min(count, _MOST_ELEMENTS)).round().astype(np.int64)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
