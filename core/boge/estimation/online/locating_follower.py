"""`motion = "auto"` with loose references: known sources say where the cable lies."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from boge.array import Reference
from boge.estimation.measurements.hum import is_hum
from boge.estimation.online.budget import Allowance, Budget
from boge.estimation.online.fixed.evidence import OPEN_HOPS, Evidence
from boge.estimation.online.fixed.integration import Looks
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.online.fixed.localisation import is_placed
from boge.estimation.online.fixed.movement import ShapeTest
from boge.estimation.online.joint_follower import JointFollower
from boge.estimation.online.records import Estimate, Sounds, Step
from boge.estimation.source_tracks import SourceTracks
from boge.estimation.task import Task
from boge.estimation.work import Job

# Between its references, a cable is taken to sway by about this share of its length.
_SWAY_SHARE = 0.02


class LocatingFollower:
    """Adds up key frames as for a fixed cable, and gives their shape while new sound fits it.

    While it does not, the cable is tracked as usual, between references that are now surveyed.
    """

    def __init__(self, period_s: float, tracks: SourceTracks, allowance: Allowance) -> None:
        self._period_s, self._tracks = period_s, tracks
        self._follower = JointFollower(period_s, allowance)
        self._budget = Budget(allowance)
        self._job: Job[Evidence] | None = None
        self._shot: tuple[Task, Sounds] | None = None
        """The last sound, if it was a transient."""
        self._hop = 0
        self._looks, self._numbers, self._evidence = Looks(), count(), Evidence(tracks)
        self._located: tuple[Estimate, ShapeTest] | None = None
        self._references: tuple[Reference, ...] = ()
        self._adjusted_s = -math.inf
        self._fitted_hop = self._missed_hop = -math.inf

    def step(self, task: Task, sounds: Sounds, time_s: float) -> Step:
        """Take in the newest snapshots."""
        towed = task.survey.references != task.array.references or task.survey.headings
        if not self._tracks.count or towed or is_placed(task):
            return self._follower.step(task, sounds, time_s)
        hop, stood = round(time_s / sounds.hop_s), bool(self._located)
        sporadic = not sounds.lines and all(each.kind == "transient" for _, each in sounds.delays)
        looks = [each for each in self._looks.new_in(task, sounds) if not is_hum(task, each)]
        for look in looks:
            self._evidence.add(KeyFrame.of(look, next(self._numbers), hop))
        due = sporadic or time_s - self._adjusted_s >= self._period_s
        self._shot, self._hop = (task, sounds) if sporadic else None, hop
        located = self._locates(task, time_s, hop, due, urgent=sporadic or not stood)
        if self._located and looks:
            self._fitted_hop = hop
            if any(self._located[1].steady_misfit(look) > 1 for look in looks):
                self._missed_hop = hop
        if self._located and hop - self._fitted_hop < OPEN_HOPS < hop - self._missed_hop:
            self._follower.forget()
            step = Step(_of_these_sounds(self._located[0], sounds), sporadic=sporadic)
            return replace(step, outcome="confirmed" if stood else "replaced") if located else step
        if self._references:
            task = replace(task, survey=replace(task.survey, references=self._references))
        return self._follower.step(task, sounds, time_s)

    def resume(self, time_s: float, scale: float) -> Step:
        """In silence, carry on with the fit to the last shots."""
        if self._shot:
            (task, sounds), stood = self._shot, bool(self._located)
            if self._locates(task, time_s, self._hop, due=True, urgent=True) and self._located:
                self._follower.forget()
                estimate = _of_these_sounds(self._located[0], sounds)
                return Step(estimate, outcome="confirmed" if stood else "replaced", sporadic=True)
        return Step() if self._job else self._follower.resume(time_s, scale)

    def forget(self) -> None:
        """The key frames stay, since new sound is tested against them anyway."""
        self._follower.forget()

    def _locates(self, task: Task, time_s: float, hop: int, due: bool, urgent: bool) -> bool:
        """Begin a fit or carry on with one, and say whether it has just located the cable."""
        evidence = self._evidence
        if due and not self._job and (evidence.has_grown or evidence.has_late_fixes(task)):
            self._job, self._adjusted_s = evidence.locating(task, hop), time_s
        job = self._job
        finished = job is not None and self._budget.finishes(job, time_s, urgent)
        return bool(job and finished and self._take_in(task, job.result))

    def _take_in(self, task: Task, fitted: Evidence) -> bool:
        self._evidence, self._job = self._evidence.followed_by(fitted), None
        self._located, self._references = None, ()
        if adjustment := fitted.adjustment:
            self._located = adjustment.estimate(), ShapeTest(adjustment)
            self._references = _references(task, self._located[0])
        return bool(adjustment)


def _of_these_sounds(estimate: Estimate, sounds: Sounds) -> Estimate:
    heard = {line.name for line in sounds.lines} | {each.sound for _, each in sounds.delays}
    return replace(
        estimate,
        arrivals=tuple(each for each in estimate.arrivals if each.sound in heard),
        earlier=tuple(each for each in estimate.arrivals if each.sound not in heard),
    )


def _references(task: Task, located: Estimate) -> tuple[Reference, ...]:
    """The configured ones where they were found to be, and between two, one that gives the side."""
    # Their errors are mostly one shift, so each has that of all together.
    sigmas_m = located.sigma_m * math.sqrt(len(task.survey.references) / 3)
    sigmas = {each.element: sigmas_m[each.element] for each in task.array.references}
    if len(sigmas) == 2 and task.array.shape != "hanging":
        middle = sum(sigmas) // 2
        sigmas.setdefault(middle, np.hypot(sigmas_m[middle], _SWAY_SHARE * task.cable.length_m))
    return tuple(Reference(at, located.positions_m[at], sigmas[at]) for at in sorted(sigmas))
