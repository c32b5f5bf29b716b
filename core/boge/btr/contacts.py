"""Track numbers. Each sound of a source is followed alone, and those that agree share a number.

So two contacts keep their numbers through a crossing: their sounds tell them apart.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from boge.btr.bearing_filter import BearingFilter, Fix
from boge.btr.detection import BROADBAND, Detection, Kind, apart_deg
from boge.btr.focus import Located

COAST_S = 30.0
"""A contact that is silent for longer gets a new number."""

_WIDEST_GATE_DEG = 10.0
# A sound heard this recently is the same source wherever it now is: the shape has changed.
_RECENT_S = 3.0
_MERGE_AFTER_S, _PART_AFTER_S = 4.0, 1.0
_SAME_RATE_DEG_S = 0.15
_SETTLED_S, _NEIGHBOUR_S, _CROWDED_BEAMS = 2.0, 10.0, 1.5
# Of a ship that passes 1.5 km off at ten knots.
_USUAL_RATE_DEG_S = 0.2
_MOST_FILTERS = 256


@dataclass(frozen=True)
class Measurement:
    """A detection, with its bearing chosen and its time known."""

    detection: Detection
    fix: Fix
    ambiguous: bool


@dataclass(frozen=True)
class Contact:
    """One source in one row."""

    track: int
    bearing_deg: float
    power: float
    snr: float
    ambiguous: bool
    lines: tuple[int, ...]
    kinds: tuple[Kind, ...]
    sigma_deg: float
    """Of the bearing on this shape, taking the shape as right."""
    located: tuple[Located, ...]
    """The arrivals of its sounds that the calibration has found near it, the nearest first."""


class ContactTracker:
    """Each new track takes the next of `numbers`, which rise from 1 or above."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._filters: list[BearingFilter] = []
        self._numbers = numbers
        self._together_since_s: dict[tuple[int, int], float] = {}

    def expected_deg(self, now_s: float) -> list[float]:
        """Where the contacts that were heard lately, or are only heard now and then, should be."""
        return [
            each.bearing_deg(now_s)
            for each in self._filters
            if now_s - each.updated_s < _RECENT_S or each.kind == "transient"
        ]

    def update(self, measurements: Sequence[Measurement], now_s: float) -> list[Contact]:
        """The contacts of one row, strongest first, with their bearings at `now_s`."""
        living = [each for each in self._filters if now_s - each.updated_s < COAST_S]
        self._filters = sorted(living, key=lambda each: each.updated_s)[-_MOST_FILTERS:]
        heard = self._continue_filters(measurements)
        for measurement in measurements:
            if not any(measurement is each for each in heard.values()):
                heard[self._start_filter(measurement, heard)] = measurement
        self._part(heard, now_s)
        self._merge(heard, now_s)
        contacts = [_contact(members, heard, now_s) for members in _by_track(heard).values()]
        return sorted(contacts, key=lambda contact: -contact.power)

    def _continue_filters(
        self, measurements: Sequence[Measurement]
    ) -> dict[BearingFilter, Measurement]:
        pairs = []
        for (index, measurement), member in itertools.product(
            enumerate(measurements), self._filters
        ):
            if member.sound == measurement.detection.sound:
                misfit = _misfit(member, measurement)
                lapse_s = measurement.fix.time_s - member.updated_s
                if misfit < 1 or (lapse_s < _RECENT_S and member.sound != BROADBAND):
                    pairs.append((misfit + 0.1 * min(lapse_s, _RECENT_S), index, member))
        heard: dict[BearingFilter, Measurement] = {}
        taken = set()
        for _, index, member in sorted(pairs, key=lambda pair: pair[:2]):
            measurement = measurements[index]
            if member in heard or index in taken:
                continue
            # A sound that jumps onto another contact has changed source, and takes no number along.
            if _misfit(member, measurement) >= 1 and any(
                other.track != member.track
                and max(_misfit(other, own), _misfit(other, measurement)) < 1
                for other, own in heard.items()
            ):
                continue
            taken.add(index)
            heard[member] = measurement
        for member, measurement in heard.items():
            member.update(self._widened_if_unresolved(member, measurement))
        return heard

    def _widened_if_unresolved(self, member: BearingFilter, measurement: Measurement) -> Fix:
        """Two sources in one bin and one beam pull each other's peaks, so they cross on rate."""
        fix, beam_deg = measurement.fix, measurement.detection.beam_deg
        crowded = any(
            neighbour is not member
            and neighbour.sound == member.sound
            and min(neighbour.updated_s - neighbour.started_s, member.updated_s - member.started_s)
            > _SETTLED_S
            and fix.time_s - neighbour.updated_s < _NEIGHBOUR_S
            and apart_deg(neighbour.bearing_deg(fix.time_s), fix.bearing_deg)
            < _CROWDED_BEAMS * beam_deg
            for neighbour in self._filters
        )
        return replace(fix, sigma_deg=max(fix.sigma_deg, beam_deg)) if crowded else fix

    def _start_filter(
        self, measurement: Measurement, heard: dict[BearingFilter, Measurement]
    ) -> BearingFilter:
        """Join the track that it fits best, whether that is heard or has faded, or start one."""
        sound, kind = measurement.detection.sound, measurement.detection.kind
        busy = {member.track for member in heard if member.sound == sound}
        sounding = {member.track for member in heard}
        fitting = [
            (misfit, member.track)
            for member in self._filters
            if member.track not in busy
            and (member in heard or member.track not in sounding)
            and (misfit := _misfit(member, measurement)) < 1
        ]
        track = min(fitting)[1] if fitting else next(self._numbers)
        member = BearingFilter(sound, kind, measurement.fix, track)
        # A transient never returns, so only a track's newest sound need say where it is.
        self._filters = [
            each
            for each in self._filters
            if each.kind != "transient" or each.track != track or each in heard
        ]
        self._filters.append(member)
        return member

    def _part(self, heard: dict[BearingFilter, Measurement], now_s: float) -> None:
        for eldest, *others in _by_track(heard).values():
            eldest.agreed_s = now_s
            for member in others:
                if _tolerances_apart(member, eldest, heard, now_s) < 1.5:
                    member.agreed_s = now_s
                elif now_s - member.agreed_s > _PART_AFTER_S:
                    member.track = member.former_track or next(self._numbers)
                    member.former_track = None

    def _merge(self, heard: dict[BearingFilter, Measurement], now_s: float) -> None:
        tracks, since_s = _by_track(heard), self._together_since_s
        self._together_since_s = {}
        for older, newer in itertools.combinations(sorted(tracks), 2):
            first, second = tracks[older][0], tracks[newer][0]
            if first.sound == second.sound or _tolerances_apart(first, second, heard, now_s) > 1:
                continue
            met_s = since_s.get((older, newer), now_s)
            # Lines that were apart only briefly were split by a shape that has since improved.
            apart_s = met_s - max(first.started_s, second.started_s)
            if (
                apart_s > _SETTLED_S
                and abs(first.rate_deg_s - second.rate_deg_s) > _SAME_RATE_DEG_S
            ):
                continue
            self._together_since_s[older, newer] = met_s
            if apart_s <= _SETTLED_S or now_s - met_s > _MERGE_AFTER_S:
                for member in self._filters:
                    if member.track == newer:
                        member.track, member.former_track = first.track, newer


def _by_track(heard: dict[BearingFilter, Measurement]) -> dict[int, list[BearingFilter]]:
    """Each track's filters, with those that it began with first."""
    tracks = defaultdict(list)
    for member in sorted(heard, key=lambda each: (each.former_track is not None, each.started_s)):
        tracks[member.track].append(member)
    return tracks


def _misfit(member: BearingFilter, measurement: Measurement) -> float:
    """Under 1 if the bearing could be the member's."""
    fix = measurement.fix
    gate_deg = measurement.detection.tolerance_deg + 3 * member.sigma_deg(fix.time_s)
    off_deg = apart_deg(fix.bearing_deg, member.bearing_deg(fix.time_s))
    return off_deg / min(gate_deg, max(_WIDEST_GATE_DEG, measurement.detection.tolerance_deg))


def _tolerances_apart(
    one: BearingFilter, other: BearingFilter, heard: dict[BearingFilter, Measurement], now_s: float
) -> float:
    tolerance_deg = max(heard[each].detection.tolerance_deg for each in (one, other))
    return apart_deg(one.bearing_deg(now_s), other.bearing_deg(now_s)) / tolerance_deg


def _sigma_deg(member: BearingFilter, fix: Fix, now_s: float) -> float:
    """The filter's is meant for gates, and so allows for more than a clear fix is out by."""
    if member.kind == "transient":
        return math.hypot(fix.sigma_deg, _USUAL_RATE_DEG_S * (now_s - fix.time_s))
    lag_deg = apart_deg(member.bearing_deg(fix.time_s), fix.bearing_deg)
    return math.hypot(min(fix.sigma_deg, member.sigma_deg(now_s)), lag_deg)


def _contact(
    members: list[BearingFilter], heard: dict[BearingFilter, Measurement], now_s: float
) -> Contact:
    # A transient's bearing is where the source was. Steady sound says where it is.
    best = min(members, key=lambda each: (each.kind == "transient", heard[each].fix.sigma_deg))
    detections = [heard[member].detection for member in members]
    lines = [each for each in detections if each.kind == "line"]
    # The configured row hears the same bands and transients over again.
    in_row = sum(each.power for each in detections if each.sound == BROADBAND)
    found = sum(e.power for e in detections if e.kind != "line" and e.sound != BROADBAND)
    bearing_deg = best.bearing_deg(now_s)
    located = [
        (off_deg, source)
        for each in detections
        for source in each.located
        if (off_deg := apart_deg(source.bearing_deg, bearing_deg))
        < max(_WIDEST_GATE_DEG, each.tolerance_deg)
    ]
    return Contact(
        track=best.track,
        bearing_deg=bearing_deg,
        power=sum(each.power for each in lines) + max(in_row, found),
        snr=max(each.snr for each in detections),
        ambiguous=all(heard[member].ambiguous for member in members),
        lines=tuple(each.sound for each in lines),
        kinds=tuple(kind for kind in get_args(Kind) if any(d.kind == kind for d in detections)),
        sigma_deg=_sigma_deg(best, heard[best].fix, now_s),
        located=tuple(source for _, source in sorted(located, key=lambda pair: pair[0])),
    )
