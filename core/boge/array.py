"""What is known about a cable before listening: its links and its surveyed elements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from boge.errors import InputError
from boge.typing import Floats, Integers

Shape = Literal["planar", "hanging", "free"]
Motion = Literal["auto", "fixed"]

MAX_ELEMENTS = 10_000
DEFAULT_DEPTH_SIGMA_M = 0.1
# Two references may exceed the cable between them by this many standard errors.
_REACH_SIGMAS = 4.0
# The same for depths, of which there may be thousands.
_DEPTH_SIGMAS = 6.0
# The most that a channel may be stated to differ by, either way.
_MOST_DELAY_S, _MOST_GAIN_DB, _MOST_PHASE_DEG = 1.0, 60.0, 360.0


@dataclass(frozen=True, init=False)
class Reference:
    """An element of known position. `sigma_m` is the standard error of each coordinate."""

    element: int
    position_m: tuple[float, float, float]
    sigma_m: float

    def __init__(self, element: int, position_m: ArrayLike, sigma_m: float = 0.01) -> None:
        if isinstance(element, bool) or not isinstance(element, Integral) or element < 0:
            raise InputError(f"a reference's element must count from 0; got {element!r}")
        position = _finite(position_m, f"position_m of reference element {element}")
        if position.shape not in ((2,), (3,)):
            raise InputError(
                f"position_m of reference element {element} must be [x, y] or [x, y, z]; "
                f"got {position_m!r}"
            )
        sigma = _finite(sigma_m, f"sigma_m of reference element {element}")
        if sigma.ndim or sigma < 0:
            raise InputError(
                f"sigma_m of reference element {element} must be 0 or more; got {sigma_m!r}"
            )
        object.__setattr__(self, "element", int(element))
        object.__setattr__(self, "position_m", (*position.tolist(), 0.0)[:3])
        object.__setattr__(self, "sigma_m", float(sigma))


@dataclass(frozen=True, init=False)
class Array:
    """A flexible line array. Link `i` joins elements `i` and `i + 1`.

    `link_tolerance` is the largest relative departure of a link from its stated length: one
    number, or one for each link. `motion` is "fixed" for a cable that does not move. `depths_m`
    are below z = 0, and NaN where unknown; `depth_sigma_m` is one number, or one for each. Arrays
    are immutable and hashable, and keep their references sorted by element.

    For each element, `channel_delays_s` says how late a sound appears in its channel,
    `channel_gains_db` how much louder, and `channel_phases_deg` how far ahead at every frequency.

    `origin` records the latitude and longitude of x = y = 0. No result depends on it.
    """

    link_lengths_m: tuple[float, ...]
    references: tuple[Reference, ...]
    sound_speed_mps: float
    link_tolerance: float | tuple[float, ...]
    shape: Shape
    motion: Motion
    depths_m: tuple[float, ...] | None
    depth_sigma_m: float | tuple[float, ...]
    channel_delays_s: tuple[float, ...] | None
    channel_gains_db: tuple[float, ...] | None
    channel_phases_deg: tuple[float, ...] | None
    origin: tuple[float, float] | None

    def __init__(
        self,
        link_lengths_m: ArrayLike,
        references: Sequence[Reference],
        sound_speed_mps: float = 1500.0,
        link_tolerance: ArrayLike = 0.02,
        shape: Shape = "planar",
        motion: Motion = "auto",
        depths_m: ArrayLike | None = None,
        depth_sigma_m: ArrayLike = DEFAULT_DEPTH_SIGMA_M,
        channel_delays_s: ArrayLike | None = None,
        channel_gains_db: ArrayLike | None = None,
        channel_phases_deg: ArrayLike | None = None,
        origin: Mapping[str, float] | tuple[float, float] | None = None,
    ) -> None:
        lengths = _checked_lengths(link_lengths_m)
        speed = _finite(sound_speed_mps, "sound_speed_mps")
        if speed.ndim or speed <= 0:
            raise InputError(f"sound_speed_mps must be above 0; got {sound_speed_mps!r}")
        if shape not in ("planar", "hanging", "free"):
            raise InputError(f'shape must be "planar", "hanging" or "free"; got {shape!r}')
        if motion not in ("auto", "fixed"):
            raise InputError(f'motion must be "auto" or "fixed"; got {motion!r}')
        object.__setattr__(self, "link_lengths_m", tuple(lengths.tolist()))
        object.__setattr__(self, "references", _checked_references(references, len(lengths) + 1))
        object.__setattr__(self, "sound_speed_mps", float(speed))
        object.__setattr__(self, "link_tolerance", _checked_tolerance(link_tolerance, len(lengths)))
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "motion", motion)
        object.__setattr__(self, "depths_m", _checked_depths(depths_m, self.elements))
        object.__setattr__(self, "depth_sigma_m", _checked_sigmas(depth_sigma_m, self.elements))
        for name, values, most in (
            ("channel_delays_s", channel_delays_s, _MOST_DELAY_S),
            ("channel_gains_db", channel_gains_db, _MOST_GAIN_DB),
            ("channel_phases_deg", channel_phases_deg, _MOST_PHASE_DEG),
        ):
            object.__setattr__(self, name, _checked_response(values, name, most, self.elements))
        object.__setattr__(self, "origin", None if origin is None else _checked_origin(origin))
        self._check_reach()
        self._check_depths()

    @property
    def elements(self) -> int:
        """The number of elements."""
        return len(self.link_lengths_m) + 1

    def _check_reach(self) -> None:
        along = along_cable_m(self)
        longest = np.cumsum([0.0, *(np.diff(along) * (1 + link_tolerances(self)))])
        elements, positions, sigmas = reference_table(self.references)
        for index, first in enumerate(self.references):
            distances = np.linalg.norm(positions[index:] - positions[index], axis=1)
            reaches = longest[elements[index:]] - longest[first.element]
            survey = _REACH_SIGMAS * np.hypot(sigmas[index:], first.sigma_m)
            for beyond in np.flatnonzero(distances > reaches * (1 + 1e-6) + survey)[:1]:
                second = self.references[index + beyond]
                apart, reach = distances[beyond], reaches[beyond]
                cable = along[second.element] - along[first.element]
                raise InputError(
                    f"references {first.element} and {second.element} are {apart:.3f} m apart, "
                    f"but the cable between them is {cable:.3f} m long ({reach:.3f} m at the "
                    "link tolerance); check their positions, their sigma_m and the link lengths"
                )

    def _check_depths(self) -> None:
        """No two neighbouring depths, the references' included, may outreach the cable."""
        if self.depths_m is None:
            return
        stated = zip(self.depths_m, np.broadcast_to(self.depth_sigma_m, self.elements), strict=True)
        known = [(at, *each, "depths_m") for at, each in enumerate(stated) if np.isfinite(each[0])]
        known += [(r.element, -r.position_m[2], r.sigma_m, "references") for r in self.references]
        longest = np.cumsum([0.0, *(np.array(self.link_lengths_m) * (1 + link_tolerances(self)))])
        for first, second in pairwise(sorted(known)):
            reach_m = longest[second[0]] - longest[first[0]]
            if abs(first[1] - second[1]) > reach_m + _DEPTH_SIGMAS * np.hypot(first[2], second[2]):
                raise InputError(
                    f"{first[3]} put element {first[0]} at a depth of {first[1]:g} m, and "
                    f"{second[3]} element {second[0]} at {second[1]:g} m, with {reach_m:.3g} m of "
                    "cable between them; depths count down from z = 0, and a position's z counts up"
                )


def along_cable_m(array: Array) -> Floats:
    """Each element's stated distance along the cable from element 0."""
    return np.concatenate([[0.0], np.cumsum(array.link_lengths_m)])


def link_tolerances(array: Array) -> Floats:
    """The tolerance of every link."""
    return np.broadcast_to(array.link_tolerance, array.elements - 1).astype(float)


def reference_table(references: Sequence[Reference]) -> tuple[Integers, Floats, Floats]:
    """References as arrays: elements (R,), positions (R, 3) and sigmas (R,)."""
    return (
        np.array([reference.element for reference in references], dtype=np.int64),
        np.array([reference.position_m for reference in references]).reshape(-1, 3),
        np.array([reference.sigma_m for reference in references]),
    )


def _finite(value: ArrayLike, name: str) -> Floats:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric; got {value!r:.80}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite; got {value!r:.80}")
    return numbers


def _checked_origin(origin: Mapping[str, float] | tuple[float, float]) -> tuple[float, float]:
    if isinstance(origin, Mapping):
        origin = origin.get("latitude", math.nan), origin.get("longitude", math.nan)
    degrees = _finite(origin, "origin's latitude and longitude")
    if degrees.shape != (2,) or (np.abs(degrees) > (90, 360)).any():
        raise InputError(f"origin must be (latitude, longitude), in degrees; got {origin!r:.80}")
    latitude, longitude = degrees.tolist()
    return latitude, longitude


def _checked_lengths(link_lengths_m: ArrayLike) -> Floats:
    lengths = _finite(link_lengths_m, "link_lengths_m")
    if lengths.ndim != 1 or not 2 <= len(lengths) < MAX_ELEMENTS:
        raise InputError(
            f"link_lengths_m must list 2 to {MAX_ELEMENTS - 1} lengths; got shape {lengths.shape}"
        )
    if (lengths <= 0).any():
        link = int(np.argmax(lengths <= 0))
        raise InputError(f"link_lengths_m must be above 0; link {link} is {lengths[link]:g} m")
    return lengths


def _checked_tolerance(link_tolerance: ArrayLike, links: int) -> float | tuple[float, ...]:
    tolerance = _finite(link_tolerance, "link_tolerance")
    if tolerance.shape not in ((), (links,)):
        raise InputError(
            f"link_tolerance must be one number, or one for each of the {links} links; "
            f"got {tolerance.size}"
        )
    if (tolerance < 0).any() or (tolerance > 2).any():
        raise InputError("link_tolerance is a fraction of a link's length, from 0 to 2")
    return tuple(tolerance.tolist()) if tolerance.ndim else float(tolerance)


def _checked_depths(depths_m: ArrayLike | None, elements: int) -> tuple[float, ...] | None:
    if depths_m is None:
        return None
    try:
        depths = np.asarray(depths_m, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"depths_m must be numeric; got {depths_m!r:.80}") from None
    if depths.shape != (elements,) or np.isinf(depths).any():
        raise InputError(
            f"depths_m must give each of the {elements} elements a finite depth, or nan where it "
            f"is unknown; got {depths.size} values"
        )
    # Tuples compare by identity first, so with one NaN object equal arrays stay equal.
    return tuple(math.nan if math.isnan(each) else each for each in depths.tolist())


def _checked_sigmas(depth_sigma_m: ArrayLike, elements: int) -> float | tuple[float, ...]:
    sigmas = _finite(depth_sigma_m, "depth_sigma_m")
    if sigmas.shape not in ((), (elements,)) or (sigmas < 0).any():
        raise InputError(
            f"depth_sigma_m must be 0 or more: one number, or one for each of the {elements} "
            f"elements; got {depth_sigma_m!r:.80}"
        )
    return tuple(sigmas.tolist()) if sigmas.ndim else float(sigmas)


def _checked_response(
    values: ArrayLike | None, name: str, most: float, elements: int
) -> tuple[float, ...] | None:
    if values is None:
        return None
    numbers = _finite(values, name)
    if numbers.shape != (elements,):
        raise InputError(
            f"{name} must list one number for each of the {elements} elements; got {numbers.size}"
        )
    for element in np.flatnonzero(np.abs(numbers) > most)[:1]:
        raise InputError(
            f"{name} must be within ±{most:g}; element {element} has {numbers[element]:g}"
        )
    return tuple(numbers.tolist())


def _checked_references(references: Sequence[Reference], elements: int) -> tuple[Reference, ...]:
    if not all(isinstance(reference, Reference) for reference in references):
        raise InputError("references must be boge.Reference objects")
    ordered = tuple(sorted(references, key=lambda reference: reference.element))
    if len(ordered) < 2:
        raise InputError(
            f"references must hold at least two elements of known position (three or more tell "
            f"left from right); got {len(ordered)}"
        )
    if ordered[-1].element >= elements:
        raise InputError(
            f"references name element {ordered[-1].element}, but the {elements} elements "
            f"count from 0 to {elements - 1}"
        )
    for first, second in pairwise(ordered):
        if first.element == second.element:
            raise InputError(f"references name element {first.element} twice")
    return ordered
