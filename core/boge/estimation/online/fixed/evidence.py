"""A bounded set of key frames, and the shape that they come to."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from boge.estimation.initialise.association import MIXED_RIPPLE
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.online.fixed.adjustment import Adjustment, adjusted, searched
from boge.estimation.online.fixed.key_frames import KEPT_FRAMES, MOST_FRAMES, KeyFrame, with_look
from boge.estimation.online.fixed.localisation import (
    Candidates,
    Localisation,
    candidates_for,
    is_loose,
    is_placed,
)
from boge.estimation.online.fixed.starts import Start
from boge.estimation.solve.validation import UNEXPLAINED
from boge.estimation.source_tracks import SourcePosition, SourceTracks
from boge.estimation.task import Task
from boge.estimation.work import Job

# A frame is fitted again once its information has grown by this factor.
_GROWTH = 1.3
# While the shape stands, a search from nothing checks its first fits, and then every so many.
_FIRST_SEARCHES, _SEARCH_EVERY = 3, 8
# A frame that was added to within this many hops is still open, and is not dropped.
OPEN_HOPS = 10
# A known source's frame takes looks for this long, over which its track is nearly straight.
_KNOWN_OPEN_S = 10.0
# A place that fewer frames than this bear out is searched for again, while others fit no source.
_SURE_FRAMES = 6
# Until known sources have located the array, so many frames are kept from the last 20 minutes.
_THINNED_FRAMES, _THINNED_HOPS = 14, 6000


class Evidence:
    """Looks go in. Each adjustment then drops the frames that tell least."""

    def __init__(
        self,
        tracks: SourceTracks,
        frames: Sequence[KeyFrame] = (),
        starts: Sequence[Start] = (),
        known: Mapping[int, SourcePosition] | None = None,
    ) -> None:
        self.frames, self.starts = list(frames), starts
        self.known = known or {}
        """The known sources that the shape last rested on, by their frames' numbers."""
        self._tracks = tracks
        self._offered = (0, set[int]())
        """The count of fixes, and the frames that had a known source to try, when last fitted."""
        self.adjustment: Adjustment | None = None
        self._fitted: dict[int, float] = {}
        """Each frame's information when it was last fitted."""
        self._dropped: set[int] = set()
        """By the last fit."""
        self._adjustments = _SEARCH_EVERY if starts else 0
        self._challenged = False
        self._wrong_settings = ""

    @property
    def objection(self) -> str:
        """Why the frames support no shape. Empty if they do."""
        if self.adjustment is None:
            return UNEXPLAINED
        if self._wrong_settings:
            return self._wrong_settings
        # Beats can pass for bends, and one search of one look may not find what else they can be.
        if self.is_new and all(each.front.ripple > MIXED_RIPPLE for each in self.frames):
            return self.adjustment.verdict.objection or "the sound has echoes, and is being checked"
        return self.adjustment.verdict.objection

    @property
    def is_new(self) -> bool:
        """Whether the frames have had so few searches that another may well find more."""
        return bool(self.frames) and self._adjustments < _FIRST_SEARCHES

    @property
    def has_grown(self) -> bool:
        """Whether there is enough new to fit."""
        fitted = self._fitted
        return any(each.information > _GROWTH * fitted.get(each.number, 0) for each in self.frames)

    def has_late_fixes(self, task: Task) -> bool:
        """Whether a source's position has come for a frame that was fitted without any."""
        count, offered = self._offered
        if count == self._tracks.count:
            return False
        self._offered = self._tracks.count, offered
        return not self._numbers(self._candidates(task)) <= offered

    def add(self, look: KeyFrame) -> None:
        """Take a look. With no room left, the weakest frame that was never fitted gives way."""
        closed = [each for each in self.frames if self._is_closed(each, look.mean)]
        self.frames = [*closed, *with_look([e for e in self.frames if e not in closed], look)]
        if len(self.frames) > MOST_FRAMES:
            unfitted = (each for each in self.frames if each.number not in self._fitted)
            self.frames.remove(min(unfitted, key=lambda each: each.information))

    def reconsider(self, starts: Sequence[Start]) -> None:
        """Have the next adjustment, even of the same frames, try these shapes too."""
        self.starts, self._fitted = [*self.starts, *starts], dict.fromkeys(self._fitted, 0.0)

    def challenge(self, start: Start) -> None:
        """Have the next adjustment try this shape, and search from nothing."""
        self.reconsider([start])
        self._challenged = True

    def adjusting(self, task: Task, hop: int, generator: np.random.Generator) -> Job["Evidence"]:
        """A job that fits a copy to all the frames, now and then after a search from nothing."""
        return Job(partial(copy(self)._adjusted, task, hop, generator))

    def refitting(self, task: Task, hop: int) -> Job["Evidence"]:
        """The same for a shape that stands, with any search put off."""
        return Job(partial(copy(self)._refitted, task, hop))

    def locating(self, task: Task, hop: int) -> Job["Evidence"]:
        """A job that fits a copy with known sources, or leaves it with no adjustment."""
        return Job(partial(copy(self)._located, task, hop))

    def followed_by(self, fitted: "Evidence") -> "Evidence":
        """A job's copy, with the looks that have been added here since it began."""
        fitted.frames = [each for each in self.frames if each.number not in fitted._dropped]
        return fitted

    def _located(self, task: Task, hop: int) -> "Evidence":
        if not self._locate(task):
            self.adjustment = None
        return self._settled(task, hop)

    def _refitted(self, task: Task, hop: int) -> "Evidence":
        if not self._locate(task):
            self._fit_blind(task, self.adjustment, ())
        return self._settled(task, hop)

    def _adjusted(self, task: Task, hop: int, generator: np.random.Generator) -> "Evidence":
        stood = self.adjustment if not self.objection else None
        search = not stood or self.is_new or not self._adjustments % _SEARCH_EVERY
        search, self._challenged = search or self._challenged, False
        doubtful = not stood or self.is_new
        self._adjustments += 1
        if self._locate(task):
            self._wrong_settings = ""
        else:
            wary = replace(task, doubts_settings=True) if self._wrong_settings else task
            found = searched(wary, self.frames, generator) if search else []
            if found and doubtful:
                self._wrong_settings = found[0].objection
            self._fit_blind(task, stood, found)
        return self._settled(task, hop)

    def _locate(self, task: Task) -> bool:
        """Fit the frames with known sources, if the sound bears those out."""
        candidates = self._candidates(task)
        self._offered = self._tracks.count, self._numbers(candidates)
        if not candidates:
            return False
        localisation = Localisation(task, self.frames, self._tracks, candidates)
        # Only a shape that is in its true place can tell which source is which.
        placed = self.known or is_placed(task)
        found = localisation.adjusted(self.starts[:1]) if placed else None
        if not found and self.known:
            # New sound that fits no better does not undo the survey.
            trusted = [each for each in self.frames if each.number in self.known]
            before = {each.front: [self.known[each.number]] for each in trusted}
            found = Localisation(task, trusted, self._tracks, before).adjusted(self.starts[:1])
        # A shape that a few sources have put in the wrong place pairs no others.
        paired = len(found.known) if found else 0
        if paired < _SURE_FRAMES and paired < len(candidates):
            other = localisation.adjusted(localisation.searched(more_than=paired))
            found = other if other and len(other.known) > paired else found
        if found:
            self.adjustment, self.known = found, found.known
        return bool(found)

    def _settled(self, task: Task, hop: int) -> "Evidence":
        """After a fit, keep its starts and drop the frames that are not worth their room."""
        self.starts = self.adjustment.starts if self.adjustment else ()
        located, before = self.adjustment and self.adjustment.known, self.frames
        if self._offered[1] and not located and (self.objection or is_loose(task)):
            self._thin()
        else:
            self._prune(hop)
        self._fitted = {each.number: each.information for each in self.frames}
        self._dropped = {each.number for each in before} - set(self._fitted)
        return self

    def _candidates(self, task: Task) -> Candidates:
        shape_m = self.starts[0].positions_m if self.starts else task.nominal[0]
        return candidates_for(self.frames, self._tracks, self.known, shape_m.mean(axis=0))

    def _numbers(self, candidates: Candidates) -> set[int]:
        return {each.number for each in self.frames if each.front in candidates}

    def _is_closed(self, frame: KeyFrame, look: Wavefront) -> bool:
        """Whether the frame's time, and so its source's position, would be lost by merging."""
        if frame.mean.transient or look.transient:
            return bool(self._tracks.count or frame.number in self.known)
        return frame.number in self.known and not look.time_s - frame.mean.time_s < _KNOWN_OPEN_S

    def _thin(self) -> None:
        """Keep frames spread over time, so that a source can be seen to move as it is said to."""
        frames = sorted(self.frames, key=lambda each: each.hop)
        while len(frames) > _THINNED_FRAMES:
            hops = np.array([each.hop for each in frames])
            # Gaps may grow with age, but not without limit.
            gaps = (hops[2:] - hops[:-2]) / np.sqrt(hops[-1] - hops[1:-1] + OPEN_HOPS)
            del frames[0 if hops[-1] - hops[0] > _THINNED_HOPS else 1 + gaps.argmin()]
        self.frames = frames

    def _fit_blind(self, task: Task, stood: Adjustment | None, found: Sequence[Start]) -> None:
        starts = [*self.starts, *found]
        self.adjustment = adjusted(task, self.frames, starts)
        if stood and self.objection:
            # One strange sound does not undo what the others have shown.
            trusted = [each for each in self.frames if each.number in stood.explained]
            without = adjusted(task, trusted, starts) if trusted else None
            if without and not without.verdict.objection:
                self.adjustment = without

    def _prune(self, hop: int) -> None:
        explained = self.adjustment.explained if self.adjustment else {}
        by_age = sorted(self.frames, key=lambda each: each.hop)
        most_open = math.ceil((MOST_FRAMES - KEPT_FRAMES) / 2)
        newest = {each.mean.sound: each for each in by_age if hop - each.hop < OPEN_HOPS}
        spared = sorted(newest.values(), key=lambda each: -each.information)[:most_open]
        closed = [each.number for each in by_age if each not in spared]
        # What a doubtful shape leaves unexplained may be right, so it goes only to make room.
        strange = [number for number in closed if number not in explained]
        dropped = strange[: max(len(closed) - KEPT_FRAMES, 0)] if self.objection else strange
        if self.adjustment and (surplus := len(closed) - len(dropped) - KEPT_FRAMES) > 0:
            useful = [number for number in closed if number in explained]
            dropped = dropped + self.adjustment.least_informative(useful, surplus)
        self.frames = [each for each in self.frames if each.number not in dropped]
