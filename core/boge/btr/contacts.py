"""Track numbers. Each line of a source is followed alone, and those that agree share a number.

So two contacts keep their numbers through a crossing: their lines tell them apart.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from boge.btr.bearing_filter import BearingFilter, Fix
from boge.btr.detection import BROADBAND, Detection, apart_deg

COAST_S = 30.0
"""A contact that is silent for longer gets a new number."""

_WIDEST_GATE_DEG = 10.0
# A line heard this recently is the same source wherever it now is: the shape has changed.
_JUST_HEARD_S = 3.0
_MERGE_AFTER_S, _PART_AFTER_S = 4.0, 1.0
_SAME_RATE_DEG_S = 0.15
_SETTLED_S, _RIVAL_S, _CROWDED_BEAMS = 2.0, 10.0, 1.5
_MOST_FILTERS = 256


@dataclass(frozen=True)
class Plot:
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


class ContactTracker:
    """Each new track takes the next of `numbers`, which rise from 1 or above."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._filters: list[BearingFilter] = []
        self._numbers = numbers
        self._together_since_s: dict[tuple[int, int], float] = {}

    def expected_deg(self, now_s: float) -> list[float]:
        """Where the contacts that were heard lately should be."""
        lately = (each for each in self._filters if now_s - each.heard_s < _JUST_HEARD_S)
        return [member.bearing_deg(now_s) for member in lately]

    def update(self, plots: Sequence[Plot], now_s: float) -> list[Contact]:
        """The contacts of one row, strongest first, with their bearings at `now_s`."""
        living = [each for each in self._filters if now_s - each.heard_s < COAST_S]
        self._filters = sorted(living, key=lambda each: each.heard_s)[-_MOST_FILTERS:]
        heard = self._continue_filters(plots)
        for plot in plots:
            if not any(plot is each for each in heard.values()):
                heard[self._start_filter(plot, heard)] = plot
        self._part(heard, now_s)
        self._merge(heard, now_s)
        contacts = [_contact(members, heard, now_s) for members in _by_track(heard).values()]
        return sorted(contacts, key=lambda contact: -contact.power)

    def _continue_filters(self, plots: Sequence[Plot]) -> dict[BearingFilter, Plot]:
        pairs = []
        for (index, plot), member in itertools.product(enumerate(plots), self._filters):
            if member.line == plot.detection.line:
                misfit = _misfit(member, plot)
                lapse_s = plot.fix.time_s - member.heard_s
                if misfit < 1 or (lapse_s < _JUST_HEARD_S and member.line != BROADBAND):
                    pairs.append((misfit + 0.1 * min(lapse_s, _JUST_HEARD_S), index, member))
        heard: dict[BearingFilter, Plot] = {}
        taken = set()
        for _, index, member in sorted(pairs, key=lambda pair: pair[:2]):
            if member not in heard and index not in taken:
                taken.add(index)
                heard[member] = plots[index]
        for member, plot in heard.items():
            member.update(self._allowing_for_rivals(member, plot))
        return heard

    def _allowing_for_rivals(self, member: BearingFilter, plot: Plot) -> Fix:
        """Two sources in one bin and one beam pull each other's peaks, so they cross on rate."""
        fix, beam_deg = plot.fix, plot.detection.beam_deg
        crowded = any(
            rival is not member
            and rival.line == member.line
            and min(rival.heard_s - rival.born_s, member.heard_s - member.born_s) > _SETTLED_S
            and fix.time_s - rival.heard_s < _RIVAL_S
            and apart_deg(rival.bearing_deg(fix.time_s), fix.bearing_deg)
            < _CROWDED_BEAMS * beam_deg
            for rival in self._filters
        )
        return replace(fix, sigma_deg=max(fix.sigma_deg, beam_deg)) if crowded else fix

    def _start_filter(self, plot: Plot, heard: dict[BearingFilter, Plot]) -> BearingFilter:
        """Join the track that it fits best, whether that is heard or has faded, or start one."""
        line = plot.detection.line
        busy = {member.track for member in heard if member.line == line}
        sounding = {member.track for member in heard}
        fitting = [
            (misfit, member.track)
            for member in self._filters
            if member.track not in busy
            and (member in heard or member.track not in sounding)
            and (misfit := _misfit(member, plot)) < 1
        ]
        member = BearingFilter(line, plot.fix, min(fitting)[1] if fitting else next(self._numbers))
        self._filters.append(member)
        return member

    def _part(self, heard: dict[BearingFilter, Plot], now_s: float) -> None:
        for eldest, *others in _by_track(heard).values():
            eldest.agreed_s = now_s
            for member in others:
                if _tolerances_apart(member, eldest, heard, now_s) < 1.5:
                    member.agreed_s = now_s
                elif now_s - member.agreed_s > _PART_AFTER_S:
                    member.track = member.former_track or next(self._numbers)
                    member.former_track = None

    def _merge(self, heard: dict[BearingFilter, Plot], now_s: float) -> None:
        tracks, since_s = _by_track(heard), self._together_since_s
        self._together_since_s = {}
        for older, newer in itertools.combinations(sorted(tracks), 2):
            first, second = tracks[older][0], tracks[newer][0]
            if first.line == second.line or _tolerances_apart(first, second, heard, now_s) > 1:
                continue
            met_s = since_s.get((older, newer), now_s)
            # Lines that were apart only briefly were split by a shape that has since improved.
            apart_s = met_s - max(first.born_s, second.born_s)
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


def _by_track(heard: dict[BearingFilter, Plot]) -> dict[int, list[BearingFilter]]:
    """Each track's strands, with those that it began with first."""
    tracks = defaultdict(list)
    for member in sorted(heard, key=lambda each: (each.former_track is not None, each.born_s)):
        tracks[member.track].append(member)
    return tracks


def _misfit(member: BearingFilter, plot: Plot) -> float:
    """Under 1 if the bearing could be the member's."""
    fix = plot.fix
    gate_deg = plot.detection.tolerance_deg + 3 * member.sigma_deg(fix.time_s)
    off_deg = apart_deg(fix.bearing_deg, member.bearing_deg(fix.time_s))
    return off_deg / min(gate_deg, max(_WIDEST_GATE_DEG, plot.detection.tolerance_deg))


def _tolerances_apart(
    one: BearingFilter, other: BearingFilter, heard: dict[BearingFilter, Plot], now_s: float
) -> float:
    tolerance_deg = max(heard[each].detection.tolerance_deg for each in (one, other))
    return apart_deg(one.bearing_deg(now_s), other.bearing_deg(now_s)) / tolerance_deg


def _contact(
    members: list[BearingFilter], heard: dict[BearingFilter, Plot], now_s: float
) -> Contact:
    best = min(members, key=lambda member: heard[member].fix.sigma_deg)
    detections = [heard[member].detection for member in members]
    return Contact(
        track=best.track,
        bearing_deg=best.bearing_deg(now_s),
        power=sum(each.power for each in detections),
        snr=max(each.snr for each in detections),
        ambiguous=all(heard[member].ambiguous for member in members),
        lines=tuple(each.line for each in detections if each.line != BROADBAND),
    )
