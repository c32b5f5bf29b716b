"""True cable shapes, as (elements, 3) positions whose links have exactly the given lengths.

A shape starts at the origin, most with the chord along x. `rolled`, `pitched` and `placed` move it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from boge.typing import Floats
from boge_tools.simulator.space import toward

_WAVES = 40


def from_angles(links_m: Floats, angles_rad: Floats) -> Floats:
    """The level chain whose links lie at these angles, anticlockwise from a common line."""
    points = np.concatenate([[0.0], np.cumsum(links_m * np.exp(1j * angles_rad))])
    points *= np.exp(-1j * np.angle(points[-1]))
    return np.column_stack([points.real, points.imag, np.zeros(len(points))])


def link_middles(links_m: Floats) -> Floats:
    """Where the middle of each link is, as a fraction of the cable's length."""
    return np.asarray((np.cumsum(links_m) - links_m / 2) / np.sum(links_m))


def straight(links_m: Floats) -> Floats:
    """A straight cable."""
    return from_angles(links_m, np.zeros(len(links_m)))


def arc(rng: Generator, links_m: Floats) -> Floats:
    """A circular arc that turns 0.2 to 1 radian either way."""
    return from_angles(links_m, _bow(rng, links_m, 0.2, 1.0))


def sinusoid(rng: Generator, links_m: Floats) -> Floats:
    """Link angles that swing by 0.1 to 0.3 radians, 0.7 to 2.5 times along the cable."""
    return from_angles(links_m, _ripple(rng, links_m))


def arc_sinusoid(rng: Generator, links_m: Floats) -> Floats:
    """The paper's full model: a sinusoid on an arc that turns up to 1 radian."""
    return from_angles(links_m, _bow(rng, links_m, 0.0, 1.0) + _ripple(rng, links_m))


def smooth(rng: Generator, links_m: Floats, detail: float = 1.0) -> Floats:
    """A shape outside the paper's model: link angles that wander by 0.12 to 0.25 radians rms."""
    return from_angles(links_m, wander(rng, links_m, rng.uniform(0.12, 0.25), detail))


def sharp_turn(rng: Generator, links_m: Floats) -> Floats:
    """A turn of 20° to 50° within one to four links, on a cable that wanders a little."""
    turn = rng.choice([-1, 1]) * math.radians(rng.uniform(20, 50))
    half_width = rng.uniform(0.3, 1.5) / len(links_m)
    step = np.tanh((link_middles(links_m) - rng.uniform(0.25, 0.75)) / half_width)
    return from_angles(links_m, turn / 2 * step + wander(rng, links_m, 0.03))


def bend(rng: Generator, links_m: Floats) -> Floats:
    """A bow of up to 1 radian, on which the link angles wander by 0.1 to 0.2 radians rms."""
    bow = _bow(rng, links_m, 0.2, 1.0)
    return from_angles(links_m, bow + wander(rng, links_m, rng.uniform(0.1, 0.2)))


def horseshoe(rng: Generator, links_m: Floats) -> Floats:
    """A turn of 180° to 230°, on a cable that wanders a little."""
    return from_angles(links_m, _bow(rng, links_m, math.pi, 4.0) + wander(rng, links_m, 0.1))


def meander(rng: Generator, links_m: Floats) -> Floats:
    """Link angles that swing by 0.6 to 0.9 radians, 1.5 to 3 times along the cable."""
    phase = math.tau * (rng.uniform(1.5, 3) * link_middles(links_m) + rng.uniform())
    return from_angles(links_m, rng.uniform(0.6, 0.9) * np.sin(phase) + wander(rng, links_m, 0.05))


def corner(rng: Generator, links_m: Floats, turn_deg: float = 45.0) -> Floats:
    """Two nearly straight legs that meet at one element, in the middle half of the cable."""
    beyond = link_middles(links_m) > rng.uniform(0.25, 0.75)
    turn = rng.choice([-1, 1]) * math.radians(turn_deg)
    return from_angles(links_m, turn * beyond + wander(rng, links_m, 0.03))


def zigzag(rng: Generator, links_m: Floats) -> Floats:
    """Straight legs of two to five links, which turn 30° to 60° to the left and right in turn."""
    count = len(links_m)
    sides = rng.choice([-1, 1]) * (-1) ** np.arange(count)
    legs = sides * np.radians(rng.uniform(15, 30, count))
    return from_angles(links_m, np.repeat(legs, rng.integers(2, 6, count))[:count])


def draped(rng: Generator, level_m: Floats, slope_deg: float) -> Floats:
    """A level cable laid over one to two and a half ridges, whose slopes reach `slope_deg`."""
    steps = np.diff(level_m, axis=0)
    links_m = np.linalg.norm(steps, axis=1)
    phase = math.tau * (rng.uniform(1, 2.5) * link_middles(links_m) + rng.uniform())
    slopes = math.radians(slope_deg) * np.sin(phase)
    steps *= np.cos(slopes)[:, None]
    steps[:, 2] = links_m * np.sin(slopes)
    return np.asarray(np.cumsum([level_m[0], *steps], axis=0))


def mooring(rng: Generator, links_m: Floats) -> Floats:
    """A cable that rises from its anchor, and leans towards x in a current that veers with depth.

    Each link bears the drag of all above it, so the lean of 10° to 25° falls towards the float.
    """
    above = 1 - link_middles(links_m)
    veer = math.radians(rng.uniform(-90, 90)) * (above - 0.5)
    drag = np.cumsum((links_m * np.exp(1j * veer))[::-1])[::-1] / links_m.sum()
    float_share = rng.uniform(0.05, 0.3)
    lean = math.tan(math.radians(rng.uniform(10, 25))) * (float_share + (1 - float_share) * drag)
    steps = np.column_stack([lean.real, lean.imag, np.ones(len(lean))])
    steps *= (links_m / np.linalg.norm(steps, axis=1))[:, None]
    return np.asarray(np.cumsum([np.zeros(3), *steps], axis=0))


def catenary(links_m: Floats, slack: float) -> Floats:
    """A chain hanging between level ends, longer than its chord by the fraction `slack`."""
    offsets = link_middles(links_m) - 0.5

    def level(steepness: float) -> Floats:
        # The tension's level part is constant, so the slope grows with the length of cable.
        return from_angles(links_m, np.arctan(steepness * offsets))

    chord = np.sum(links_m) / (1 + slack)
    if len(links_m) < 2 or slack < 1e-9:
        return straight(links_m)
    steepness = brentq(lambda value: level(value)[-1, 0] - chord, 0.0, 1e6, xtol=1e-13)
    return level(steepness)[:, [0, 2, 1]]


def rolled_catenary(rng: Generator, links_m: Floats) -> Floats:
    """A catenary with 1 to 4 % slack, pushed 20° to 60° out of the vertical."""
    roll_deg = rng.choice([-1, 1]) * rng.uniform(20, 60)
    return rolled(catenary(links_m, rng.uniform(0.01, 0.04)), roll_deg)


def tilted_sinusoid(rng: Generator, links_m: Floats) -> Floats:
    """A sinusoid on a bow, whose plane is rolled by 15° to 40° and droops by 3° to 12°."""
    level = from_angles(links_m, _bow(rng, links_m, 0.2, 0.6) + _ripple(rng, links_m))
    return pitched(rolled(level, rng.choice([-1, 1]) * rng.uniform(15, 40)), -rng.uniform(3, 12))


@dataclass(frozen=True, eq=False)
class Spans:
    """A cable hanging at rest from supports, each span free to swing about its chord."""

    rest_m: Floats
    supports: tuple[int, ...]

    def swung(self, swings_deg: Floats) -> Floats:
        """The shape with each span turned about its chord."""
        positions = self.rest_m.copy()
        for (first, last), swing in zip(pairwise(self.supports), swings_deg, strict=True):
            span = self.rest_m[first : last + 1] - self.rest_m[first]
            positions[first : last + 1] = self.rest_m[first] + turned(span, span[-1], swing)
        return positions


def hanging_spans(
    rng: Generator, links_m: Floats, supports: Sequence[int], droop_deg: float = 0.0
) -> Spans:
    """Spans with 1 to 4 % slack under supports in a level line.

    Cable beyond the end supports trails within 5° of that line, sloping down by `droop_deg`.
    """

    def loose(links: Floats, outward: int) -> Floats:
        trail = pitched(straight(links), -outward * droop_deg)
        return turned(trail, np.array([0.0, 0.0, 1.0]), rng.uniform(-5, 5))

    pieces = [
        loose(links_m[: supports[0]], -1),
        *(catenary(links_m[a:b], rng.uniform(0.01, 0.04)) for a, b in pairwise(supports)),
        loose(links_m[supports[-1] :], 1),
    ]
    steps = np.concatenate([np.zeros((1, 3)), *(np.diff(piece, axis=0) for piece in pieces)])
    return Spans(np.cumsum(steps, axis=0), tuple(supports))


def hanging(
    rng: Generator, links_m: Floats, supports: Sequence[int], droop_deg: float = 0.0
) -> Floats:
    """`hanging_spans`, each swung by up to 25° either way."""
    spans = hanging_spans(rng, links_m, supports, droop_deg)
    return spans.swung(rng.uniform(-25, 25, len(supports) - 1))


def wander(rng: Generator, links_m: Floats, rms_rad: float, detail: float = 1.0) -> Floats:
    """Link angles from a Gaussian process, correlated over 8 to 25 % of the cable / `detail`."""
    wavenumbers = detail * rng.standard_normal(_WAVES) / rng.uniform(0.08, 0.25)
    phases = np.outer(link_middles(links_m), wavenumbers) + rng.uniform(0, math.tau, _WAVES)
    angles = np.cos(phases) @ rng.standard_normal(_WAVES)
    return np.asarray((angles - angles.mean()) * rms_rad / angles.std())


def turned(positions_m: Floats, axis: Floats, angle_deg: float) -> Floats:
    """The positions after a right-handed turn about an axis through the origin."""
    x, y, z = axis / np.linalg.norm(axis)
    cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    angle = math.radians(angle_deg)
    rotation = np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    return np.asarray(positions_m @ rotation.T)


def rolled(positions_m: Floats, roll_deg: float) -> Floats:
    """The shape turned about its chord."""
    return turned(positions_m, np.array([1.0, 0.0, 0.0]), roll_deg)


def pitched(positions_m: Floats, pitch_deg: float) -> Floats:
    """The shape with its far end raised."""
    return turned(positions_m, np.array([0.0, -1.0, 0.0]), pitch_deg)


def placed(
    positions_m: Floats, heading_deg: float, origin_m: Sequence[float] | Floats = (0.0, 0.0, 0.0)
) -> Floats:
    """The shape with its x axis along a bearing and its origin moved."""
    axes = np.array([toward(heading_deg), toward(heading_deg - 90.0), [0.0, 0.0, 1.0]])
    return np.asarray(positions_m @ axes + np.asarray(origin_m))


def _bow(rng: Generator, links_m: Floats, least_rad: float, most_rad: float) -> Floats:
    return np.asarray(
        rng.choice([-1, 1]) * rng.uniform(least_rad, most_rad) * link_middles(links_m)
    )


def _ripple(rng: Generator, links_m: Floats) -> Floats:
    phase = math.tau * (rng.uniform(0.7, 2.5) * link_middles(links_m) + rng.uniform())
    return np.asarray(rng.uniform(0.1, 0.3) * np.sin(phase))
