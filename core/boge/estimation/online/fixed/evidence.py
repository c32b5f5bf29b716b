"""A bounded set of key frames, and the shape that they come to."""

import math
from collections.abc import Sequence

import numpy as np

from boge.estimation.initialise.association import MIXED_RIPPLE
from boge.estimation.online.fixed.adjustment import Adjustment, Start, adjusted, searched
from boge.estimation.online.fixed.key_frames import KEPT_FRAMES, MOST_FRAMES, KeyFrame, with_look
from boge.estimation.solve.validation import UNEXPLAINED
from boge.estimation.task import Task

# A frame is fitted again once its information has grown by this factor.
_GROWTH = 1.3
# While the shape stands, a search from nothing checks its first fits, and then every so many.
_FIRST_SEARCHES, _SEARCH_EVERY = 3, 8
# A frame that was added to within this many hops is still open, and is not dropped.
OPEN_HOPS = 10


class Evidence:
    """Looks go in. Each adjustment then drops the frames that tell least."""

    def __init__(self, frames: Sequence[KeyFrame] = (), starts: Sequence[Start] = ()) -> None:
        self.frames, self.starts = list(frames), starts
        self.adjustment: Adjustment | None = None
        self._fitted: dict[int, float] = {}
        """Each frame's information when it was last fitted."""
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

    def add(self, look: KeyFrame) -> None:
        """Take a look. With no room left, the weakest frame that was never fitted gives way."""
        self.frames = with_look(self.frames, look)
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

    def adjust(self, task: Task, hop: int, generator: np.random.Generator) -> None:
        """Fit all the frames, now and then after a search from nothing."""
        stood = self.adjustment if not self.objection else None
        search = not stood or self.is_new or not self._adjustments % _SEARCH_EVERY
        search, self._challenged = search or self._challenged, False
        found = searched(task, self.frames, generator) if search else []
        starts = [*self.starts, *found]
        if found and (not stood or self.is_new):
            self._wrong_settings = found[0].objection
        self._adjustments += 1
        self.adjustment = adjusted(task, self.frames, starts)
        if stood and self.objection:
            # One strange sound does not undo what the others have shown.
            trusted = [each for each in self.frames if each.number in stood.explained]
            without = adjusted(task, trusted, starts) if trusted else None
            if without and not without.verdict.objection:
                self.adjustment = without
        self.starts = self.adjustment.starts if self.adjustment else ()
        self._prune(hop)
        self._fitted = {each.number: each.information for each in self.frames}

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
