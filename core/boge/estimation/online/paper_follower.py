"""`method="paper"`, running: BOGE afresh each period, with nothing in between."""

import math

import numpy as np

from boge.calibration import calibrate
from boge.estimation.online.records import Arrival, Estimate, Sounds, Step
from boge.estimation.task import Task


class PaperFollower:
    """Calibrates on the strongest line's snapshots of the last period."""

    def __init__(self, period_s: float, overlap: float) -> None:
        self._period_s, self._overlap = period_s, overlap
        self._run_s = -math.inf

    def step(self, task: Task, sounds: Sounds, time_s: float) -> Step:
        """Run if a period has passed and there is enough to average."""
        if not sounds.lines:
            return Step(objection='method "paper" needs a line, and only broadband sound is heard')
        line = sounds.lines[0]
        if time_s - self._run_s + 0.05 < self._period_s or len(line.times_s) < 3:
            return Step()
        self._run_s = time_s
        array = task.surveyed_array
        if array is None:
            return Step(objection="the references are too few, or out of reach", outcome="held")
        count = max(3, int(np.sum(line.times_s > line.times_s[-1] - self._period_s)))
        snapshots, tone_hz = line.snapshots[:, -count:], line.frequency_hz
        fit = calibrate(array, snapshots, tone_hz, task.sector_deg, "paper", overlap=self._overlap)
        if fit.status == "held":
            return Step(objection=fit.reason, outcome="held")
        estimate = Estimate(
            status="calibrated",
            reason=fit.reason,
            positions_m=fit.positions_m,
            sigma_m=fit.sigma_m,
            arrivals=(Arrival(line.name, 0, fit.bearing_deg, 0.0, array.sound_speed_mps),),
            ambiguous=fit.ambiguous,
        )
        return Step(estimate, outcome="replaced")

    def forget(self) -> None:
        """Run again at once."""
        self._run_s = -math.inf
