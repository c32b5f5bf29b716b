"""`method="joint"`, running: an update at every look, and a full run now and then."""

import math

import numpy as np

from boge.estimation.online.looks import Look, newest_look
from boge.estimation.online.reacquisition import full_run
from boge.estimation.online.records import Sounds, Step
from boge.estimation.online.shape_filter import ShapeFilter
from boge.estimation.solve.validation import objection_to
from boge.estimation.task import Task

# A track that has heard nothing for this long is not picked up again, but found afresh.
_LONGEST_GAP_S = 6.0
# While the shape is lost, full runs come at this interval, and then further and further apart.
_FIRST_RETRY_S = 0.35
# Misfit, as a share of the power, that is too sudden to be sway.
_JOLT, _JOLT_RATIO = 0.02, 3.0


class JointFollower:
    """Follows the shape for as long as the sound supports it."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._generator = np.random.default_rng(0)
        self._track: ShapeFilter | None = None
        self._heard_s = self._reviewed_s = -math.inf
        self._retry_s = 0.0

    def step(self, task: Task, sounds: Sounds, time_s: float) -> Step:
        """Take in the newest snapshots. `task` holds at the time of the newest."""
        look = newest_look(task, sounds)
        if isinstance(look, str):
            return Step(objection=look)
        if look.first_s <= self._heard_s and not look.sporadic:
            return Step()
        before, self._heard_s = self._track, look.last_s
        track = self._advanced(task, look, sounds.scale)
        jolted = bool(
            before
            and track
            and track.solution.misfit > _JOLT_RATIO * before.solution.misfit + _JOLT
        )
        # Half a look's allowance keeps rounding from stretching the period.
        waited_s = time_s - self._reviewed_s + 0.05
        if track and not (jolted or sounds.opinion.disputed) and waited_s < self._period_s:
            self._track = track
            return Step(track.estimate(task), sporadic=look.sporadic)
        if before is None and waited_s < self._retry_s and not look.sporadic:
            return Step()
        self._reviewed_s = time_s
        result = full_run(task, sounds, look, None if jolted else track, self._generator)
        if result[0] == "held":
            self._track = None
            self._retry_s = min(max(_FIRST_RETRY_S, 1.5 * self._retry_s), self._period_s)
            return Step(objection=result[1], outcome="held")
        self._track, self._retry_s = result[1], 0.0
        return Step(self._track.estimate(task), outcome=result[0], sporadic=look.sporadic)

    def forget(self) -> None:
        """Start again from nothing."""
        self._track = None

    def _advanced(self, task: Task, look: Look, scale: float) -> ShapeFilter | None:
        if self._track is None or look.time_s - self._track.time_s > _LONGEST_GAP_S * scale:
            return None
        track = self._track.advanced(task, look, scale)
        return None if track is None or objection_to(track.solution, tracked=True) else track
