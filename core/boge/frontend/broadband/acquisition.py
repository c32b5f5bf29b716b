"""Finding a broadband source on a few channels, and following it out along the cable."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from boge.signal import delay_kernels
from boge.signal.delays import FASTEST_LEAD, Alignment
from boge.signal.spectra import Spectra
from boge.typing import Floats, Integers

# A stretch of this many channels is taken as straight, while they are under so many waves apart.
_STRETCH, _STRAIGHT_WAVELENGTHS = 8, 2.0
# In standard errors. A scan has some thousands of cells, and noise passes in one hop of a hundred.
_DETECTED = 4.8
_BAND_EDGES = 12
# For a source to be believed: the share of the channels that hear it, and how coherent the halves
# of the array are with each other, relative to themselves. Diffuse noise gives under a third.
_HEARD_SHARE, _LEAST_REACH = 0.6, 0.55
# On a cable too long for one frame to hold a wavefront, this many channels are enough.
_ENOUGH_HEARD = 128
# The beam's height in standard errors, which fitting noise alone does not reach.
_LEAST_HEIGHT = 7.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plane wave on a few channels."""

    channels: Integers
    cosine: float
    """Its delay along the cable, over the transit time."""
    shares: Floats
    """(sub-bands,): a first estimate of its share of the power."""
    height: float
    """In standard errors."""


def seed_channels(channels: int) -> list[Integers]:
    """About the middle: a pair, for any shape; a stretch; and a sparse one, for low frequencies."""
    seeds: list[Integers] = [channels // 2 + np.arange(-1, 1)]
    size = min(_STRETCH, channels)
    for stride in sorted({1, min(_STRETCH, channels // size)}):
        seeds.append((channels - stride * (size - 1)) // 2 + stride * np.arange(size))
    return seeds


def scan(spectra: Spectra, channels: Integers) -> Candidate | None:
    """The plane wave that stands highest over these channels, in any run of sub-bands."""
    bands, count = spectra.bands, len(spectra)
    transit_s = spectra.transit_s - spectra.transit_s.mean()
    length_s = float(np.ptp(transit_s))
    highest_hz = _STRAIGHT_WAVELENGTHS * (count - 1) / length_s if count > 2 else math.inf
    used = int(np.count_nonzero(bands.centres_hz < highest_hz))
    if not used:
        return None
    looks = 2 * max(math.ceil(2.5 * length_s * bands.centres_hz[used - 1]), 4) + 1
    cosines = FASTEST_LEAD * np.linspace(-1, 1, looks)
    bins = used * bands.width
    powers = delay_kernels.beam_powers(
        np.ascontiguousarray(spectra.planes[..., :bins]),
        bands.hertz[:bins],
        spectra.whitening[:bins],
        used,
        np.outer(cosines, transit_s),
    )
    own = count * bands.pooled(spectra.whitening * spectra.power)[:used] + 1e-30
    # Noise that neighbours share is in every look, and a source in few.
    shares = (powers - np.maximum(np.median(powers, axis=0), own)) / ((count - 1) * own)
    scores = shares * np.sqrt(count * (count - 1) * spectra.independent_bins[:used])
    firsts, lasts = _runs(used)
    totals = np.cumsum(np.pad(scores, ((0, 0), (1, 0))), axis=1)
    heights = (totals[:, lasts] - totals[:, firsts]) / np.sqrt(lasts - firsts)
    look, run = np.unravel_index(heights.argmax(), heights.shape)
    if heights[look, run] < _DETECTED:
        return None
    within, first = slice(firsts[run], lasts[run]), np.zeros(bands.count)
    first[within] = np.clip(shares[look, within].mean(), 0.01, 0.5)
    return Candidate(channels, float(cosines[look]), first, float(heights[look, run]))


def acquired(spectra: Spectra, candidate: Candidate) -> Alignment | None:
    """The candidate on every channel. None if it is not a point source."""
    expected_s = candidate.cosine * spectra.transit_s
    members = np.isin(np.arange(len(spectra)), candidate.channels)
    grown = Alignment(spectra, expected_s, members).swept(candidate.shares, expected_s)
    return _refined(grown, rounds=3)


def followed(spectra: Spectra, expected_s: Floats, shares: Floats) -> Alignment | None:
    """A source whose links' delays are still about as expected. None if it is not heard."""
    members = np.isin(np.arange(len(spectra)), seed_channels(len(spectra))[1])
    return _refined(Alignment(spectra, expected_s, members).swept(shares, expected_s), rounds=1)


def is_point_source(alignment: Alignment) -> bool:
    """Whether one wavefront crosses the array."""
    if alignment.count < 3 or not alignment.shares.any():
        return False
    heard = np.count_nonzero(alignment.measured)
    enough = max(min(_HEARD_SHARE * len(alignment.members), _ENOUGH_HEARD), 3)
    height = np.median(alignment.heights[alignment.members]) * math.sqrt(alignment.count / 2)
    return bool(heard >= enough and alignment.reach > _LEAST_REACH and height > _LEAST_HEIGHT)


def _refined(alignment: Alignment, rounds: int) -> Alignment | None:
    for _ in range(rounds):
        if alignment.count < 3 or not (alignment := alignment.rejoined()).shares.any():
            return None
        alignment = alignment.swept(alignment.shares)
    return alignment if is_point_source(alignment) else None


@lru_cache(maxsize=8)
def _runs(bands: int) -> tuple[Integers, Integers]:
    """The first and one-past-last sub-band of every run between edges spaced in ratio."""
    edges = np.unique(np.rint(np.geomspace(1, bands + 1, _BAND_EDGES)).astype(int)) - 1
    firsts, lasts = np.triu_indices(len(edges), 1)
    return edges[firsts], edges[lasts]
