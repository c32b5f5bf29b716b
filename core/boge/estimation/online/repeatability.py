"""Looks are independent, so they must give one shape. Where they do not, sigma covers the gap.

A search can settle in the wrong basin, and the posterior there cannot know it. Other looks can.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from boge.estimation.online.records import Estimate, Rejected, Step
from boge.estimation.task import Task
from boge.geometry.alignment import RigidMotion, rms_distance_m
from boge.typing import Floats

NOT_REPEATED = "recent sound gave another shape, which sigma allows for"

# Two shapes contradict each other beyond this many of their joint sigmas.
_SIGMAS = 2.0
# After a jump, the shape before it keeps this probability, for this long.
_BEFORE_JUMP, _JUMP_S = 0.25, 2.0
# An older look may be of a cable that has since moved.
_REMEMBERED_S = 20.0
_MOST_REJECTED = 4


class Repeatability:
    """Remembers the last shape, and those that searches found but were not believed."""

    def __init__(self) -> None:
        self._rejected: deque[tuple[float, Rejected]] = deque(maxlen=_MOST_REJECTED)
        self._agreed = 0
        """Full runs that have given a shape since the last was rejected."""
        self._last: tuple[float, Estimate] | None = None
        self._jump: tuple[float, Floats | float] = -math.inf, 0.0
        """Until when the last jump counts, and its variance."""

    def note(self, rejected: Rejected, time_s: float) -> None:
        """Take the shape of a search that ended held."""
        self._rejected.append((time_s, rejected))
        self._agreed = 0

    def covered(
        self, step: Step, estimate: Estimate, task: Task, time_s: float, scale: float, moving: bool
    ) -> Estimate:
        """The estimate of a step, with a sigma that allows for the shapes that contradict it."""

        def apart_m2(other_m: Floats, variance_m2: float) -> Floats:
            images = [shape for shape, _ in task.images(other_m, np.zeros(1))]
            if moving:
                weights = np.ones(len(other_m))
                images = [RigidMotion.between(e, estimate.positions_m, weights)(e) for e in images]
            nearer_m = min(images, key=lambda each: rms_distance_m(each, estimate.positions_m))
            squares = np.sum((nearer_m - estimate.positions_m) ** 2, axis=1)
            allowed = _SIGMAS**2 * (variance_m2 + np.mean(estimate.sigma_m**2))
            return np.asarray(squares * (squares.mean() > allowed))

        until_s, jump_m2 = self._jump
        if self._last and time_s - self._last[0] < _JUMP_S * scale:
            last = self._last[1]
            if (squares := apart_m2(last.positions_m, float(np.mean(last.sigma_m**2)))).any():
                jump_m2 = np.maximum(_BEFORE_JUMP * squares, jump_m2 * (time_s < until_s))
                self._jump = until_s, jump_m2 = time_s + _JUMP_S * scale, jump_m2
        self._last = time_s, estimate

        self._agreed += bool(step.outcome)
        rivals = [
            apart_m2(each.positions_m, each.variance_m2)
            for at_s, each in self._rejected
            if time_s - at_s < _REMEMBERED_S * scale and _rivals(each, estimate, step.sporadic)
        ]
        # Each search has one vote.
        dissent_m2 = np.sum(rivals, axis=0) / max(len(rivals) + self._agreed, 1)
        added_m2 = np.maximum(dissent_m2, jump_m2 * (time_s < until_s))
        if not np.any(added_m2):
            return estimate
        reason = "; ".join(filter(None, [estimate.reason, NOT_REPEATED]))
        return replace(estimate.widened(np.sqrt(estimate.sigma_m**2 + added_m2)), reason=reason)


def _rivals(rejected: Rejected, estimate: Estimate, sporadic: bool) -> bool:
    """Whether it had as much to go on. Other sounds, or more sources, overrule it."""
    sounds = {each.sound for each in estimate.arrivals}
    alike = bool(sounds & rejected.sounds) or (sporadic and rejected.sporadic)
    no_more = len({each.source for each in estimate.arrivals}) <= rejected.sources
    return sounds <= rejected.sounds or (alike and no_more)
