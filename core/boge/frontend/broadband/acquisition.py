"""Finding a broadband source on a few channels, and following it out along the cable."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from boge.frontend.broadband.frames import Frame
from boge.signal import delay_kernels
from boge.signal.delays import FASTEST_LEAD, Alignment
from boge.signal.spectra import Spectra
from boge.typing import Floats, Integers

# A stretch of this many channels is taken as straight, while they are under so many waves apart.
_STRETCH, _STRAIGHT_WAVELENGTHS = 8, 2.0
# In standard errors. A scan has some thousands of cells, and noise passes in one hop of a hundred.
_DETECTED = 4.8
_BAND_EDGES = 12
# A source must be heard on this share of the channels or, on a cable too long for one frame to hold
# a wavefront, on this many.
_HEARD_SHARE, _ENOUGH_HEARD = 0.6, 128
# Delays fitted to white noise have given far heights of up to 2.3, and to noise from all round 3.8.
_LEAST_FAR_HEIGHT = 4.5
# Noise from the horizon is the most coherent: J₀(k r), within √(2 / π k r). A source with this many
# times that share of the power cannot be it, and needs only the reach that echoes would leave.
_BEYOND_DIFFUSE, _REACH_WITH_ECHOES = 1.5, 0.3
# A fainter one must not lose coherence with distance. That noise has a reach of 0.41 on a long
# array, and fitting it on fewer channels than these gives it up to 1.
_LEAST_REACH, _CHANNELS_FOR_REACH = 0.6, 32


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


@lru_cache(maxsize=8)
def seed_channels(channels: int) -> list[Integers]:
    """About the middle: a pair, for any shape; a stretch; and a sparse one, for low frequencies."""
    seeds: list[Integers] = [channels // 2 + np.arange(-1, 1)]
    size = min(_STRETCH, channels)
    for stride in sorted({1, min(_STRETCH, channels // size)}):
        seeds.append((channels - stride * (size - 1)) // 2 + stride * np.arange(size))
    return seeds


def candidates(frame: Frame, left: Spectra | None) -> list[Candidate]:
    """The best start from each seed, highest first: in what is left, or else in the whole frame."""
    seeds, held = seed_channels(len(frame)), np.arange(len(frame))
    if left is None:
        held = np.unique(np.concatenate(seeds))
        left = frame.spectra(held)
    found = (_scan(left, np.searchsorted(held, seed), seed) for seed in seeds)
    return sorted(filter(None, found), key=lambda each: -each.height)


def _scan(spectra: Spectra, rows: Integers, channels: Integers) -> Candidate | None:
    """The plane wave that stands highest over these rows, in any run of sub-bands."""
    bands, count = spectra.bands, len(rows)
    transit_s = spectra.transit_s[rows] - spectra.transit_s[rows].mean()
    length_s = float(transit_s[-1] - transit_s[0])
    highest_hz = _STRAIGHT_WAVELENGTHS * (count - 1) / length_s if count > 2 else math.inf
    used = int(np.count_nonzero(bands.centres_hz < highest_hz))
    if not used:
        return None
    looks = 2 * max(math.ceil(2.5 * length_s * bands.centres_hz[used - 1]), 4) + 1
    cosines = FASTEST_LEAD * np.linspace(-1, 1, looks)
    bins = used * bands.width
    planes = np.ascontiguousarray(spectra.planes.transpose(2, 0, 1)[rows, :, :bins])
    hertz, weights = bands.hertz[:bins], spectra.whitening[:bins]
    powers = delay_kernels.beam_powers(planes, hertz, weights, used, transit_s, cosines)
    own = (weights * np.einsum("mpf,mpf->f", planes, planes)).reshape(used, -1).sum(axis=1) + 1e-30
    # Noise that neighbours share is in every look, and a source in few.
    background = np.maximum(np.sort(powers, axis=0)[looks // 2], own)
    shares = (powers - background) / ((count - 1) * own)
    scores = shares * np.sqrt(count * (count - 1) * spectra.independent_bins[:used])
    firsts, lasts, sums = _runs(used)
    heights = scores @ sums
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


def is_point_source(alignment: Alignment, detected: bool = False) -> bool:
    """Whether one wavefront crosses the array. If it is `detected` already, it may be brief."""
    if alignment.count < 3 or not alignment.shares.any():
        return False
    heard = np.count_nonzero(alignment.measured)
    enough = max(min(_HEARD_SHARE * len(alignment.members), _ENOUGH_HEARD), 3)
    if heard < enough or not (detected or alignment.far_height > _LEAST_FAR_HEIGHT):
        return False
    spectra = alignment.spectra
    half_rad = math.pi * spectra.bands.centres_hz * np.ptp(spectra.transit_s[alignment.members])
    diffuse = np.average(np.sqrt(2 / (math.pi * half_rad)), weights=alignment.information)
    if alignment.share > _BEYOND_DIFFUSE * diffuse:
        return alignment.reach > _REACH_WITH_ECHOES
    return alignment.count >= _CHANNELS_FOR_REACH and alignment.reach > _LEAST_REACH


def _refined(alignment: Alignment, rounds: int) -> Alignment | None:
    for _ in range(rounds):
        if alignment.count < 3 or not (alignment := alignment.rejoined()).shares.any():
            return None
        alignment = alignment.swept(alignment.shares)
    return alignment if is_point_source(alignment) else None


@lru_cache(maxsize=8)
def _runs(bands: int) -> tuple[Integers, Integers, Floats]:
    """Every run between edges spaced in ratio: its first and end sub-band, and its weights."""
    edges = np.unique(np.rint(np.geomspace(1, bands + 1, _BAND_EDGES)).astype(int)) - 1
    firsts, lasts = np.triu_indices(len(edges), 1)
    within = (np.arange(bands)[:, None] >= edges[firsts]) & (
        np.arange(bands)[:, None] < edges[lasts]
    )
    return edges[firsts], edges[lasts], within / np.sqrt(within.sum(axis=0))
