"""Each channel's gain, from the levels that different sounds agree on.

Gain mismatch ripples a wavefront as multipath does. But multipath differs from line to line and
leaves the noise alone, whereas a gain is the same for all.
"""

import math
from collections.abc import Sequence

import numpy as np

from boge.typing import Floats

_FEWEST_CHANNELS = 16
# Unrelated levels agree by this many standard errors about once in 10,000 times.
_SIGMAS = 3.7
# Gains that differ by less than this, rms, cost a beam under 0.01 dB.
_LEAST_DB = 0.3


def common_gains_db(powers: Sequence[Floats], along_m: Floats) -> Floats | None:
    """The gains that several sounds' powers share, each (elements,). None if they share none.

    Levels are modelled as gain plus each sound's own scatter, beyond a slope along the cable. A
    channel with no power in one of them gets no gain.
    """
    heard = (np.array(powers) > 0).all(axis=0)
    if len(powers) < 2 or (count := np.count_nonzero(heard)) < _FEWEST_CHANNELS:
        return None
    levels = 10 * np.log10(np.array(powers, float)[:, heard])
    trend = np.linalg.qr(np.column_stack([np.ones(count), along_m[heard]]))[0]
    levels -= levels @ trend @ trend.T
    # Differences keep what is rough, since smooth ripple may be alike at neighbouring frequencies.
    steps = np.diff(levels)
    covariance = steps @ steps.T / (2 * steps.shape[1])
    pairs = np.triu_indices(len(levels), 1)
    sizes = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))[pairs]
    correlation = np.mean(covariance[pairs] / np.maximum(sizes, 1e-12))
    shared = float(np.median(covariance[pairs]))
    # Neighbouring differences are correlated by -1/2, which leaves two thirds as many.
    if correlation < _SIGMAS / math.sqrt(count * len(sizes) / 1.5) or shared < _LEAST_DB**2:
        return None
    # Gains are white, so a sound whose levels are smoother than that has ripple of its own.
    own = np.mean((levels - np.median(levels, axis=0)) ** 2, axis=1)
    own = np.maximum(own, np.mean(levels**2, axis=1) - 1.5 * shared)
    weights = 1 / np.maximum(own, 0.01 * shared)
    gains_db = np.zeros(len(along_m))
    gains_db[heard] = weights @ levels / (weights.sum() + 1 / shared)
    return gains_db
