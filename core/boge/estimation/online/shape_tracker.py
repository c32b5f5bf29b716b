"""The shape in force at every moment: from the sound when it can be, and held when not."""

import math
from dataclasses import replace

import numpy as np

from boge.array import Array
from boge.estimation.online.holding import ShapeHold
from boge.estimation.online.joint_follower import JointFollower
from boge.estimation.online.locating_follower import LocatingFollower
from boge.estimation.online.navigation import Navigator, motion_onto
from boge.estimation.online.paper_follower import PaperFollower
from boge.estimation.online.records import Arrival, Estimate, Sounds, Step
from boge.estimation.online.repeatability import Repeatability
from boge.estimation.source_tracks import SourceTracks
from boge.estimation.task import Task
from boge.typing import Sector

# Times are for an array of the usual size, and `Sounds.scale` stretches them.
# Before the shape is called held, steady sound may fade for the first time, and transients pause
# for the second. Meanwhile its sigma grows.
_GRACE_S, _PAUSE_S = 0.9, 15.0
# A tow's shape is followed by its sensors meanwhile, but a turn soon changes it between them.
_TOW_PAUSE_S = 7.5
# A sound is in the filter's memory for about this long after it was last used.
_RECENT_S = 4.0
# How often a held shape is given again, as its sigma grows.
_REPEAT_S = 1.0
# From the middle of a snapshot until the shape that it gave is replaced, on average.
_LAG_S = 0.3


class ShapeTracker:
    """Feed it readings through `navigator`, and call `update` a few times a second."""

    def __init__(
        self,
        array: Array,
        sector_deg: Sector | None,
        follower: JointFollower | LocatingFollower | PaperFollower,
        restored: Estimate | None = None,
        sources: SourceTracks | None = None,
    ) -> None:
        self.navigator = Navigator(array, sources=sources)
        self._follower = follower
        self._hold, self._repeatability = ShapeHold(restored), Repeatability()
        self._task = Task(array, self.navigator.survey(0.0), sector_deg)
        self._good_s = self._held_s = self._delays_s = self._expected_until_s = -math.inf
        self._intermittent_until_s = self._objected_until_s = -math.inf
        self._recent: dict[int, tuple[float, Arrival]] = {}
        self._heard = self._task, -math.inf
        """The task at the last sound, and when that was taken in."""
        self._objection = ""

    def update(self, time_s: float, sounds: Sounds, quiet_reason: str) -> Step:
        """The estimate for `time_s`, if there is a new one. Its status need not be calibrated."""
        sounds, scale = sounds.since(self._delays_s), sounds.scale
        self._delays_s = max((at_s for at_s, _ in sounds.delays), default=self._delays_s)
        self._hold.scale = scale
        if self.navigator.lost(time_s):
            step = Step(objection="the position readings have stopped")
        else:
            if sounds:
                self._heard = self._task_at(sounds.newest_s), time_s
                step = self._follower.step(self._heard[0], sounds, time_s)
            else:
                step = self._follower.resume(time_s, scale)
            self._learn_from(step, time_s)
            if step.estimate:
                return replace(step, estimate=self._accepted(step, step.estimate, sounds, time_s))
            if step.objection and not sounds.lines and (step.outcome or step.searching):
                self._objected_until_s = time_s + _PAUSE_S * scale
            # Between transients, the cause is what was wrong with the last, and not the silence.
            if not (sounds or step.objection or time_s < self._objected_until_s):
                step = replace(step, objection=quiet_reason or "no sound is heard")

        reason, moving = step.objection or self._objection, self.navigator.moving
        lost = step.outcome or step.searching
        fading = not lost and time_s - self._good_s < _GRACE_S * scale
        if lost:
            self._expected_until_s = -math.inf
        pausing = time_s < self._expected_until_s
        repeated = (pausing or reason == self._objection) and time_s - self._held_s < _REPEAT_S
        if not reason or fading or (repeated and not moving):
            return step
        self._objection, self._held_s = reason, time_s
        task = self._task_at(time_s)
        if pausing:
            return replace(step, estimate=self._hold.aged(task, time_s, moving))
        held = self._hold.held(task, time_s, reason, moving)
        return replace(step, estimate=held)

    def restart(self) -> None:
        """After a break of unknown length, search afresh."""
        self._follower.forget()
        self._expected_until_s = -math.inf

    def retract(self, since_s: float) -> None:
        """The sound has been wrong since this time, so its shapes are not to be held."""
        self._hold.retract(since_s)
        self._good_s = -math.inf
        self.restart()

    def _accepted(self, step: Step, estimate: Estimate, sounds: Sounds, time_s: float) -> Estimate:
        """A calibrated shape as it stands now, which may be some hops after its sound."""
        (task, heard_s), scale, moving = self._heard, sounds.scale, self.navigator.moving
        estimate = self._brought_forward(estimate, task, time_s)
        estimate = self._repeatability.covered(step, estimate, task, time_s, scale, moving)
        estimate = self._with_recent_sounds(estimate, heard_s, scale)
        self._hold.keep(estimate, heard_s)
        # A band that has paused and come back, as long pings and speech do, may again.
        if not sounds.lines and _GRACE_S < (heard_s - self._good_s) / scale < _PAUSE_S:
            self._intermittent_until_s = heard_s + _PAUSE_S * scale
        intermittent = not sounds.lines and heard_s < self._intermittent_until_s
        self._good_s, self._held_s, self._objection = heard_s, -math.inf, ""
        self._objected_until_s = -math.inf
        if step.sporadic or intermittent:
            pause_s = _TOW_PAUSE_S if moving else _PAUSE_S
            self._expected_until_s, self._held_s = heard_s + pause_s * scale, time_s
        return estimate if sounds else self._hold.aged(self._task_at(time_s), time_s, moving)

    def _with_recent_sounds(self, estimate: Estimate, time_s: float, scale: float) -> Estimate:
        """A sound that is missing from one look is still in the filter."""
        now = {each.sound: (time_s, each) for each in (*estimate.earlier, *estimate.arrivals)}
        missing = {
            sound: (at_s, each)
            for sound, (at_s, each) in self._recent.items()
            if sound not in now and time_s - at_s < _RECENT_S * scale
        }
        self._recent = missing | now
        return replace(estimate, earlier=(*estimate.earlier, *(e for _, e in missing.values())))

    def _learn_from(self, step: Step, time_s: float) -> None:
        if step.rejected:
            self._repeatability.note(step.rejected, time_s)
        wrong = bool(step.rejected and step.rejected.wrong_settings)
        if (wrong or step.outcome == "confirmed") and wrong != self._task.doubts_settings:
            self._task = replace(self._task, doubts_settings=wrong)

    def _task_at(self, time_s: float) -> Task:
        survey = self.navigator.survey(time_s)
        if survey is not self._task.survey:
            self._task = replace(self._task, survey=survey)
        return self._task

    def _brought_forward(self, estimate: Estimate, task: Task, time_s: float) -> Estimate:
        """A snapshot is a little old by the time that it is complete."""
        if self.navigator.moving:
            now = self.navigator.survey(time_s)
            motion = motion_onto(task.survey.table[1], now)
            sigma_m = np.hypot(estimate.sigma_m, self.navigator.unseen_drift_m(time_s))
            return replace(estimate, positions_m=motion(estimate.positions_m), sigma_m=sigma_m)
        drift_m = np.nan_to_num(self._hold.speed_mps) * _LAG_S * self._hold.scale
        return estimate.widened(np.hypot(estimate.sigma_m, drift_m))
