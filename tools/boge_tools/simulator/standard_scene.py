"""Draws the standard scene, which the sea scenarios vary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from boge.array import Array, Reference
from boge.typing import Floats
from boge_tools.simulator import cables, shapes
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Cavitation, Line, Source, Track, steaming

DURATION_S = 40.0
SHIP_RANGE_M = 1500.0
SHIP_SPEED_MPS = 5.0
_SHIP_DEPTH_M = 5.0
_REFERENCE_SIGMA_M = 0.02
_LINK_TOLERANCE = 0.002
# Three references in a line fix neither the cable's plane nor its mirror image.
_LEAST_BOW_M = 2.0


@dataclass(frozen=True)
class Draw:
    """A standard scene, and what its variants need to add to it."""

    rng: Generator
    scene: Scenario
    broadside_deg: float
    """On the ship's side."""
    bearing_deg: float
    """Of the ship, as it passes."""

    @property
    def ship(self) -> Source:
        """The one with three lines."""
        return self.scene.sources[0]

    @property
    def centre_m(self) -> Floats:
        """The elements' centroid."""
        return np.asarray(self.scene.cable(0.0).mean(axis=0))

    def hearing(self, *sources: Source) -> Scenario:
        """The scene with these sources alone."""
        return replace(self.scene, sources=sources)

    def passing(self, off_ship_deg: float, range_m: float) -> Track:
        """Another track, by its bearing from the ship's and its level range."""
        return _passing(self.rng, self.centre_m, self.bearing_deg + off_ship_deg, range_m)

    def second_ship(self, off_ship_deg: float, range_m: float = SHIP_RANGE_M) -> Source:
        """A ship to either side of the first, with three lines of its own."""
        track = self.passing(self.rng.choice([-1, 1]) * off_ship_deg, range_m)
        return Source(track, _lines(self.rng))

    def cavitation(self, level_db: float, slope_db_per_octave: float = 0.0) -> Cavitation:
        """A propeller's noise from 150 to 1500 Hz."""
        return Cavitation(150, 1500, level_db, slope_db_per_octave, self.rng.uniform(6, 16))

    def relaid(self, positions_m: Floats) -> "Draw":
        """With the cable lying elsewhere, and surveyed there."""
        elements = [reference.element for reference in self.scene.array.references]
        references = surveyed(self.rng, positions_m, elements)
        array = replace(self.scene.array, references=references)
        return replace(
            self, scene=replace(self.scene, array=array, cable=cables.still(positions_m))
        )


def draw_standard(
    seed: int,
    shape: Callable[[Generator, Floats], Floats] = shapes.bend,
    elements: int = 64,
    spacing_m: float = 1.0,
    *,
    depth_m: float = 40.0,
    range_m: float = SHIP_RANGE_M,
) -> Draw:
    """A level cable with three references, and a ship that passes near broadside."""
    rng, cable_rng = np.random.default_rng(seed).spawn(2)
    stated_m = np.full(elements - 1, spacing_m)
    links_m = stated_m * (1 + _LINK_TOLERANCE * cable_rng.uniform(-1, 1, elements - 1))
    middle = (elements - 1) // 2
    level = shape(cable_rng, links_m)
    while abs(level[middle, 1]) < _LEAST_BOW_M:
        level = shape(cable_rng, links_m)
    heading_deg = rng.uniform(0, 360)
    positions = shapes.placed(level, heading_deg, (0.0, 0.0, -depth_m))
    references = surveyed(rng, positions, (0, middle, elements - 1))
    broadside_deg = heading_deg + rng.choice([-90, 90])
    bearing_deg = broadside_deg + rng.uniform(-35, 35)
    lines = _lines(rng)
    scene = Scenario(
        array=Array(stated_m, references, link_tolerance=_LINK_TOLERANCE),
        cable=cables.still(positions),
        sources=(Source(_passing(rng, positions.mean(axis=0), bearing_deg, range_m), lines),),
        duration_s=DURATION_S,
        seed=seed,
    )
    return Draw(rng, scene, broadside_deg, bearing_deg)


def surveyed(
    rng: Generator,
    positions_m: Floats,
    elements: Sequence[int],
    sigma_m: float = _REFERENCE_SIGMA_M,
) -> tuple[Reference, ...]:
    """References whose errors are as large as they say."""
    return tuple(Reference(e, rng.normal(positions_m[e], sigma_m), sigma_m) for e in elements)


def at_ship_depth(point_m: Floats) -> Floats:
    """Above or below a point, where a propeller would be."""
    return np.array([point_m[0], point_m[1], -_SHIP_DEPTH_M])


def _lines(rng: Generator) -> tuple[Line, ...]:
    tones_hz = rng.uniform([300, 445, 590], [410, 555, 700]).tolist()
    return tuple(map(Line, tones_hz, rng.uniform(-14, -12, 3).tolist()))


def _passing(rng: Generator, centre_m: Floats, bearing_deg: float, range_m: float) -> Track:
    """A ship that is at this bearing and range in the middle of the scene, and near its closest."""
    course_deg = bearing_deg + rng.choice([-90, 90]) + rng.uniform(-20, 20)
    track = steaming(at_ship_depth(centre_m), bearing_deg, range_m, course_deg, SHIP_SPEED_MPS)
    return lambda times_s: track(times_s - DURATION_S / 2)
