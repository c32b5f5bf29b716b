"""A peak in one sound, and the choice among bearings that look alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from scipy.special import gammainccinv

from boge.btr.focus import Located

BROADBAND = -1
"""The number of the sound in the configured broadband row."""
Kind: TypeAlias = Literal["line", "band", "transient"]

_FASTEST_DEG_S = 6.0
# What each consideration is worth against a bearing's share of the best one's power.
_PER_SOUND, _CHOSEN, _EXPECTED, _LEFT = 2.0, 1.0, 0.3, 0.02


@dataclass(frozen=True, kw_only=True)
class Detection:
    """One source, as one sound shows it."""

    sound: int
    kind: Kind
    bearings_deg: tuple[float, ...]
    """More than one where the array cannot tell them apart."""
    shares: tuple[float, ...]
    """The strength of each, relative to the best."""
    sigma_deg: float
    beam_deg: float
    sample: int
    """When the bearings held."""
    power: float
    """On one element, in the input's units."""
    snr: float
    """In the beam."""
    located: tuple[Located, ...] = ()
    """Where the calibration has found the sources of this sound."""

    @property
    def tolerance_deg(self) -> float:
        """Another sound of the same source is found within this."""
        return max(0.5, 0.2 * self.beam_deg) + 3 * self.sigma_deg


def threshold(terms: float, beams: float, false_alarm_rate: float) -> float:
    """The sum of `terms` noise powers of mean 1 that any of `beams` passes at this rate."""
    return float(gammainccinv(terms, false_alarm_rate / max(beams, 1.0)))


def distinct(detections: Iterable[Detection], sample_rate_hz: float) -> list[Detection]:
    """Of one line's detections, drop any that is only a later one on its way there."""
    kept: list[Detection] = []
    for each in sorted(detections, key=lambda each: -each.sample):
        swept_deg = (_FASTEST_DEG_S * (k.sample - each.sample) / sample_rate_hz for k in kept)
        if not any(
            is_near(each.bearings_deg[0], later.bearings_deg, each.beam_deg / 2 + swept)
            for later, swept in zip(kept, swept_deg, strict=True)
        ):
            kept.append(each)
    return sorted(kept, key=lambda each: -each.power)


def choose_bearing(
    detection: Detection,
    everything: Sequence[Detection],
    chosen_deg: Sequence[float],
    expected_deg: Sequence[float],
    axis_deg: float,
) -> tuple[float, bool]:
    """The likeliest of a detection's bearings, and whether another remains possible.

    Grating lobes move with frequency, so other sounds can rule them out. A mirror image does not:
    then the side is that chosen for a stronger sound, or that expected, or the cable's left.
    """
    if len(detection.bearings_deg) == 1:
        return detection.bearings_deg[0], False
    others = [other for other in everything if other.sound != detection.sound]
    support, scores = [], []
    for bearing, share in zip(detection.bearings_deg, detection.shares, strict=True):
        support.append(
            sum(is_near(bearing, other.bearings_deg, other.tolerance_deg) for other in others)
        )
        chosen = is_near(bearing, chosen_deg, detection.tolerance_deg)
        expected = is_near(bearing, expected_deg, 2 * detection.tolerance_deg)
        left = math.remainder(bearing - axis_deg, 360.0) < 0
        preference = _CHOSEN * chosen + _EXPECTED * expected + _LEFT * left
        scores.append(share + _PER_SOUND * support[-1] + preference)
    best = scores.index(max(scores))
    return detection.bearings_deg[best], support.count(support[best]) > 1


def apart_deg(first_deg: float, second_deg: float) -> float:
    """The angle between two bearings."""
    return abs(math.remainder(first_deg - second_deg, 360.0))


def is_near(bearing_deg: float, others_deg: Sequence[float], within_deg: float) -> bool:
    """Whether any of the others is this close."""
    return any(apart_deg(bearing_deg, other) < within_deg for other in others_deg)
