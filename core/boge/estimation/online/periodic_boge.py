"""BOGE on overlapping sub-arrays, once a period: a start for any tracker, and a second opinion."""

import math
from dataclasses import dataclass, replace

import numpy as np

from boge.array import Array
from boge.conventions import wavenumber
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.extraction import FEWEST_ELEMENTS
from boge.estimation.measurements.hum import hum_reason, is_hum
from boge.estimation.measurements.wavefront import Wavefront, without_strays
from boge.estimation.online.navigation import Navigator
from boge.estimation.online.records import Arrival, Estimate, LineSnapshots, Opinion, Sounds, Step
from boge.estimation.task import Task
from boge.geometry.alignment import rms_distance_m
from boge.paper.calibration import run_boge
from boge.paper.problem import strongest_wave
from boge.signal.median import median
from boge.signal.snapshots import HISTORY
from boge.signal.subspace import signal_subspace
from boge.typing import Sector

DISAGREES = "BOGE finds a different shape, and a wider search has not settled it"
_TOO_FAINT = "the sound is too faint for one period's subspace to show a shape"

# Two shapes disagree beyond this many of their combined sigmas, if that is also enough phase to
# cost a beam about 1 dB.
_SIGMAS, _HARMLESS_RAD = 3.0, 0.5
# So many runs in a row must disagree before it is reported.
_LASTING_RUNS = 3
# A subspace is of at least this many snapshots, once there are so many.
_SUBSPACE_SNAPSHOTS, _FEWEST_SNAPSHOTS = 5, 3
# Delays become phases at just under half a turn a link, where no direction is aliased, or at less
# if their noise would pass the second figure.
_LINK_RAD, _NOISE_RAD = 0.9 * math.pi, 0.3
# With a larger share of noise in a wavefront, a sub-array's evidence is no better than chance.
_MOST_NOISE = 0.65
# Keeps rounding in the clock from stretching a period by a hop.
_SLACK_S = 0.05
# Beyond this elevation a wavefront is foreshortened by over 1 %, which BOGE takes for bends.
_LEVEL_DEG = 8.0
# While a second opinion finds no shape, it tries short sub-arrays too in one of so many runs.
_SHORT_EVERY = 4


@dataclass(frozen=True, kw_only=True)
class BogeStatus:
    """How many runs there have been, and what the last came to."""

    runs: int = 0
    subarrays: int = 0
    evaluations: int = 0
    distance_m: float | None = None
    """From its shape to the published one, rms. None if either is missing."""
    disagrees: bool = False
    """They have been further apart than their sigmas allow, for several runs."""
    reason: str = "no sound has been heard yet"
    """Why there is no shape from BOGE, or what to know about it."""


class PeriodicBoge:
    """Runs both phases on the clearest sound. With `whole`, a long array's own curves compete."""

    def __init__(
        self,
        array: Array,
        sector_deg: Sector | None,
        period_s: float,
        overlap: float,
        whole: bool = False,
    ) -> None:
        self.status = BogeStatus()
        self._task = Task(array, Navigator(array).survey(0.0), sector_deg)
        self._period_s, self._overlap, self._whole = period_s, overlap, whole
        self._run_s = self._heard_s = -math.inf
        self._opinion = Opinion()
        self._unreviewed = False
        self._wavenumber = 0.0
        self._disagreements = self._failures = 0

    def consulted(self, navigator: Navigator, sounds: Sounds, time_s: float) -> Sounds:
        """The sounds with BOGE's opinion, which is a new one if a period has passed."""
        if time_s - self._run_s + _SLACK_S >= self._period_s:
            # Windows repeat a transient, which says nothing of a cable that has moved since.
            oldest_s = max(self._heard_s, time_s - HISTORY * sounds.hop_s)
            self._run(navigator, sounds.since(oldest_s), time_s)
        opinion, self._opinion = self._opinion, replace(self._opinion, new=False, disputed=False)
        return replace(sounds, opinion=opinion)

    def reviewed(self, step: Step) -> Step:
        """A tracker's step, compared with BOGE's newest shape, and marked if they long disagree."""
        published, own = step.estimate, self._opinion.estimate
        if published is None or published.status != "calibrated":
            return step
        if own and self._unreviewed:
            self._unreviewed = False
            self._compare(own, published)
        if not self.status.disagrees:
            return step
        reason = "; ".join(filter(None, [published.reason, DISAGREES]))
        return replace(step, estimate=replace(published, reason=reason))

    def restart(self) -> None:
        """After a break of unknown length, run again at once."""
        self._run_s, self._opinion, self._disagreements = -math.inf, Opinion(), 0

    def _run(self, navigator: Navigator, sounds: Sounds, time_s: float) -> None:
        survey = navigator.survey(sounds.newest_s if sounds else time_s)
        if survey is not self._task.survey:
            self._task = replace(self._task, survey=survey)
        array = self._task.surveyed_array
        front = _unsuited(self._task) or _clearest(self._task, sounds)
        if isinstance(front, str):
            self._without_shape(front)
            return
        if front is None or array is None:
            return
        run = run_boge(
            array,
            front.values[:, None],
            front.wavenumber / wavenumber(1.0, array.sound_speed_mps),
            usable=front.heard,
            sector_deg=self._task.sector_deg,
            seed=self.status.runs,
            overlap=self._overlap,
            whole=self._whole,
            short=self._whole or not self._failures % _SHORT_EVERY,
            phase_variance=front.noise_rad**2 if front.noise_free_size else 0.0,
        )
        fit, self._wavenumber = run.fit, front.wavenumber
        self._run_s, self._heard_s = time_s, sounds.newest_s
        self.status = replace(
            self.status,
            runs=self.status.runs + 1,
            subarrays=run.subarrays,
            evaluations=run.evaluations,
            distance_m=None,
            reason=fit.reason,
        )
        self._failures = self._failures + 1 if fit.status == "held" else 0
        if fit.status == "held":
            self._without_shape(fit.reason, new=True)
            return
        arrival = Arrival(front.sound, 0, fit.bearing_deg, 1 / fit.range_m, array.sound_speed_mps)
        estimate = Estimate(
            status="calibrated",
            reason=fit.reason,
            positions_m=fit.positions_m,
            sigma_m=fit.sigma_m,
            arrivals=(arrival,),
            ambiguous=fit.ambiguous,
            rejected_references=fit.rejected_references,
            residual=run.residual,
        )
        self._opinion, self._unreviewed = Opinion(estimate, new=True), True

    def _without_shape(self, reason: str, new: bool = False) -> None:
        self._opinion = Opinion(objection=reason, new=new)
        # A pause in the sound settles nothing, but a run with no shape leaves nothing to dispute.
        self._disagreements *= not new
        self.status = replace(self.status, disagrees=False, reason=reason)

    def _compare(self, own: Estimate, published: Estimate) -> None:
        distance_m = rms_distance_m(own.positions_m, published.positions_m)
        sigma_m = math.sqrt(np.mean(own.sigma_m**2 + published.sigma_m**2))
        apart = distance_m > max(_SIGMAS * sigma_m, _HARMLESS_RAD / self._wavenumber)
        elevations_deg = [abs(each.elevation_deg) for each in published.arrivals]
        if apart and min(elevations_deg, default=0.0) > _LEVEL_DEG:
            apart = False
            self.status = replace(self.status, reason="BOGE models only a level source")
        count = self._disagreements = self._disagreements + 1 if apart else 0
        # A search that changed nothing is repeated ever more seldom: after 1, 2, 4, 8... runs.
        self._opinion = replace(self._opinion, disputed=count.bit_count() == 1)
        self.status = replace(self.status, distance_m=distance_m, disagrees=count >= _LASTING_RUNS)


def _unsuited(task: Task) -> str:
    """Why BOGE cannot apply to this array, whatever it hears."""
    if task.array.shape not in ("planar", "hanging"):
        return "BOGE models only a planar or a hanging cable"
    if len(task.survey.references) < 3:
        return f"BOGE needs three references, and there are {len(task.survey.references)}"
    if task.surveyed_array is None:
        return "the references are further apart than the cable between them is long"
    return ""


def _clearest(task: Task, sounds: Sounds) -> Wavefront | str | None:
    """The wavefront to run on, or why there is none. None while a new line gathers snapshots."""
    if not sounds:
        return "no sound is heard"
    lines = [line for line in sounds.lines if len(line.times_s) >= _FEWEST_SNAPSHOTS]
    if not lines and not sounds.delays:
        return None
    # A tone that only minutes of sound show has an empty subspace.
    lines = [line for line in lines if line.subspace is None or line.subspace.size]
    if not lines and not sounds.delays:
        return _TOO_FAINT
    speed_mps = task.array.sound_speed_mps
    bands = (Wavefront.of_delays(each, task.along_m, speed_mps) for _, each in sounds.delays)
    fronts = [
        without_strays(_at_half_wavelength(front))
        for front in (*(_of_subspace(task, line) for line in lines), *bands)
        if np.count_nonzero(front.values) >= FEWEST_ELEMENTS
    ]
    if not fronts:
        return "too few channels are usable"
    fronts = [front for front in fronts if front.noise_share < _MOST_NOISE]
    if not fronts:
        return _TOO_FAINT
    sound = (front for front in ranked(fronts) if not is_hum(task, front))
    return next(sound, None) or hum_reason(task, fronts)


def _of_subspace(task: Task, line: LineSnapshots) -> Wavefront:
    """The strongest source in the front end's signal subspace."""
    subspace = signal_subspace(line.snapshots, 1)[0] if line.subspace is None else line.subspace
    wave = strongest_wave(subspace) * (line.snapshots[:, -1] != 0)
    energy = np.sum(np.abs(wave.conj() @ line.snapshots[:, -_SUBSPACE_SNAPSHOTS:]) ** 2)
    k = wavenumber(line.frequency_hz, task.array.sound_speed_mps)
    return Wavefront(line.name, k, wave, line.noise_power / max(energy, 1e-300), task.along_m)


def _at_half_wavelength(front: Wavefront) -> Wavefront:
    """Delays that are known outright hold at any frequency, so take the one that suits BOGE."""
    if front.leads_m is None:
        return front
    noise_m = front.noise_rad / front.wavenumber
    k = min(_LINK_RAD / median(np.diff(front.along_m)), _NOISE_RAD / noise_m)
    values = np.exp(1j * k * front.leads_m) * front.heard
    noise = front.noise * (k / front.wavenumber) ** 2
    return replace(front, wavenumber=k, values=values, noise=noise)
