"""One random fault of the channels, the settings or the survey."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from boge_tools.simulator import channels
from boge_tools.simulator.chance.draws import log_uniform, one_of
from boge_tools.simulator.channels import Miswiring, Responses
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.space import toward

DELAYS = ("late card", "multiplexer")
"""These leave the configuration true."""
_WIRING = ("swapped", "shuffled", "rotated")
_SETTINGS = ("sample rate", "sound speed", "link length")
_SURVEY = ("unit", "reference")

_FEET_PER_M = 1 / 0.3048


def faults_for(scene: Scenario) -> tuple[str, ...]:
    """Those that it can have. Where sensors give the positions, the survey does not matter."""
    return (*DELAYS, *_WIRING, *_SETTINGS, *(() if scene.sensors else _SURVEY))


def with_fault(rng: Generator, scene: Scenario, fault: str) -> Scenario:
    """The scene with that fault."""
    if fault in DELAYS:
        return _delayed(rng, scene, fault)
    if fault in _WIRING:
        return _miswired(rng, scene, fault)
    stated = scene.config()["array"]
    error = 1 + one_of(rng, (-1, 1)) * log_uniform(rng, 0.03, 0.2)
    match fault:
        case "sample rate":
            ratio = one_of(rng, (1.024, 48 / 44.1, 1.25, 2.0)) ** one_of(rng, (-1, 1))
            return replace(scene, wrong_rate_hz=float(round(scene.sample_rate_hz * ratio)))
        case "sound speed":
            return scene.declaring(sound_speed_mps=stated["sound_speed_mps"] * error)
        case "link length":
            return scene.declaring(spacing_m=stated["spacing_m"] * error)
        case "unit":
            for each in stated["references"]:
                each["position_m"] = [_FEET_PER_M * value for value in each["position_m"]]
                each["sigma_m"] *= _FEET_PER_M
            spacing = _FEET_PER_M * stated["spacing_m"]
            return scene.declaring(spacing_m=spacing, references=stated["references"])
        case _:
            wrong = one_of(rng, stated["references"])
            off_m = wrong["sigma_m"] * log_uniform(rng, 10, 50) * toward(rng.uniform(0, 360))
            wrong["position_m"] = (wrong["position_m"] + off_m).tolist()
            return scene.declaring(references=stated["references"])


def _delayed(rng: Generator, scene: Scenario, fault: str) -> Scenario:
    elements, rate_hz = scene.array.elements, scene.sample_rate_hz
    if fault == "multiplexer":
        delays_s = channels.multiplexer_delays_s(elements, one_of(rng, (4, 8, 16)), rate_hz)
        scene = scene.declaring(channel_delays_s=delays_s.tolist())
    else:
        card = one_of(rng, [size for size in (8, 16, 32, 64) if size < elements])
        late = np.arange(elements) // card == rng.integers(math.ceil(elements / card))
        delays_s = late * int(rng.integers(1, 9)) / rate_hz
    return replace(scene, responses=replace(scene.responses or Responses(), delays_s=delays_s))


def _miswired(rng: Generator, scene: Scenario, fault: str) -> Scenario:
    elements = scene.array.elements
    orders = {
        "swapped": channels.swapped(rng, elements),
        "shuffled": channels.shuffled(rng, elements, one_of(rng, (4, 8, 16, elements))),
        "rotated": channels.rotated(elements, one_of(rng, (-3, -2, -1, 1, 2, 3, 8))),
    }
    start_s = one_of(rng, (0.0, rng.uniform(0.3, 0.6) * scene.duration_s))
    return replace(scene, miswiring=Miswiring(orders[fault], start_s))
