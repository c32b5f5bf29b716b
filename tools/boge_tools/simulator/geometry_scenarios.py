"""Sea scenarios in three dimensions, and with few references. Docstrings describe them."""

from dataclasses import replace

from boge_tools.simulator import shapes
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Navigation, Source, circling, steaming
from boge_tools.simulator.space import link_lengths_m
from boge_tools.simulator.standard_scene import (
    SHIP_SPEED_MPS,
    Draw,
    at_ship_depth,
    draw_standard,
    surveyed,
)
from boge_tools.simulator.transients import Implosion, Pulses

_SLOPE_DEG = 11.0
_DEPTH_SIGMA_M = 0.1
_DROP_POINT_SIGMA_M = 10.0
_GPS_SIGMA_M = 2.0


def deep(seed: int = 0) -> Scenario:
    """The cable is 500 m down, and the ship 700 m off."""
    return draw_standard(seed, depth_m=500, range_m=700).scene


def overhead(seed: int = 0) -> Scenario:
    """The cable is 100 m down, and the ship passes within 120 m."""
    return draw_standard(seed, depth_m=100, range_m=120).scene


def uneven(seed: int = 0) -> Scenario:
    """A free, fixed cable 100 m down on slopes of ±11°; ships pass at 120 m and 600 m."""
    draw = _on_slopes(seed, 100, 120)
    second = draw.second_ship(draw.rng.uniform(40, 140), 600)
    return _free(draw.hearing(draw.ship, second))


def uneven_depths(seed: int = 0) -> Scenario:
    """That bottom with one ship at 400 m, and every depth given to 0.1 m."""
    draw = _on_slopes(seed, 100, 400)
    depths_m = draw.rng.normal(-draw.scene.cable(0.0)[:, 2], _DEPTH_SIGMA_M)
    return _free(draw.scene).declaring(depths_m=depths_m.tolist(), depth_sigma_m=_DEPTH_SIGMA_M)


def uneven_planar(seed: int = 0) -> Scenario:
    """That bottom and ship with no depths, and the cable left as planar."""
    return _on_slopes(seed, 100, 400).scene


def mooring(seed: int = 0) -> Scenario:
    """A free vertical mooring bent by a current; two ships 80° apart."""
    draw = draw_standard(seed)
    upright = shapes.mooring(draw.rng, link_lengths_m(draw.scene.cable(0.0)))
    draw = draw.relaid(shapes.placed(upright, draw.rng.uniform(0, 360), (0.0, 0.0, -100.0)))
    return draw.hearing(draw.ship, draw.second_ship(80)).declaring(shape="free")


def ends_only(seed: int = 0) -> Scenario:
    """The only references are the two ends, and a sector gives the ship's side of them."""
    draw = draw_standard(seed)
    array = replace(draw.scene.array, references=draw.scene.array.references[::2])
    sector_deg = (draw.broadside_deg - 90) % 360, (draw.broadside_deg + 90) % 360
    return replace(draw.scene, array=array, sector_deg=sector_deg)


def boat(seed: int = 0) -> Scenario:
    """Slopes 60 m down, ends known to 10 m; a boat with 2 m GPS circles at 150 m for 120 s."""
    draw = _dropped(seed)
    speed_mps = draw.rng.choice([-1, 1]) * SHIP_SPEED_MPS
    track = circling(at_ship_depth(draw.centre_m), 150, draw.bearing_deg, speed_mps)
    source = Source(track, draw.ship.lines, navigation=Navigation("boat", _GPS_SIGMA_M))
    return replace(_free(draw.hearing(source)), duration_s=120.0)


def shots(seed: int = 0) -> Scenario:
    """That cable hears eight implosions at places known to 2 m, 100 to 250 m off."""
    draw = _dropped(seed)
    rng, above = draw.rng, at_ship_depth(draw.centre_m)
    sources = (
        Source(
            steaming(
                above, draw.bearing_deg + 45 * n + rng.uniform(-20, 20), rng.uniform(100, 250)
            ),
            pulses=Pulses(Implosion(rng.uniform(0.003, 0.006), 25), 4.5 * n + rng.uniform(3, 5)),
            navigation=Navigation(f"shot {n + 1}", _GPS_SIGMA_M),
        )
        for n in range(8)
    )
    return _free(draw.hearing(*sources))


ALL = (deep, overhead, uneven, uneven_depths, uneven_planar, mooring, ends_only, boat, shots)


def _on_slopes(seed: int, depth_m: float, range_m: float) -> Draw:
    draw = draw_standard(seed, depth_m=depth_m, range_m=range_m)
    return draw.relaid(shapes.draped(draw.rng, draw.scene.cable(0.0), _SLOPE_DEG))


def _dropped(seed: int) -> Draw:
    draw = _on_slopes(seed, 60, 150)
    ends = surveyed(draw.rng, draw.scene.cable(0.0), (0, 63), _DROP_POINT_SIGMA_M)
    return replace(
        draw, scene=replace(draw.scene, array=replace(draw.scene.array, references=ends))
    )


def _free(scene: Scenario) -> Scenario:
    return replace(scene, array=replace(scene.array, motion="fixed")).declaring(shape="free")
