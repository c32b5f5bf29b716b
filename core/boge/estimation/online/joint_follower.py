"""`method="joint"`, running: an update at every look, and a full run now and then."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from boge.estimation.measurements.survey import Survey
from boge.estimation.online.budget import SEARCHING, Allowance, BackOff, Budget
from boge.estimation.online.looks import Look, newest_look
from boge.estimation.online.reacquisition import FullRun, full_run
from boge.estimation.online.records import Estimate, Opinion, Rejected, Sounds, Step
from boge.estimation.online.shape_filter import ShapeFilter
from boge.estimation.online.stacking import Stack, no_longer_still
from boge.estimation.solve.endfire import ENDFIRE
from boge.estimation.solve.validation import UNEXPLAINED, objection_to
from boge.estimation.task import Task
from boge.estimation.work import Job

# A track that has heard nothing for this long is not picked up again, but found afresh.
_LONGEST_GAP_S = 6.0
# A bang spoils two snapshots, and the looks that average them. A track is tried for this long.
_LAPSE_S = 1.5
# As long as a shape outlasts silence.
_STRAY_S = 0.9
# While the shape is lost, full runs come at this interval, and then further and further apart.
_FIRST_RETRY_S = 0.35
# While nothing changes, full runs come down to one in so many periods: of a track, and of none.
_CONFIRMED_PERIODS, _HELD_PERIODS = 4, 8
# Misfit, as a share of the power, that is too sudden to be sway.
_JOLT, _JOLT_RATIO = 0.02, 3.0
# Half a look's allowance keeps rounding from stretching the period.
_SLACK_S = 0.05
# A shape that is found late catches up through at most so many of the looks since.
_MOST_MISSED = 8


@dataclass(eq=False)
class _Run:
    """A full run that has begun."""

    job: Job[FullRun]
    task: Task
    look: Look
    missed: list[tuple[Task, Look]] = field(default_factory=list)

    def miss(self, task: Task, look: Look) -> None:
        """Keep a later look. To make room, drop the one that leaves the shortest gap."""
        self.missed.append((task, look))
        if len(self.missed) > _MOST_MISSED:
            times_s = np.array([self.look.time_s, *(each.time_s for _, each in self.missed)])
            del self.missed[np.argmin(times_s[2:] - times_s[:-2])]


class JointFollower:
    """Follows the shape for as long as the sound supports it."""

    def __init__(self, period_s: float, allowance: Allowance | None = None) -> None:
        self._period_s, self._budget = period_s, Budget(allowance or Allowance())
        self._generator = np.random.default_rng(0)
        self._track: ShapeFilter | None = None
        self._lapsed: ShapeFilter | None = None
        """The track as it was before a look lost it, for as long as later looks may fit it."""
        self._rejected: Rejected | None = None
        self._stack: Stack | None = None
        self._run: _Run | None = None
        self._heard_s = self._reviewed_s = self._tracked_s = -math.inf
        self._retries = BackOff(_FIRST_RETRY_S, period_s, _HELD_PERIODS * period_s)
        self._reviews = BackOff(period_s, period_s, _CONFIRMED_PERIODS * period_s)
        self._survey: Survey | None = None
        self._objection = ""
        self._reviewed_misfit = 0.0
        self._disputed = self._boge_had_shape = self._doubts_plane = False

    def step(self, task: Task, sounds: Sounds, time_s: float) -> Step:
        """Take in the newest snapshots. `task` holds at the time of the newest."""
        self._heed(sounds.opinion)
        stack = self._stack if task.survey is self._survey else None
        if stack and not self._run and (step := self._stacked(stack, task, sounds, time_s)):
            return step
        look = newest_look(task, sounds)
        if isinstance(look, str):
            return Step(objection=look)
        if look.first_s <= self._heard_s and not look.sporadic:
            return Step()
        before, self._heard_s = self._track, look.last_s
        if self._run and not before and self._budget.gives_up(time_s - self._reviewed_s):
            self._run = None
        due = not self._run and self._is_due(task, look, sounds.opinion, time_s)
        # A full run weighs one look, so that look is not stacked.
        look = self._update(task, look, None if due else stack, sounds.scale)
        self._tracked_s = time_s if before else self._tracked_s
        if before and not self._track and (why := _passed_over(before, task, look, sounds.scale)):
            self._track = before
            return Step(objection=why)
        lost = before is not None and self._track is None
        if lost:
            self._lapsed = before
        elif self._track is None and self._resumes(task, look, sounds.scale):
            due = False
        if self._run and not lost:
            self._run.miss(task, look)
        elif lost or due:
            self._begin(task, sounds, look, time_s)
        urgent = self._track is None or look.sporadic or self._disputed
        just_lost = not self._track and self._reviewed_s - self._tracked_s < self._period_s
        if (run := self._run) and self._budget.finishes(run.job, time_s, urgent, just_lost):
            self._run, self._disputed = None, self._disputed and bool(run.missed)
            return self._taken_in(run, task, look, sounds.scale)
        if self._track:
            estimate = self._estimate(self._track, task, sounds.scale)
            return Step(estimate, sporadic=look.sporadic, searching=run is not None)
        return Step(objection=self._objection or SEARCHING, searching=True) if run else Step()

    def resume(self, time_s: float, scale: float) -> Step:
        """In silence, carry on with a full run if no look will soon come, as after a transient."""
        if not (run := self._run) or not (run.look.sporadic or self._budget.is_lifted):
            return Step()
        if not self._budget.finishes(run.job, time_s, urgent=True):
            return Step()
        self._run, self._disputed = None, False
        return self._taken_in(run, *(run.missed[-1] if run.missed else (run.task, run.look)), scale)

    def forget(self) -> None:
        """Start again from nothing."""
        self._track = self._lapsed = self._run = self._stack = self._rejected = None
        self._retries.wake()

    def _update(self, task: Task, look: Look, stack: Stack | None, scale: float) -> Look:
        """Advance the track through the stacked looks and this one, together if they agree."""
        if stack and stack.add(look):
            look = stack.look or look
        elif self._stack and (earlier := self._stack.look):
            self._track = _advanced(self._track, task, earlier, scale)
        if self._track and self._stack and self._stack.changed:
            self._track = no_longer_still(self._track)
        if self._track and look.time_s - self._track.time_s > _LONGEST_GAP_S * scale:
            self._track = None
        self._track, self._stack = _advanced(self._track, task, look, scale), None
        return look

    def _resumes(self, task: Task, look: Look, scale: float) -> bool:
        """Whether the track that was lost fits this look, so that the sound was at fault."""
        lapsed, limit_s = self._lapsed, _LONGEST_GAP_S if look.sporadic else _LAPSE_S
        if lapsed is None or look.time_s - lapsed.time_s > limit_s * scale:
            self._lapsed = None
        elif track := _advanced(lapsed, task, look, scale):
            self._track, self._lapsed, self._run, self._objection = track, None, None, ""
            self._reviews.wake()
        return self._track is not None

    def _stacked(self, stack: Stack, task: Task, sounds: Sounds, time_s: float) -> Step | None:
        """The step, if the update can wait. Meanwhile the choice of sounds stands."""
        passing = any(each.kind == "transient" for _, each in sounds.delays)
        if passing or not stack.has_room(sounds.newest_s):
            return None
        look = newest_look(task, sounds.only(stack.sounds), choose=False)
        if isinstance(look, str) or 2 * len(look.fronts) <= len(stack.sounds):
            return None
        if look.first_s <= self._heard_s:
            return Step()
        if self._is_due(task, look, sounds.opinion, time_s) or not stack.add(look):
            return None
        self._heard_s = look.last_s
        return Step(stack.estimate)

    def _estimate(self, track: ShapeFilter, task: Task, scale: float) -> Estimate:
        """The track's, which begins a stack if the cable is still."""
        estimate = track.estimate(task)
        self._stack = Stack.after(track, estimate, scale) if task.survey is self._survey else None
        self._survey = task.survey
        return estimate

    def _heed(self, opinion: Opinion) -> None:
        self._disputed |= opinion.disputed
        if opinion.new and bool(opinion.estimate) != self._boge_had_shape:
            self._boge_had_shape = not self._boge_had_shape
            self._retries.wake()
            self._reviews.wake()

    def _is_due(self, task: Task, look: Look, opinion: Opinion, time_s: float) -> bool:
        waited_s = time_s - self._reviewed_s + _SLACK_S
        if self._track is None:
            return look.sporadic or waited_s >= self._retries.wait_s(task.survey, look.fronts)
        if self._track.solution.misfit > 2 * self._reviewed_misfit + _JOLT / 2:
            self._reviews.wake()
        wait_s = max(self._reviews.wait_s(task.survey, look.fronts), self._period_s)
        if wait_s > self._period_s and opinion.estimate:
            # The nearest of BOGE's runs is waited for, since it can stand in for the search.
            wait_s += self._period_s * (-0.5 if opinion.new else 0.5)
        return self._disputed or waited_s >= wait_s

    def _begin(self, task: Task, sounds: Sounds, look: Look, time_s: float) -> None:
        sounds = sounds.disputing(self._disputed)
        task = replace(task, doubts_plane=True) if self._doubts_plane else task
        starts = [(self._rejected.positions_m, self._rejected.source)] if self._rejected else []
        if self._lapsed and not self._track:
            state = self._lapsed.solution.state
            starts.append((state.positions_m, state.sources[0]))
        job = Job(partial(full_run, task, sounds, look, self._track, self._generator, starts))
        self._run, self._reviewed_s = _Run(job, task, look), time_s

    def _taken_in(self, run: _Run, task: Task, look: Look, scale: float) -> Step:
        result = run.job.result
        if result[0] == "held":
            self._track, self._objection = None, result[1]
            self._rejected = result[2] or self._rejected
            self._retries.note(result[1], run.task.survey, run.look.fronts)
            self._reviews.reset()
            return Step(objection=result[1], outcome="held", rejected=result[2])
        track: ShapeFilter | None = result[1]
        if result[0] == "confirmed" and run.missed and self._track:
            track = self._track.with_findings_of(result[1])
        else:
            for later in run.missed:
                track = _advanced(track, *later, scale)
        self._track, self._lapsed, self._objection = track, None, ""
        if result[0] == "confirmed":
            self._rejected = None
        self._retries.reset()
        if track is None:
            return Step(objection=SEARCHING, outcome="held")
        self._reviews.note(result[0], run.task.survey, run.look.fronts)
        self._reviewed_misfit = track.solution.misfit
        self._doubts_plane |= track.solution.problem.cable.relief_m2 is not None
        return Step(self._estimate(track, task, scale), outcome=result[0], sporadic=look.sporadic)


def _passed_over(track: ShapeFilter, task: Task, look: Look, scale: float) -> str:
    """Why a look that would lose the track counts as silence instead. Empty if it does not."""
    if _is_stray(look, track, scale):
        return UNEXPLAINED
    # A sound from endfire shows neither the shape nor a fault in it, and another may follow.
    if look.time_s - track.time_s < _LONGEST_GAP_S * scale:
        after = _fitted(track, task, look, scale)
        if after and ENDFIRE in (objection := objection_to(after.solution, tracked=True)):
            return objection
    return ""


def _is_stray(look: Look, track: ShapeFilter, scale: float) -> bool:
    """Whether only other sounds miss the shape, in a short gap in those that it was fitted to."""
    used = {each.front.sound for each in track.solution.problem.observations}
    others = not any(each.sound in used for each in look.fronts)
    return others and not look.sporadic and look.time_s - track.time_s < _STRAY_S * scale


def _advanced(
    before: ShapeFilter | None, task: Task, look: Look, scale: float
) -> ShapeFilter | None:
    """The track after one more look, or None if that loses it."""
    track = before and _fitted(before, task, look, scale)
    return track if track and not objection_to(track.solution, tracked=True) else None


def _fitted(before: ShapeFilter, task: Task, look: Look, scale: float) -> ShapeFilter | None:
    """The same, if the look fits about as well as the last did."""
    track = before.advanced(task, look, scale)
    fits = track and track.solution.misfit <= _JOLT_RATIO * before.solution.misfit + _JOLT
    return track if fits else None
