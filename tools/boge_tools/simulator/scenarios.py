"""The named scenarios. Each is a function of a seed, and its docstring is its description."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from boge.array import Array, Reference, Shape
from boge.errors import InputError
from boge.typing import Floats
from boge_tools.simulator import cables, sea_scenarios, shapes
from boge_tools.simulator.chance import trial
from boge_tools.simulator.faults import Fault, FaultKind
from boge_tools.simulator.pinning import bent
from boge_tools.simulator.scenario import Scenario, Sensors
from boge_tools.simulator.snapshots import FAR_M
from boge_tools.simulator.sources import Band, Line, Source, Track, steaming, sweeping

LAKE_BUOYS = (0, 20, 40, 50, 60, 90, 120, 160, 200, 230)

# Unless a scenario says otherwise, the cable runs east and the sources are to the north.
_NORTH = (300.0, 60.0)
_ENDS_AND_MIDDLE = (0, 50, 99)
_DEPTH = np.array([0.0, 0.0, -15.0])


def lake(seed: int = 0) -> Scenario:
    """238 elements swinging under ten buoys; a source at 800 m goes from 0° to 330° in 60 s."""
    rng = np.random.default_rng(seed)
    swinging = cables.swinging(rng, shapes.hanging_spans(rng, np.ones(237), LAKE_BUOYS), 40.0)
    start = swinging(0.0) + _DEPTH
    return Scenario(
        array=_surveyed(rng, start, LAKE_BUOYS, link_tolerance=0.001, shape="hanging"),
        sector_deg=_NORTH,
        cable=lambda time_s: swinging(time_s) + _DEPTH,
        sources=(Source(sweeping(start.mean(axis=0), 800, 0, -30, 60), (Line(500, -10),)),),
        seed=seed,
    )


def current(seed: int = 0) -> Scenario:
    """238 elements bent and swayed by a current between five moorings; the lake's source."""
    moorings = (0, 60, 120, 180, 237)
    rng, scene = _seabed(seed, 238, moorings, detail=2)
    start = scene.cable(0.0)
    return replace(
        scene,
        cable=cables.swaying(rng, start, moorings, period_s=40, rms_m=0.2),
        sources=(Source(sweeping(start.mean(axis=0), 800, 0, -30, 60), (Line(500, -10),)),),
    )


def still(seed: int = 0) -> Scenario:
    """238 elements at rest with ten references; a far 500 Hz tone at -10 dB."""
    return _one_far_tone(seed, 1)


def large(seed: int = 0) -> Scenario:
    """The same with ten times the elements, the references and the bends."""
    return _one_far_tone(seed, 10)


def ships(seed: int = 0) -> Scenario:
    """Two ships at 3 and 6 km with three unknown lines between them; five bad channels."""
    rng, scene = _seabed(seed)
    near = _passing(rng, scene, rng.uniform(-35, -20), 3000, speed_mps=10)
    far = _passing(rng, scene, rng.uniform(15, 35), 6000, speed_mps=8)
    low, middle, high = rng.uniform([280, 420, 560], [380, 520, 700])
    kinds: tuple[FaultKind, ...] = ("dead", "stuck", "loud", "reversed", "nan")
    return replace(
        scene,
        sector_deg=None,
        sources=(
            Source(near, (Line(low, -12, drift_hz=0.2), Line(high, -14, drift_hz=0.4))),
            Source(far, (Line(middle, -13),)),
        ),
        faults=tuple(map(Fault, rng.choice(100, 5, replace=False).tolist(), kinds)),
    )


def sway(seed: int = 0) -> Scenario:
    """A cable swaying by 0.35 m rms every 40 s; a moving source at -10 dB."""
    rng, scene = _seabed(seed)
    return replace(
        scene,
        cable=cables.swaying(rng, scene.cable(0.0), _ENDS_AND_MIDDLE, period_s=40, rms_m=0.35),
        tones_hz=(500.0,),
        sources=(Source(_passing(rng, scene, rng.uniform(-25, 25), 2000, 8), (Line(500, -10),)),),
    )


def tow(seed: int = 0) -> Scenario:
    """A tow through a 90° turn, with head and tail positions, two headings and two contacts."""
    rng = np.random.default_rng(seed)
    cable = cables.towed(np.ones(99), speed_mps=3, radius_m=120, turn_at_s=15, depth_m=30)
    centre = cable(0.0).mean(axis=0)
    near = steaming(centre, rng.uniform(300, 310), 4000, rng.uniform(0, 360), 4)
    far = steaming(centre, rng.uniform(325, 335), 7000, rng.uniform(0, 360), 4)
    return Scenario(
        array=_surveyed(rng, cable(0.0), (0, 99), sigma_m=0.5),
        sector_deg=(270.0, 0.0),
        cable=cable,
        sources=(Source(near, (Line(500, -10),)), Source(far, (Line(380, -10),))),
        sensors=Sensors((0, 99), sigma_m=0.5, headed_links=(25, 74), sigma_deg=1.0),
        duration_s=120.0,
        seed=seed,
    )


def noise(seed: int = 0) -> Scenario:
    """Noise alone."""
    return replace(_seabed(seed)[1], sector_deg=None)


def hum(seed: int = 0) -> Scenario:
    """Mains hum and its odd harmonics, in phase on every channel, and nothing else."""
    return replace(noise(seed), hum=tuple(Line(50 * n, -n) for n in (1, 3, 5, 7, 9)))


def one_bin(seed: int = 0) -> Scenario:
    """Two sources whose lines are 0.4 Hz apart."""
    rng, scene = _seabed(seed)
    centre = scene.cable(0.0).mean(axis=0)
    first = Source(steaming(centre, rng.uniform(-35, -10), 4000), (Line(500.0, -10),))
    second = Source(steaming(centre, rng.uniform(10, 35), 5000), (Line(500.4, -12),))
    return replace(scene, tones_hz=(500.0,), sources=(first, second), duration_s=30.0)


def crossing(seed: int = 0) -> Scenario:
    """Two contacts that cross at 30 s; one fades from 42 to 46 s."""
    _, scene = _seabed(seed)
    centre = scene.cable(0.0).mean(axis=0)
    first = Source(sweeping(centre, 1500, -5, 15, 60), (Line(430, -10),), silences_s=((42, 46),))
    second = Source(sweeping(centre, 2500, 11, -1, 60), (Line(610, -12),))
    return replace(scene, sources=(first, second))


def jump(seed: int = 0) -> Scenario:
    """Silence from 15 to 25 s, then a cable snagged into a new shape at 35 s."""
    rng, scene = _seabed(seed)
    before = scene.cable(0.0)
    snag = 0.3 * np.sin(np.linspace(0, 4 * np.pi, 99) + rng.uniform(0, 2 * np.pi))
    track = _passing(rng, scene, rng.uniform(-25, 25), 4000, 5)
    return replace(
        scene,
        cable=cables.jumping(before, bent(before, np.array(_ENDS_AND_MIDDLE), snag), 35.0),
        sources=(Source(track, (Line(500, -10),), silences_s=((15, 25),)),),
    )


def faults(seed: int = 0) -> Scenario:
    """Six channels, one a reference, go bad in six ways from 10 to 25 s."""
    rng, scene = _seabed(seed)
    kinds: tuple[FaultKind, ...] = ("dead", "stuck", "clipped", "loud", "reversed", "nan")
    elements = [50, *rng.choice(np.r_[1:50, 51:99], 5, replace=False).tolist()]
    return replace(
        scene,
        sources=(Source(_passing(rng, scene, rng.uniform(-25, 25), 4000, 5), (Line(500, -10),)),),
        faults=tuple(Fault(e, kind, 10, 25) for e, kind in zip(elements, kinds, strict=True)),
        duration_s=45.0,
    )


def broadband(seed: int = 0) -> Scenario:
    """One contact with a line, and one with only noise from 200 to 700 Hz."""
    rng, scene = _seabed(seed)
    tonal = Source(_passing(rng, scene, rng.uniform(-35, -15), 4000, 5), (Line(500, -10),))
    noisy = Source(_passing(rng, scene, rng.uniform(15, 35), 5000, 5), band=Band(200, 700, -18))
    return replace(scene, broadband_hz=(200.0, 700.0), sources=(tonal, noisy), duration_s=30.0)


SCENARIOS: dict[str, Callable[[int], Scenario]] = {
    scene.__name__.replace("_", "-"): scene
    for scene in (
        *(lake, current, still, large, ships, sway, tow, noise, hum),
        *(one_bin, crossing, jump, faults, broadband),
        *sea_scenarios.ALL,
        trial.random,
    )
}


def named_scenario(name: str, seed: int = 0) -> Scenario:
    """The scenario with this name."""
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
    return SCENARIOS[name](seed)


def _surveyed(
    rng: Generator,
    positions_m: Floats,
    references: Sequence[int],
    sigma_m: float = 0.01,
    link_tolerance: float = 0.02,
    shape: Shape = "planar",
) -> Array:
    surveyed = [Reference(e, rng.normal(positions_m[e], sigma_m), sigma_m) for e in references]
    links = np.ones(len(positions_m) - 1)
    return Array(links, surveyed, link_tolerance=link_tolerance, shape=shape)


def _seabed(
    seed: int, elements: int = 100, references: Sequence[int] = _ENDS_AND_MIDDLE, detail: int = 1
) -> tuple[Generator, Scenario]:
    rng = np.random.default_rng(seed)
    positions = shapes.smooth(rng, np.ones(elements - 1), detail) + _DEPTH
    array = _surveyed(rng, positions, references)
    return rng, Scenario(array=array, sector_deg=_NORTH, cable=cables.still(positions), seed=seed)


def _one_far_tone(seed: int, sections: int) -> Scenario:
    references = [238 * section + buoy for section in range(sections) for buoy in LAKE_BUOYS]
    rng, scene = _seabed(seed, 238 * sections, references, detail=sections)
    track = steaming(scene.cable(0.0).mean(axis=0), rng.uniform(-35, 35), FAR_M)
    source = Source(track, (Line(500, -10),))
    return replace(scene, tones_hz=(500.0,), sources=(source,), duration_s=20.0)


def _passing(
    rng: Generator, scene: Scenario, bearing_deg: float, range_m: float, speed_mps: float
) -> Track:
    course_deg = bearing_deg + rng.choice([-90, 90]) + rng.uniform(-40, 40)
    return steaming(scene.cable(0.0).mean(axis=0), bearing_deg, range_m, course_deg, speed_mps)
