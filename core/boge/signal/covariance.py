"""The rolling covariance of one line, R = X Xᴴ / n over its newest snapshots."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from boge.signal.snapshots import HISTORY, OVERLAP_GAIN
from boge.signal.subspace import (
    WEAKEST_SOURCE,
    count_sources,
    noise_edge,
    only_phases_change,
    orthonormal,
)
from boge.typing import Complexes, Floats, Integers

BANG = 1.3
"""A snapshot this much noisier than the rest holds a bang, and is scaled down to match them."""

# The subspace takes enough snapshots for this SNR on each element. Sources are counted on no fewer
# than the first of these, and a lone one is then taken from as few as the second, lest it smear.
_SUBSPACE_SNR, _SUBSPACE_SNAPSHOTS, _LONE_SNAPSHOTS = 8.0, 5, 2
# The oldest snapshot's weight against the newest's. With equal weights, the eigenvector of a source
# that moves by a beam or more would jump between them. It costs under 0.5 dB.
_OLDEST_WEIGHT = 0.5


class Snapshot(NamedTuple):
    """Every channel's value about one sample, and the noise level of its hop."""

    sample: int
    values: Complexes
    noise: float
    snr: float


@dataclass(frozen=True, eq=False)
class SignalSubspace:
    """Rows of unusable channels are zero, and reversed ones are flipped."""

    snapshots: Complexes
    samples: Integers
    noise_power: Floats
    subspace: Complexes
    """(elements, sources), orthonormal. The noise subspace is its complement."""
    eigenvalue: float
    """The largest, of X Xᴴ for `whitened`."""
    whitened: Complexes
    """The snapshots that were tested, on the usable channels alone, in noise of unit power."""
    snr: float
    """On one element in one snapshot."""


class RollingCovariance:
    """Kept as its factor X, so that time and memory grow with the elements, not their square."""

    def __init__(self) -> None:
        self.snapshots: deque[Snapshot] = deque(maxlen=HISTORY)

    def forget(self, before_sample: float = math.inf) -> None:
        """Drop old snapshots, or all of them."""
        while self.snapshots and self.snapshots[0].sample < before_sample:
            self.snapshots.popleft()

    def signal_subspace(self, signs: Floats, noise_shape: Floats) -> SignalSubspace | None:
        """None if no eigenvalue stands clear of the noise. `signs` is 1, -1, or 0 to leave out."""
        samples, values, noises, snrs = zip(*self.snapshots, strict=True)
        levels, usual = np.array(noises), median(noises)
        evened = np.where(levels > BANG * usual, usual, levels)
        snapshots = np.array(values).T * np.outer(signs, np.sqrt(evened / levels)).astype("f4")
        recent_snr = max(sum(snrs[-_SUBSPACE_SNAPSHOTS:]) / _SUBSPACE_SNAPSHOTS, 1e-3)
        needed = math.ceil(_SUBSPACE_SNR / recent_snr)
        count = max(needed, _SUBSPACE_SNAPSHOTS)
        noise_power = noise_shape * evened[-count:].mean()
        usable = signs != 0
        whitened = snapshots[usable, -count:] / np.sqrt(noise_power[usable])[:, None]
        channels, count = whitened.shape
        gram = whitened.conj().T @ whitened
        eigenvalues = np.linalg.eigvalsh(gram).tolist()
        eigenvalue, edge = eigenvalues[-1], OVERLAP_GAIN * noise_edge(channels, count)
        if eigenvalue < edge:
            return None
        several = eigenvalues[-2] > max(edge, WEAKEST_SOURCE * eigenvalue)
        several = several and not only_phases_change(whitened, eigenvalue, eigenvalues[-2])
        sources = count_sources(whitened / math.sqrt(OVERLAP_GAIN)) if several else 1
        span = count if sources > 1 else min(max(needed, _LONE_SNAPSHOTS), count)
        taper = np.sqrt(1 - (1 - _OLDEST_WEIGHT) / (span - 1) * np.arange(span)[::-1])[:, None]
        mixes = taper * np.linalg.eigh(taper * gram[-span:, -span:] * taper.T)[1]
        leading = snapshots[:, -span:] @ mixes[:, : -sources - 1 : -1]
        subspace = orthonormal(leading)
        snr = max(sum(eigenvalues) / whitened.size - 1, (eigenvalue / channels - 1) / count)
        return SignalSubspace(
            snapshots, np.array(samples), noise_power, subspace, eigenvalue, whitened, snr
        )
