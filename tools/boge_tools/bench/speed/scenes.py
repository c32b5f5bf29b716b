"""The scenes that `speed` and `live` time: 238 elements at 10 kHz, unless stated."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from boge_tools.simulator.background import Snaps
from boge_tools.simulator.channels import Miswiring
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import large, still
from boge_tools.simulator.sources import Cavitation, Line, Source, steaming
from boge_tools.simulator.standard_scene import SHIP_SPEED_MPS, at_ship_depth
from boge_tools.simulator.transients import Chirp, Pulses

_FAST_HZ = 96_000.0


def one_ship(seed: int) -> Scenario:
    """One ship with one line, whose frequency is not configured."""
    return _with_one_ship(still(seed))


def three_ships(seed: int) -> Scenario:
    """Three ships, each with three lines and cavitation noise, under a surface that reflects."""
    scene = one_ship(seed)
    return replace(scene, sources=_ships(scene), surface=True)


def many_channels(seed: int) -> Scenario:
    """One ship, and ten times the elements, the references and the bends."""
    return _with_one_ship(large(seed))


def fast_sampling(seed: int) -> Scenario:
    """One ship, sampled at 96 kHz. Its line stands as far above the noise beside it."""
    scene = one_ship(seed)
    (ship,), more_db = scene.sources, 10 * math.log10(_FAST_HZ / scene.sample_rate_hz)
    lines = tuple(replace(line, level_db=line.level_db - more_db) for line in ship.lines)
    return replace(scene, sample_rate_hz=_FAST_HZ, sources=(replace(ship, lines=lines),))


def shuffled(seed: int) -> Scenario:
    """The three ships, with all the channels in a random order."""
    scene = three_ships(seed)
    order = np.random.default_rng(seed).permutation(scene.array.elements)
    return replace(scene, miswiring=Miswiring(order))


def crowded(seed: int) -> Scenario:
    """The three ships with twelve lines each, among snapping shrimp."""
    scene = one_ship(seed)
    return replace(scene, sources=_ships(scene, 12), surface=True, snaps=Snaps(20.0))


def pinging(seed: int) -> Scenario:
    """The three ships send only chirps, each about twice a second."""
    scene = three_ships(seed)
    chirp = Chirp(400, 1600, 0.03, 20)
    sources = (
        Source(ship.track, pulses=Pulses(chirp, 0.1 + 0.13 * n, period_s=0.43 + 0.1 * n))
        for n, ship in enumerate(scene.sources)
    )
    return replace(scene, sources=tuple(sources))


HARD: dict[str, Callable[[int], Scenario]] = {
    "three ships, channels shuffled": shuffled,
    "36 lines, noise and snaps": crowded,
    "six chirps a second": pinging,
}
"""The slowest inputs that are known."""


def _with_one_ship(scene: Scenario) -> Scenario:
    ship = replace(_ships(scene)[0], lines=(Line(500, -10),), band=None)
    return replace(scene, tones_hz=(), sources=(ship,))


def _ships(scene: Scenario, lines: int = 3) -> tuple[Source, ...]:
    rng = np.random.default_rng(scene.seed)
    centre_m = at_ship_depth(scene.cable(0.0).mean(axis=0))
    bearings_deg = rng.permutation([-35, 0, 35]) + rng.uniform(-10, 10, 3)
    # One to a slot, so that no two lines share a bin.
    slots = np.arange(3 * lines) + rng.uniform(0, 0.5, 3 * lines)
    tones_hz = rng.permutation(250 + 450 * slots / len(slots)).reshape(3, lines).tolist()
    return tuple(
        Source(
            steaming(centre_m, bearing_deg, 1500 + 750 * n, bearing_deg + 90, SHIP_SPEED_MPS),
            tuple(Line(tone_hz, rng.uniform(-14, -10)) for tone_hz in tones_hz[n]),
            Cavitation(150, 1500, -3.0 * n, 0.0, rng.uniform(6, 16)),
        )
        for n, bearing_deg in enumerate(bearings_deg.tolist())
    )
