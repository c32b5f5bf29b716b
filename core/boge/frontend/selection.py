"""Chooses sound by what it tells about the shape, before the shape is known.

A link at the angle β to a source changes the phase by k d cos β, so a turn of the link shows in
proportion to sin β. Each further sound from one source mostly repeats the first.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from boge.typing import Complexes, Floats

_SMOOTHED_LINKS = 5
# Links up to about half a wavelength give cos β outright.
_UNALIASED_RAD = 1.1 * math.pi
# The mean of sin² β over all directions, for a sound whose direction is not known.
_UNKNOWN_ASPECT, _LEAST_ASPECT = 0.5, 0.02
# One source's phase steps agree in this share of the links, to within this much of cos β.
_AGREEING, _SAME_COSINE = 0.6, 0.1
# Whatever the SNR, echoes and unmatched channels leave about this error in a phase.
_PHASE_FLOOR_RAD = 0.03


@dataclass(frozen=True, eq=False)
class Offer:
    """One sound, on the channels that hear it."""

    wave: Complexes
    along_m: Floats
    wavenumber: float
    noise_rad: float
    leads_m: Floats | None = None
    """If its whole turns are known."""
    preference: float = 1.0
    """Multiplies its worth."""

    @cached_property
    def steps(self) -> Complexes:
        """The phase step over each link, as a unit phasor."""
        return np.asarray(np.exp(1j * np.angle(self.wave[1:] * self.wave[:-1].conj())))


@dataclass(eq=False)
class _Source:
    along_m: Floats
    cosines: Floats | None
    """cos β for the link that starts at each of `along_m`."""
    information: float = 0.0
    offers: list[int] = field(default_factory=list)

    @cached_property
    def aspect(self) -> float:
        """The mean of sin² β."""
        if self.cosines is None:
            return _UNKNOWN_ASPECT
        return max(1 - float(np.mean(self.cosines**2)), _LEAST_ASPECT)

    def gives(self, offer: Offer) -> bool:
        """Whether the offer's phase steps are those of this source."""
        if self.cosines is None:
            return False
        reach = offer.wavenumber * np.diff(offer.along_m)
        cosines = np.interp(offer.along_m[:-1], self.along_m, self.cosines)
        match = np.mean(offer.steps * np.exp(-1j * reach * cosines))
        coherent = abs(match) > _AGREEING * math.exp(-(offer.noise_rad**2))
        return bool(coherent and abs(np.angle(match)) < _SAME_COSINE * reach.mean())


def by_worth(offers: Sequence[Offer]) -> list[tuple[int, float]]:
    """Each offer's index and its source's mean sin² β, in the order in which to take them.

    Each is the one that adds most to Σ sin² β log(1 + information) over the sources.
    """
    sources = _sources(offers)
    source_of = {index: source for source in sources for index in source.offers}
    informations = [
        (offer.wavenumber * float(np.ptp(offer.along_m))) ** 2
        / (offer.noise_rad**2 + _PHASE_FLOOR_RAD**2)
        for offer in offers
    ]

    def worth(index: int) -> float:
        source = source_of[index]
        gain = math.log1p(informations[index] / (1 + source.information))
        return offers[index].preference * source.aspect * gain

    left, order = set(range(len(offers))), []
    while left:
        best = max(sorted(left), key=worth)
        left.remove(best)
        source_of[best].information += informations[best]
        order.append((best, source_of[best].aspect))
    return order


def _sources(offers: Sequence[Offer]) -> list[_Source]:
    """The offers by direction. Those that show it best come first, and the rest are matched."""
    cosines = [_cosines(offer) for offer in offers]
    sources: list[_Source] = []

    def doubt(index: int) -> tuple[bool, float]:
        return cosines[index] is None, offers[index].noise_rad / offers[index].wavenumber

    for index in sorted(range(len(offers)), key=doubt):
        offer = offers[index]
        source = next((each for each in sources if each.gives(offer)), None)
        if source is None:
            source = _Source(offer.along_m[:-1], cosines[index])
            sources.append(source)
        source.offers.append(index)
    return sources


def _cosines(offer: Offer) -> Floats | None:
    links_m = np.diff(offer.along_m)
    if offer.leads_m is not None:
        return np.asarray(np.clip(np.diff(offer.leads_m) / links_m, -1, 1))
    if offer.wavenumber * np.median(links_m) > _UNALIASED_RAD:
        return None
    steps = np.angle(uniform_filter1d(offer.steps, _SMOOTHED_LINKS))
    return np.asarray(np.clip(steps / (offer.wavenumber * links_m), -1, 1))
