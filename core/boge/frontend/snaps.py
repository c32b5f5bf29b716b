"""Blanks clicks that reach one hydrophone and not its neighbours, as from snapping shrimp."""

import math

import numpy as np

from boge.signal.sample_kernels import block_roughness, quieten_blocks
from boge.typing import Floats

# A hop is judged in this many blocks, if each has samples enough for its power to be steady.
_BLOCKS, _FEWEST_SAMPLES, _FEWEST_BLOCKS = 100, 16, 8
# Gaussian noise passes this many times its median power in under one block of a million.
_SNAP = 6.0
# Sound through the water gives most near neighbours at least this share of the same rise.
_SHARED = 0.15
_NEIGHBOURS = np.array([-2, -1, 1, 2])


def blank_snaps(samples: Floats, link_samples: float) -> int:
    """Bring each snap in (time steps, elements) down to its channel's usual level. Counts blocks.

    `link_samples` is how long sound takes over a link.
    """
    length = max(len(samples) // _BLOCKS, _FEWEST_SAMPLES)
    if len(samples) // length < _FEWEST_BLOCKS:
        return 0
    roughness = block_roughness(samples, length)
    middle = len(roughness) // 2
    usual = np.sort(roughness, axis=0)[middle]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        rises = roughness / usual
    if not (rises > _SNAP).any():
        return 0
    rises[~np.isfinite(rises)] = 0.0
    blocks, channels = np.nonzero(rises > _SNAP)
    if not len(blocks):
        return 0
    reach = math.ceil(_NEIGHBOURS.max() * link_samples / length)
    nearby = blocks[:, None] + np.arange(-reach, reach + 1)
    others = channels[:, None] + _NEIGHBOURS
    # Beyond the cable's end, the next elements on the other side stand in.
    last = samples.shape[1] - 1
    others = np.where((others < 0) | (others > last), others - 5 * np.sign(_NEIGHBOURS), others)
    heard = rises[np.clip(nearby, 0, len(rises) - 1)[:, None], np.clip(others, 0, last)[..., None]]
    own = rises[blocks, channels]
    # All but one must hear it, or at the hop's ends the two that it may have reached in the hop.
    at_an_end = (blocks < reach) | (blocks >= len(rises) - reach)
    shared = np.sort(heard.max(axis=2), axis=1)[np.arange(len(own)), 1 + at_an_end]
    lone = shared - 1 < np.maximum(_SHARED * (own - 1), 1.0)
    quieten_blocks(samples, length, blocks[lone], channels[lone], own[lone] ** -0.5)
    return int(np.count_nonzero(lone))
