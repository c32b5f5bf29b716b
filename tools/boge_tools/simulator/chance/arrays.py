"""A random array, laid and surveyed, in silence."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from boge.array import Array
from boge.typing import Floats
from boge_tools.simulator import cables, channels, shapes
from boge_tools.simulator.cables import Cable
from boge_tools.simulator.chance.draws import log_uniform, one_of
from boge_tools.simulator.scenario import Scenario, Sensors
from boge_tools.simulator.standard_scene import surveyed

KINDS = ("smooth", "cornered", "uneven", "hanging", "towed", "vertical")
LEVEL_KINDS = ("smooth", "cornered", "towed")

_LONGEST_M = 480.0
_SPEED_ERROR_MPS = 2.0


def draw_array(rng: Generator, kind: str) -> Scenario:
    """An array of one of the `KINDS`, with mismatched channels."""
    elements = round(log_uniform(rng, 16, 240))
    spacing_m = round(log_uniform(rng, 0.5, min(5.0, _LONGEST_M / elements)), 2)
    stated_m, tolerance = np.full(elements - 1, spacing_m), one_of(rng, (0.002, 0.005, 0.02))
    links_m = stated_m * (1 + tolerance * rng.uniform(-1, 1, elements - 1))
    known = _reference_elements(rng, elements, at_ends=kind == "hanging" or rng.random() < 0.75)
    cable = _submerged(rng, _cable(rng, kind, links_m, known))
    sigma_m, speed_mps = log_uniform(rng, 0.02, 0.3), rng.uniform(1450, 1540)
    lies_still = kind in ("smooth", "cornered", "uneven")
    array = Array(
        stated_m,
        surveyed(rng, cable(0.0), known, sigma_m),
        speed_mps,
        tolerance,
        shape="hanging" if kind == "hanging" else "planar",
        motion="fixed" if lies_still and rng.random() < 0.5 else "auto",
    )
    phase_deg = log_uniform(rng, 1, 20)
    scene = Scenario(
        array=array,
        sample_rate_hz=500.0 * math.ceil(rng.uniform(8, 16) / spacing_m),
        cable=cable,
        responses=channels.mismatched(rng, elements, log_uniform(rng, 0.2, 2), phase_deg),
    ).declaring(sound_speed_mps=round(rng.normal(speed_mps, _SPEED_ERROR_MPS), 1))
    if kind == "towed":
        return replace(scene, sensors=Sensors(tuple(known), sigma_m, (), 0.0))
    if kind in ("uneven", "vertical"):
        scene = scene.declaring(shape="free")
        if rng.random() < 0.5:
            depth_sigma_m = log_uniform(rng, 0.03, 0.3)
            depths_m = rng.normal(-cable(0.0)[:, 2], depth_sigma_m).tolist()
            return scene.declaring(depths_m=depths_m, depth_sigma_m=depth_sigma_m)
    return scene


def _reference_elements(rng: Generator, elements: int, *, at_ends: bool) -> list[int]:
    """Three to five, each up to a third of the way from an even place to the next."""
    count = int(rng.integers(3, 6))
    places = (np.arange(count) + rng.uniform(-1 / 3, 1 / 3, count)) / (count - 1)
    places[[0, -1]] = (0, 1) if at_ends else (abs(places[0]), 1 - abs(1 - places[-1]))
    return sorted({round(place * (elements - 1)) for place in places.tolist()})


def _cable(rng: Generator, kind: str, links_m: Floats, known: list[int]) -> Cable:
    smooth = (shapes.bend, shapes.smooth, shapes.arc_sinusoid, shapes.meander, shapes.horseshoe)
    corner = partial(shapes.corner, turn_deg=rng.uniform(20, 90))
    cornered: tuple[Callable[[Generator, Floats], Floats], ...]
    cornered = corner, shapes.sharp_turn, shapes.zigzag
    match kind:
        case "smooth" | "cornered":
            return cables.still(one_of(rng, smooth if kind == "smooth" else cornered)(rng, links_m))
        case "uneven":
            level_m = one_of(rng, smooth)(rng, links_m)
            return cables.still(shapes.draped(rng, level_m, rng.uniform(3, 15)))
        case "hanging":
            if rng.random() < 0.5:
                return cables.still(shapes.hanging(rng, links_m, known))
            spans = shapes.hanging_spans(rng, links_m, known)
            return cables.swinging(rng, spans, rng.uniform(40, 120))
        case "towed":
            return _in_a_turn(rng, links_m)
        case _:
            return cables.still(shapes.mooring(rng, links_m))


def _in_a_turn(rng: Generator, links_m: Floats) -> Cable:
    """A tow whose head is up to one and a half cable lengths past the start of a turn."""
    length_m, speed_mps = float(links_m.sum()), rng.uniform(1.5, 4)
    radius_m = max(100.0, length_m) * rng.uniform(1, 4)
    tow = cables.towed(links_m, speed_mps=speed_mps, radius_m=radius_m, turn_at_s=0, depth_m=0)
    since_s = rng.uniform(0, 1.5) * length_m / speed_mps
    return lambda time_s: tow(since_s + time_s)


def _submerged(rng: Generator, cable: Cable) -> Cable:
    """On any heading, with its highest element 15 to 500 m down."""
    heading_deg = rng.uniform(0, 360)
    origin_m = (0.0, 0.0, -cable(0.0)[:, 2].max() - log_uniform(rng, 15, 500))
    return lambda time_s: shapes.placed(cable(time_s), heading_deg, origin_m)
