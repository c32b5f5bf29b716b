"""The standard scene, and scenarios that each change one thing about it.

Each is a function of a seed, and its docstring is its description. One seed gives them all the
same cable, survey and ship, except for what they change.
"""

from collections.abc import Callable
from dataclasses import replace

from boge_tools.simulator import channel_scenarios, geometry_scenarios, shapes
from boge_tools.simulator.background import Ambient, Snaps, Strum
from boge_tools.simulator.boundaries import Bottom
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.sources import Band, Line, Source, steaming
from boge_tools.simulator.space import bearing_between
from boge_tools.simulator.standard_scene import SHIP_RANGE_M, at_ship_depth, draw_standard
from boge_tools.simulator.transients import Chirp, Implosion, Pulses


def standard(seed: int = 0) -> Scenario:
    """64 elements on a smooth bend; a ship at 1.5 km with three lines of -12 to -14 dB."""
    return draw_standard(seed).scene


def cavitation(seed: int = 0) -> Scenario:
    """The ship has no lines, only cavitation noise from 150 to 1500 Hz at 0 dB."""
    draw = draw_standard(seed)
    return draw.hearing(Source(draw.ship.track, band=draw.cavitation(0)))


def chirps(seed: int = 0) -> Scenario:
    """The ship has no lines, and sends a 0.1 s chirp at 15 dB every 3 s."""
    draw = draw_standard(seed)
    pulses = Pulses(Chirp(400, 1600, 0.1, 15), draw.rng.uniform(0, 3), period_s=3.0)
    return draw.hearing(Source(draw.ship.track, pulses=pulses))


def implosions(seed: int = 0) -> Scenario:
    """No ship; four implosions of 3 to 6 ms, each from its own place 300 m off."""
    draw = draw_standard(seed)
    rng, centre = draw.rng, draw.scene.cable(0.0).mean(axis=0)
    return draw.hearing(
        *(
            Source(
                steaming(centre, draw.broadside_deg + rng.uniform(-60, 60), 300),
                pulses=Pulses(Implosion(rng.uniform(0.003, 0.006), 25), at_s + rng.uniform(-2, 2)),
            )
            for at_s in (6, 15, 24, 33)
        )
    )


def masked(seed: int = 0) -> Scenario:
    """The ship's lines lie under another ship's cavitation noise at 12 dB."""
    draw = draw_standard(seed)
    track = draw.passing(draw.rng.choice([-1, 1]) * draw.rng.uniform(20, 60), 2000)
    return draw.hearing(draw.ship, Source(track, band=draw.cavitation(12)))


def tow_ship(seed: int = 0) -> Scenario:
    """A tow ship at endfire, 400 m off, adds eleven harmonics and noise, each at 0 dB."""
    draw = draw_standard(seed)
    positions = draw.scene.cable(0.0)
    ahead_deg = bearing_between(positions[-1], positions[0])
    track = steaming(at_ship_depth(positions.mean(axis=0)), ahead_deg, 400)
    fundamental_hz = draw.rng.uniform(40, 75)
    harmonics = tuple(Line(n * fundamental_hz, 0) for n in range(1, 12))
    return draw.hearing(draw.ship, Source(track, harmonics, draw.cavitation(0)))


def faint(seed: int = 0) -> Scenario:
    """A fixed array hears one configured line at -42 dB from a still source, for 600 s."""
    draw = draw_standard(seed)
    centre = at_ship_depth(draw.scene.cable(0.0).mean(axis=0))
    tone_hz = draw.ship.lines[1].frequency_hz
    source = Source(steaming(centre, draw.bearing_deg, SHIP_RANGE_M), (Line(tone_hz, -42),))
    array = replace(draw.scene.array, motion="fixed")
    return replace(draw.hearing(source), array=array, tones_hz=(tone_hz,), duration_s=600.0)


def strum(seed: int = 0) -> Scenario:
    """The cable strums at 17 Hz and five harmonics, which travel along it at 60 m/s."""
    lines = tuple(Line(17.0 * n, 12 - 2 * n) for n in range(1, 7))
    return replace(standard(seed), strum=Strum(lines, 60.0))


def shrimp(seed: int = 0) -> Scenario:
    """Each channel has 20 heavy-tailed snaps a second."""
    return replace(standard(seed), snaps=Snaps(20.0))


def three_ships(seed: int = 0) -> Scenario:
    """Three ships with no lines, and cavitation noise at 0, -3 and -6 dB."""
    draw = draw_standard(seed)
    left, right = draw.rng.uniform(25, 70, 2)
    return draw.hearing(
        Source(draw.ship.track, band=draw.cavitation(0)),
        Source(draw.passing(-left, 2000), band=draw.cavitation(-3, -3)),
        Source(draw.passing(right, 3000), band=draw.cavitation(-6, -6)),
    )


def echoes(seed: int = 0) -> Scenario:
    """The cavitation scene, with a surface and a sandy bottom 100 m down."""
    return replace(cavitation(seed), bottom=Bottom(100.0))


def long_corner(seed: int = 0) -> Scenario:
    """16 elements with a 45° corner, and 5 m links: one to 2.3 wavelengths of the lines."""
    return draw_standard(seed, shapes.corner, 16, 5.0).scene


def zigzag(seed: int = 0) -> Scenario:
    """24 elements in a zigzag, with 5 m links."""
    return draw_standard(seed, shapes.zigzag, 24, 5.0).scene


def zigzag_band(seed: int = 0) -> Scenario:
    """That zigzag, and a ship with only cavitation noise at 0 dB."""
    draw = draw_standard(seed, shapes.zigzag, 24, 5.0)
    return draw.hearing(Source(draw.ship.track, band=draw.cavitation(0)))


def wandering(seed: int = 0) -> Scenario:
    """Each of the ship's lines wanders by 0.1 % rms."""
    draw = draw_standard(seed)
    lines = tuple(replace(line, wander_hz=line.frequency_hz / 1000) for line in draw.ship.lines)
    return draw.hearing(replace(draw.ship, lines=lines))


def surface(seed: int = 0) -> Scenario:
    """The surface reflects."""
    return replace(standard(seed), surface=True)


def waveguide(seed: int = 0) -> Scenario:
    """The water is 50 m deep, over sand."""
    return replace(standard(seed), bottom=Bottom(50.0, bounces=10))


def wind(seed: int = 0) -> Scenario:
    """Wind adds correlated noise at 0 dB, which falls by 5 dB an octave above 500 Hz."""
    return replace(standard(seed), ambient=(_wind(0),))


def horseshoe(seed: int = 0) -> Scenario:
    """The cable turns by 180° or more."""
    return draw_standard(seed, shapes.horseshoe).scene


def meander(seed: int = 0) -> Scenario:
    """The cable winds from side to side."""
    return draw_standard(seed, shapes.meander).scene


def corner(seed: int = 0) -> Scenario:
    """The cable has a 45° corner between its 1 m links."""
    return draw_standard(seed, shapes.corner).scene


def white_noise(seed: int = 0) -> Scenario:
    """The standard array hears white noise alone."""
    return draw_standard(seed).hearing()


def sea_noise(seed: int = 0) -> Scenario:
    """Coloured and correlated noise alone: wind at 10 dB, and isotropic noise at 10 dB."""
    ambient = _wind(10), Ambient(Band(20, 1000, 10, -6), "isotropic")
    return replace(white_noise(seed), ambient=ambient)


def common_noise(seed: int = 0) -> Scenario:
    """Noise alone, of which half is electrical and the same on every channel."""
    return replace(white_noise(seed), ambient=(Ambient(Band(0, 5000, 0), "common"),))


ALL: tuple[Callable[[int], Scenario], ...] = (
    *(standard, cavitation, chirps, implosions, masked, tow_ship, faint, strum, shrimp),
    *(three_ships, echoes, long_corner, zigzag, zigzag_band),
    *(wandering, surface, waveguide, wind, horseshoe, meander, corner),
    *geometry_scenarios.ALL,
    *channel_scenarios.ALL,
    *(white_noise, sea_noise, common_noise),
)


def _wind(level_db: float) -> Ambient:
    return Ambient(Band(0, 4000, level_db, -5, knee_hz=500), "wind")
