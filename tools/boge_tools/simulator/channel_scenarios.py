"""Sea scenarios with imperfect channels. Their docstrings describe them."""

from dataclasses import replace

import numpy as np

from boge_tools.simulator import channels
from boge_tools.simulator.channels import Miswiring, Responses
from boge_tools.simulator.scenario import Scenario
from boge_tools.simulator.standard_scene import DURATION_S, draw_standard

_ELEMENTS = 64


def mismatch(seed: int = 0) -> Scenario:
    """The channels' gains are 2 dB rms apart, and their phases 20° rms."""
    draw = draw_standard(seed)
    return replace(draw.scene, responses=channels.mismatched(draw.rng, _ELEMENTS, 2.0, 20.0))


def multiplexed(seed: int = 0) -> Scenario:
    """Each converter reads 16 channels in turn in a sample period. The delays are configured."""
    scene = draw_standard(seed).scene
    delays_s = channels.multiplexer_delays_s(_ELEMENTS, 16, scene.sample_rate_hz)
    scene = replace(scene, responses=Responses(delays_s=delays_s))
    return scene.declaring(channel_delays_s=delays_s.tolist())


def late_card(seed: int = 0) -> Scenario:
    """The second half of the channels is 3 samples late."""
    scene = draw_standard(seed).scene
    late = np.arange(_ELEMENTS) >= _ELEMENTS // 2
    return replace(scene, responses=Responses(delays_s=3 * late / scene.sample_rate_hz))


def late_card_ships(seed: int = 0) -> Scenario:
    """The same, with a second ship 140° round from the first."""
    draw = draw_standard(seed)
    return replace(late_card(seed), sources=(draw.ship, draw.second_ship(140)))


def rotating(seed: int = 0) -> Scenario:
    """The channels rotate by three after 20 s."""
    wiring = Miswiring(channels.rotated(_ELEMENTS, 3), DURATION_S / 2)
    return replace(draw_standard(seed).scene, miswiring=wiring)


def rotated(seed: int = 0) -> Scenario:
    """The channels are rotated by three from the start."""
    return replace(draw_standard(seed).scene, miswiring=Miswiring(channels.rotated(_ELEMENTS, 3)))


def swapped(seed: int = 0) -> Scenario:
    """Two channels are swapped from the start."""
    draw = draw_standard(seed)
    return replace(draw.scene, miswiring=Miswiring(channels.swapped(draw.rng, _ELEMENTS)))


def swapping(seed: int = 0) -> Scenario:
    """Those two channels are swapped after 20 s."""
    draw = draw_standard(seed)
    wiring = Miswiring(channels.swapped(draw.rng, _ELEMENTS), DURATION_S / 2)
    return replace(draw.scene, miswiring=wiring)


def shuffled(seed: int = 0) -> Scenario:
    """Eight neighbouring channels are shuffled from the start."""
    draw = draw_standard(seed)
    return replace(draw.scene, miswiring=Miswiring(channels.shuffled(draw.rng, _ELEMENTS, 8)))


ALL = (
    *(mismatch, multiplexed, late_card_ships, late_card),
    *(rotating, rotated, swapping, swapped, shuffled),
)
