"""The shape of a fixed cable at every moment. Time is counted in hops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, takewhile

import numpy as np

from boge.array import Array
from boge.estimation.measurements.hum import hum_reason, is_hum
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.online.budget import SEARCHING, Allowance, BackOff, Budget
from boge.estimation.online.fixed.evidence import OPEN_HOPS, Evidence
from boge.estimation.online.fixed.integration import Looks
from boge.estimation.online.fixed.key_frames import MOST_FRAMES, KeyFrame, with_look
from boge.estimation.online.fixed.movement import (
    ShapeTest,
    moved_sensor,
    shifts_m,
    survey_slack_m,
    with_first_readings,
)
from boge.estimation.online.fixed.starts import Start
from boge.estimation.online.fixed.suspicion import SUSPECT_HOPS, Suspicion, in_doubt, investigated
from boge.estimation.online.holding import ShapeHold
from boge.estimation.online.navigation import Navigator
from boge.estimation.online.records import Estimate, Sounds, Step
from boge.estimation.source_tracks import SourcePosition
from boge.estimation.task import Task
from boge.estimation.work import Job
from boge.typing import Sector

# The evidence is given up only for a misfit that has lasted this long.
_CONFIRM_HOPS = 20
# A look clears a shape if its misfit is under this share of what would accuse it.
_CLEARS = 0.5
# How long `reason` tells of a movement: ten minutes, at five hops a second.
_NOTED_HOPS = 3000
_REPEAT_HOPS = 5
# While they support no shape, the same sounds are adjusted down to once in so many periods.
_HELD_PERIODS = 8
# While the budget is short, a shape that stands is searched for once in so many at most.
_RESTED_PERIODS = 15
# Frames are fitted within a period, so after this many the budget has delayed them.
_BEHIND = 1.5
_BEING_CHECKED = "the array may have moved: the newest sound misses the shape, and is being checked"
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class StoredEvidence:
    """All that a later run needs in order to carry on: measurements, and where to start the fit."""

    fronts: Sequence[Wavefront] = ()
    starts: Sequence[Start] = ()
    readings: Survey | None = None
    """The survey, if sensors or a movement have overtaken the configured references."""
    known: Mapping[int, SourcePosition] = field(default_factory=dict)
    """The known sources of some fronts, by their place among them."""


class FixedTracker:
    """Stands in for `ShapeTracker` where the cable does not move."""

    def __init__(
        self,
        array: Array,
        sector_deg: Sector | None,
        period_s: float,
        restored: Estimate | None = None,
        stored: StoredEvidence | None = None,
        allowance: Allowance | None = None,
    ) -> None:
        self.stored = stored or StoredEvidence()
        """Replaced, never changed, whenever there is more to store."""
        self.navigator = Navigator(array, self.stored.readings)
        self._period_s, self._hold = period_s, ShapeHold(restored)
        # Adjustments and the checks of a movement each have a budget, so neither starves.
        allowance = allowance or Allowance()
        self._adjustments = Budget(allowance)
        self._checks = Budget(replace(allowance, rate=allowance.rate / 2))
        self._retries = BackOff(period_s, period_s, _HELD_PERIODS * period_s)
        self._job: Job[Evidence] | None = None
        self._challenger: Start | None = None
        self._movements, self._rested_s = 0, -math.inf
        self._generator, self._numbers = np.random.default_rng(0), count()
        self._task = Task(array, self.navigator.survey(0.0), sector_deg)
        self._first_readings = self.stored.readings
        frames = [KeyFrame(front, next(self._numbers), -OPEN_HOPS) for front in self.stored.fronts]
        self._looks, self._tracks = Looks(), self.navigator.sources
        self._evidence = Evidence(self._tracks, frames, self.stored.starts, self.stored.known)
        self._test: ShapeTest | None = None
        """Of the shape, while the evidence supports one."""
        self._estimate: Estimate | None = None
        self._suspicion: Suspicion | None = None
        self._hop = self._held_hop = self._moved_hop = 0
        self._adjusted_s = self._fitted_s = self._searched_s = self._hop_began_s = -math.inf
        self._movement = self._held_reason = ""
        self._only_hum = ""
        self._heard: dict[int, int] = {}
        """The hop in which each recent sound was last heard."""

    def update(self, time_s: float, sounds: Sounds, quiet_reason: str) -> Step:
        """Take a window. A calibrated shape is given every time, and any other now and then."""
        starting, before = not self._hop, self._movements
        # On a large array, several windows repeat one hop's sound.
        if time_s - self._hop_began_s > (1 - _ROUNDING) * sounds.hop_s:
            self._hop, self._hop_began_s = self._hop + 1, time_s
        self._hold.scale = sounds.scale
        # Stored evidence is fitted first, since the cable may have moved while nothing ran.
        restored = self._adjust(time_s) if starting else Step()
        self._read_sensors(time_s)
        for look in self._looks.new_in(self._task, sounds):
            self._only_hum = hum_reason(self._task, [look]) * is_hum(self._task, look)
            if not self._only_hum:
                self._take(look, time_s)
        opinion = sounds.opinion
        wanted = opinion.disputed or (opinion.new and self._test is None)
        if opinion.estimate and wanted and self._evidence.frames:
            self._challenger = Start(opinion.estimate.positions_m)
        if self._suspicion:
            self._investigate(self._suspicion, time_s)
        step = restored if restored.outcome else self._adjust(time_s)
        step = replace(step, moved=self._movements != before, searching=self._job is not None)
        heard = [line.name for line in sounds.lines] + [each.sound for _, each in sounds.delays]
        self._heard = {n: hop for n, hop in self._heard.items() if self._hop - hop < OPEN_HOPS}
        self._heard |= dict.fromkeys(heard, self._hop)
        if self._estimate and self._suspicion and self._suspicion.rival:
            return replace(step, estimate=in_doubt(self._estimate, self._suspicion.rival))
        # A sound that still fits shows that the cable has not moved, at least towards it.
        suspicion = self._suspicion
        checking = bool(
            suspicion
            and suspicion.waits_for_work(self._hop)
            and self._hop - suspicion.fitted_hop > OPEN_HOPS
        )
        if (estimate := self._estimate) and not checking:
            estimate = replace(
                estimate,
                reason=self._noted(estimate.reason),
                arrivals=tuple(each for each in estimate.arrivals if each.sound in self._heard),
                earlier=tuple(each for each in estimate.arrivals if each.sound not in self._heard),
            )
            return replace(step, estimate=estimate)
        reason = self._noted(_BEING_CHECKED if checking else self._objection(sounds, quiet_reason))
        if reason == self._held_reason and self._hop - self._held_hop < _REPEAT_HOPS:
            return replace(step, objection=reason)
        self._held_reason, self._held_hop = reason, self._hop
        held = self._hold.held(self._task, time_s, reason, self.navigator.moving)
        return replace(step, estimate=held, objection=reason)

    def restart(self) -> None:
        """A break in the samples loses nothing: the next looks are tested like any others."""

    def _objection(self, sounds: Sounds, quiet_reason: str) -> str:
        if self._job and not self._evidence.adjustment and not self._retries.outcome:
            return SEARCHING
        if self._evidence.frames:
            return self._evidence.objection
        if not sounds:
            return quiet_reason or "no sound is heard"
        return self._only_hum or "the sound is faint, and is being added up"

    def _noted(self, reason: str) -> str:
        recent = self._hop - self._moved_hop < _NOTED_HOPS
        return "; ".join(filter(None, [self._movement * recent, reason]))

    def _read_sensors(self, time_s: float) -> None:
        if not self.navigator.moving:
            return
        survey = self.navigator.survey(time_s)
        first = self._first_readings or (self._task.survey if self._test else survey)
        if moved := moved_sensor(first, survey):
            self._start_again(moved, Evidence(self._tracks), time_s)
            first = survey
        self._first_readings = with_first_readings(first, survey)
        self._task = replace(self._task, survey=survey)

    def _take(self, look: Wavefront, time_s: float) -> None:
        frame, suspicion = KeyFrame.of(look, next(self._numbers), self._hop), self._suspicion
        misfit = self._test.steady_misfit(look) if self._test else 0.0
        if misfit > 1:
            behind = time_s - self._fitted_s > _BEHIND * self._period_s and self._evidence.has_grown
            suspicion = self._suspicion = suspicion or Suspicion(
                self._hop, self._hop, premature=behind
            )
            suspicion.last_hop = self._hop
            suspicion.accusers.add(look.sound)
        elif suspicion and misfit < _CLEARS:
            # Some sounds cannot see the movement. Only one that could have can clear the shape.
            suspicion.accusers.discard(look.sound)
            suspicion.fitted_hop = self._hop
            rival = suspicion.rival_test
            if rival.steady_misfit(look) > 1 if rival else not suspicion.accusers:
                suspicion = self._suspicion = None
        if suspicion:
            suspicion.frames = with_look(suspicion.frames, frame)[-MOST_FRAMES:]
        else:
            self._evidence.add(frame)

    def _investigate(self, suspicion: Suspicion, time_s: float) -> None:
        """Ask what shape the newest looks come to on their own."""
        standing, lasted = self._evidence.adjustment, suspicion.last_hop - suspicion.first_hop
        if standing is None or self._hop - suspicion.first_hop < SUSPECT_HOPS:
            return
        suspicion.premature &= bool(self._job or self._evidence.has_grown)
        if suspicion.premature:
            return
        missed = suspicion.last_hop > suspicion.searched_hop
        if not suspicion.job and missed and _has_waited(time_s - self._searched_s, self._period_s):
            self._searched_s, suspicion.searched_hop = time_s, self._hop
            check = partial(investigated, self._task, standing, suspicion.frames, self._generator)
            suspicion.job = Job(check)
        if not suspicion.job or not self._checks.finishes(suspicion.job, time_s, urgent=True):
            return
        finding, suspicion.job = suspicion.job.result, None
        if finding.better:
            self._evidence.reconsider(finding.better)
            self._job, self._adjusted_s = None, -math.inf
        if (rival := finding.rival) is None:
            # The same shape, or none: the adjustment weighs such looks by their misfit.
            self._suspicion = None
            for frame in suspicion.frames:
                self._evidence.add(frame)
        elif lasted >= _CONFIRM_HOPS and (finding.sure or not rival.verdict.objection):
            moved = f"the sound shows a shift of up to {shifts_m(standing, rival).max():.2f} m"
            slack_m = survey_slack_m(standing, rival)
            if slack_m > self._task.survey.table[2].min():
                moved += ", perhaps of the references too"
                self.navigator.loosen(slack_m)
                self._task = replace(self._task, survey=self.navigator.survey(time_s))
            self._start_again(moved, Evidence(self._tracks, finding.frames, rival.starts), time_s)
        else:
            suspicion.rival, suspicion.rival_test = rival, ShapeTest(rival)

    def _admit(self, suspicion: Suspicion, test: ShapeTest) -> None:
        """Give the evidence the waiting frames that a newer shape fits, up to the first miss."""
        frames = suspicion.frames
        fitting = list(takewhile(lambda each: test.steady_misfit(each.mean) <= 1, frames))
        for frame in fitting:
            self._evidence.add(frame)
        suspicion.frames = frames[len(fitting) :]
        if not suspicion.frames:
            self._suspicion = None

    def _start_again(self, cause: str, evidence: Evidence, time_s: float) -> None:
        if self._estimate:
            # Nothing is known of the shape now, beyond what the references allow.
            nominal_m, sigma_m = self._task.nominal
            strayed_m = np.linalg.norm(self._estimate.positions_m - nominal_m, axis=1)
            self._hold.keep(self._estimate.widened(np.hypot(sigma_m, strayed_m)), time_s)
        self._movement = f"the array has moved ({cause}), and its evidence was started again"
        self._evidence, self.stored, self._moved_hop = evidence, StoredEvidence(), self._hop
        self._test = self._estimate = self._suspicion = self._job = self._challenger = None
        self._movements += 1
        self._retries.reset()

    def _is_due(self, time_s: float, resting: bool) -> bool:
        evidence, waited_s = self._evidence, time_s - self._adjusted_s
        if evidence.is_new and not resting:
            return True
        first = evidence.adjustment is None and bool(evidence.starts)
        if not (first or _has_waited(waited_s, self._period_s)):
            return False
        if evidence.has_late_fixes(self._task):
            return True
        # A fix may be all that a shape lacks, so the frames of a known source are never put off.
        wait_s = self._retries.wait_s(self._task.survey, [each.mean for each in evidence.frames])
        return evidence.has_grown and bool(self._tracks.count or _has_waited(waited_s, wait_s))

    def _adjust(self, time_s: float) -> Step:
        evidence, stood = self._evidence, self._test is not None
        if self._job and not stood and self._adjustments.gives_up(time_s - self._adjusted_s):
            self._job = None
        if self._challenger and not self._job:
            evidence.challenge(self._challenger)
            self._challenger = None
        # A search that the budget would drag out waits, or new frames would wait for it.
        resting = stood and self._adjustments.is_short and time_s < self._rested_s
        if not self._job and self._is_due(time_s, resting):
            if resting:
                self._job = evidence.refitting(self._task, self._hop)
            else:
                self._job = evidence.adjusting(self._task, self._hop, self._generator)
                self._rested_s = time_s + _RESTED_PERIODS * self._period_s
            self._adjusted_s = time_s
        doubted = bool(self._suspicion and self._suspicion.premature)
        urgent = not stood or evidence.is_new or doubted
        if not self._job or not self._adjustments.finishes(self._job, time_s, urgent, doubted):
            return Step()
        self._evidence, self._job = evidence.followed_by(self._job.result), None
        return self._take_in(time_s, stood)

    def _take_in(self, time_s: float, stood: bool) -> Step:
        evidence, survey = self._evidence, self._task.survey
        configured = survey.references == self._task.array.references and not survey.headings
        readings = None if configured else survey
        fronts, numbers = [e.mean for e in evidence.frames], [e.number for e in evidence.frames]
        known = {at: evidence.known[n] for at, n in enumerate(numbers) if n in evidence.known}
        self.stored = StoredEvidence(fronts, evidence.starts, readings, known)
        if evidence.adjustment is None or evidence.objection:
            self._test = self._estimate = self._suspicion = None
            self._retries.note(evidence.objection, survey, fronts)
            return Step(outcome="held")
        self._retries.reset()
        self._test = ShapeTest(evidence.adjustment)
        self._fitted_s = self._adjusted_s
        if self._suspicion and self._suspicion.premature:
            self._admit(self._suspicion, self._test)
        self._estimate = evidence.adjustment.estimate()
        self._hold.keep(self._estimate, time_s)
        self._held_reason = ""
        return Step(outcome="confirmed" if stood else "replaced")


def _has_waited(waited_s: float, wait_s: float) -> bool:
    return waited_s >= wait_s * (1 - _ROUNDING)
