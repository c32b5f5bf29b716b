"""The simulated scenes of the sea suite, with what each must achieve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from boge_service.config import Config, config_from_dict
from boge_service.messages import Output
from boge_service.pipeline import Pipeline
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation


@dataclass(frozen=True)
class Target:
    """Limits on a scene's draws."""

    rmse_m: float | None = 0.06
    """On the last shape, which must be calibrated. None where nothing may ever calibrate.

    Infinite where the shape may be held, so long as it is not wrong."""
    shape_m: float | None = None
    """On its error after the best shift and turn."""
    of_median: bool = False
    """Whether `rmse_m` limits the median draw, and not the worst."""
    false_contacts: float | None = None
    """On their mean number in a row."""
    excluded: int | None = None
    """On the channels that are excluded at any one time."""


# Ten times the default false-alarm rate: a false track lasts for several rows.
_NO_CONTACTS = 0.01
_NOT_WRONG = Target(math.inf)

TARGETS: dict[str, Target] = {
    **dict.fromkeys(("standard", "cavitation", "chirps", "implosions"), Target()),
    **dict.fromkeys(("masked", "tow-ship"), Target()),
    "faint": Target(0.15),
    "strum": Target(false_contacts=_NO_CONTACTS),
    "shrimp": Target(excluded=3),
    **dict.fromkeys(("three-ships", "echoes", "long-corner", "zigzag", "zigzag-band"), Target()),
    **dict.fromkeys(("wandering", "surface", "waveguide", "wind"), Target()),
    **dict.fromkeys(("horseshoe", "meander", "corner"), Target()),
    **dict.fromkeys(("deep", "overhead"), Target()),
    "uneven": Target(0.12),
    "uneven-depths": Target(0.15),
    "uneven-planar": _NOT_WRONG,
    "mooring": Target(0.08),
    "ends-only": Target(0.15),
    "boat": Target(1.5, shape_m=0.1),
    "shots": Target(3.0, shape_m=0.1),
    "mismatch": Target(),
    "multiplexed": Target(0.05),
    "late-card-ships": Target(),
    **dict.fromkeys(("late-card", "rotating", "rotated"), _NOT_WRONG),
    **dict.fromkeys(("swapping", "swapped", "shuffled"), _NOT_WRONG),
    **dict.fromkeys(
        ("white-noise", "sea-noise", "common-noise"), Target(None, false_contacts=_NO_CONTACTS)
    ),
}


def draw_scene(name: str, seed: int, seconds: float | None = None) -> tuple[Scenario, Config]:
    """One draw of a scene, and the configuration that is all the pipeline may know of it."""
    scenario = named_scenario(name, seed)
    scenario = replace(scenario, duration_s=seconds or scenario.duration_s)
    return scenario, config_from_dict(scenario.config())


def published(scenario: Scenario, config: Config, frame_s: float = 0.05) -> Iterator[Output]:
    """All that the pipeline of `boge process` publishes for a scene."""
    pipeline = Pipeline(config)
    yield pipeline.current_geometry()
    for message in Simulation(scenario, frame_s).messages():
        yield from pipeline.feed(message)
    yield from pipeline.flush()
