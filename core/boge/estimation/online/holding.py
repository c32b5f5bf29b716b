"""The shape to stand by while the sound supports none."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from boge.estimation.model.model import Model
from boge.estimation.online.navigation import motion_onto
from boge.estimation.online.records import Estimate
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.refine import rough_fit
from boge.estimation.task import Task
from boge.geometry.alignment import rms_distance_m
from boge.typing import Floats

# Even a cable that seemed still is taken to have lost its shape after about this long.
_SETTLED_S = 3600.0
# Its speed is measured over this long.
_BASELINE_S = 4.0
# Until then, and on a tow, it is taken to lose its shape in about this long.
_RESTLESS_S = 60.0


class ShapeHold:
    """Keeps the last good shape, and how fast it was changing."""

    def __init__(self, restored: Estimate | None) -> None:
        self.scale = 1.0
        """Stretches every time, for an array that is slower than the usual one."""
        self._last = restored
        self._time_s = math.nan
        self._recent: deque[tuple[float, Estimate]] = deque()

    @property
    def speed_mps(self) -> float:
        """How fast the elements were moving, rms. NaN until that has been seen."""
        if (
            not self._recent
            or self._recent[-1][0] - self._recent[0][0] < _BASELINE_S / 4 * self.scale
        ):
            return math.nan
        (first_s, first), (last_s, last) = self._recent[0], self._recent[-1]
        return rms_distance_m(first.positions_m, last.positions_m) / (last_s - first_s)

    def keep(self, estimate: Estimate, time_s: float) -> None:
        """Note a good shape."""
        self._last, self._time_s = estimate, time_s
        self._recent.append((time_s, estimate))
        while len(self._recent) > 2 and self._recent[1][0] <= time_s - _BASELINE_S * self.scale:
            self._recent.popleft()

    def retract(self, since_s: float) -> None:
        """Go back to the last shape before this time, or else to the oldest that is remembered."""
        while len(self._recent) > 1 and self._recent[-1][0] > since_s:
            self._recent.pop()
        if self._recent:
            self._time_s, self._last = self._recent[-1]

    def held(self, task: Task, time_s: float, reason: str, moving: bool) -> Estimate:
        """The last shape with a sigma that grows, or with none, what the sensors suggest."""
        if self._last is not None:
            return replace(
                self.aged(task, time_s, moving), status="held", reason=reason, arrivals=()
            )
        nominal_m, sigma_m = _without_sound(task)
        return Estimate(status="nominal", reason=reason, positions_m=nominal_m, sigma_m=sigma_m)

    def aged(self, task: Task, time_s: float, moving: bool) -> Estimate:
        """The last shape, with the sigma that it has come to."""
        (nominal_m, nominal_sigma_m), last = _without_sound(task), self._last
        assert last is not None
        if math.isnan(self._time_s):
            self._time_s = time_s
        age_s, positions = max(time_s - self._time_s, 0.0), last.positions_m
        if moving:
            positions = motion_onto(positions[task.survey.table[0]], task.survey)(positions)
        # The error of this shape against any other that the references allow.
        limits_m2 = nominal_sigma_m**2 + np.sum((positions - nominal_m) ** 2, axis=1)
        pace = self.speed_mps / max(math.sqrt(limits_m2.mean()), 1e-9)
        if moving or math.isnan(pace):
            pace = 1 / (_RESTLESS_S * self.scale)
        lost = -math.expm1(-((pace * age_s) ** 2) - age_s / (_SETTLED_S * self.scale))
        variances = last.sigma_m**2 + lost * limits_m2
        if task.survey.headings:
            # Heading sensors follow the cable through a turn, which a frozen shape does not.
            trust = min(1.0, (age_s / (_BASELINE_S * self.scale)) ** 2)
            positions = positions + trust * (nominal_m - positions)
            variances += trust * np.maximum(nominal_sigma_m**2 - variances, -lost * limits_m2)
        return replace(last.widened(np.sqrt(variances)), positions_m=positions)


def _without_sound(task: Task) -> tuple[Floats, Floats]:
    """The nominal shape or, with heading sensors, the smooth one that follows them."""
    if not task.survey.headings:
        return task.nominal
    problem = Problem(Model(task.cable, 0), task.survey, ())
    solution = rough_fit(problem, problem.layout.parameters(**task.cable.through(task.nominal[0])))
    return solution.state.positions_m, np.sqrt(solution.own_variances_m2)
