"""Puts a random scene together, and says what kind it is."""

from dataclasses import dataclass, replace

import numpy as np

from boge_tools.simulator.chance import arrays, mistakes, sound
from boge_tools.simulator.chance.draws import one_of
from boge_tools.simulator.scenario import Scenario

NO_FAULT = "none"
_FAULT_CHANCE = 0.4


@dataclass(frozen=True)
class Kind:
    """What was drawn, in words."""

    array: str
    reflections: str
    noise: str
    sounds: tuple[str, ...]
    fault: str

    @property
    def misconfigured(self) -> bool:
        """Whether the configuration is untrue: in a setting, a reference or the channels' order."""
        return self.fault not in (NO_FAULT, *mistakes.DELAYS)


def draw_trial(seed: int) -> tuple[Scenario, Kind]:
    """The sea trial's scene of this seed."""
    rng, array_rng, water_rng, noise_rng, source_rng, fault_rng = np.random.default_rng(seed).spawn(
        6
    )
    array, reflections = one_of(rng, arrays.KINDS), one_of(rng, sound.REFLECTIONS)
    scene = sound.with_water(water_rng, arrays.draw_array(array_rng, array), reflections)
    noise = one_of(rng, sound.noises_for(scene))
    sounds = [one_of(rng, sound.SOUNDS) for _ in range(rng.integers(1, 5))]
    scene = sound.with_sources(source_rng, sound.with_noise(noise_rng, scene, noise), sounds)
    fault = NO_FAULT
    if rng.random() < _FAULT_CHANCE:
        fault = one_of(rng, mistakes.faults_for(scene))
        scene = mistakes.with_fault(fault_rng, scene, fault)
    return replace(scene, seed=seed), Kind(array, reflections, noise, tuple(sounds), fault)


def random(seed: int = 0) -> Scenario:
    """A scene of the sea trial: the seed draws the array, the water, the sources and any fault."""
    return draw_trial(seed)[0]
