"""What a planned boat track, or a pattern of shots, would give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boge.array import Array
from boge.conventions import direction, wavenumber
from boge.errors import InputError
from boge.estimation.initialise.known_sources import is_testable
from boge.estimation.measurements.arrivals import single_arrival
from boge.estimation.measurements.source_positions import SourcePositions, source_row
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.model import Model
from boge.estimation.online.fixed.key_frames import KEPT_FRAMES
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.solution import Solution
from boge.estimation.source_tracks import SourcePosition, SourceTracks
from boge.estimation.task import Task
from boge.typing import Floats
from boge_service.config import Config
from boge_service.messages import SourceFix
from boge_tools.checking.wording import metres
from boge_tools.recordings.sensors.readings import read_readings

# A key frame's phases, once its noise and the errors that persist are allowed for.
_PHASE_RAD = 0.1
_APART_S = 60.0


@dataclass(frozen=True)
class Plan:
    """A circle at the surface round the array, or the `source` readings in a file."""

    circle_m: float | None = None
    gps_sigma_m: float = 2.0
    track: Path | None = None

    def __post_init__(self) -> None:
        if self.circle_m and self.track:
            raise InputError("give --circle-m or --track, not both")

    def __bool__(self) -> bool:
        return bool(self.circle_m or self.track)

    def places(self, config: Config, centroid_m: Floats) -> list[tuple[Floats, float]]:
        """As many as there are key frames, each with its sigma."""
        if self.track is None:
            bearings_deg = np.arange(KEPT_FRAMES) * 360 / KEPT_FRAMES
            circle_m = centroid_m * [1, 1, 0] + (self.circle_m or 0.0) * direction(bearings_deg)
            return [(each, self.gps_sigma_m) for each in circle_m]
        readings = read_readings(self.track, config.array.elements, config.array.origin)
        if not (fixes := [each for each in readings if isinstance(each, SourceFix)]):
            raise InputError(f"{self.track} holds no source readings")
        chosen = np.unique(np.linspace(0, len(fixes) - 1, KEPT_FRAMES).round().astype(int))
        return [(np.array(fixes[at].position_m), fixes[at].sigma_m) for at in chosen]


def planned(config: Config, array: Array, plan: Plan, tone_hz: float) -> Iterator[str]:
    """The estimator's own posterior at the nominal shape. `array` may be a thinned one."""
    task = Task(array, Survey.of(array), None)
    centroid_m = task.nominal[0].mean(axis=0)
    tracks, known = SourceTracks(math.inf), list[SourcePosition]()
    for at, (place_m, sigma_m) in enumerate(plan.places(config, centroid_m)):
        tracks.add(at * _APART_S, str(at), tuple(place_m.tolist()), sigma_m)
        known += tracks.candidates(at * _APART_S, centroid_m, transient=True)
    if not is_testable(known, centroid_m):
        yield "nothing: the sources must lie in three clearly different directions, and span 30°"
        return
    solution = _posterior(task, known, wavenumber(tone_hz, array.sound_speed_mps))
    whole_m = math.sqrt(solution.own_variances_m2.mean())
    shape_m = math.sqrt(solution.deformation_m2(solution.root))
    yield (
        f"sigma_m of about {metres(whole_m)}, and shape_sigma_m of {metres(shape_m)}, from "
        f"{len(known)} places heard clearly at {tone_hz:g} Hz"
    )
    yield "that takes a quarter of the positions' variance to be common to them all; it may be more"


def _posterior(task: Task, known: list[SourcePosition], k: float) -> Solution:
    cable, nominal_m = task.cable, task.nominal[0]
    model, centroid_m = Model(cable, len(known)), nominal_m.mean(axis=0)
    rows = np.array([source_row(each.position_m - centroid_m, cable.length_m) for each in known])
    parameters = model.layout.parameters(**cable.through(nominal_m), sources=rows)
    noise = np.full(len(nominal_m), 2 * _PHASE_RAD**2)
    observations = tuple(
        single_arrival(Wavefront(n, k, np.exp(1j * k * m), noise, task.along_m, True), n, k * m)
        for n, m in enumerate(model.predict(parameters).leads_m)
    )
    sources = SourcePositions(dict(enumerate(known)), centroid_m, cable.length_m)
    problem = Problem(model, replace(task.survey, sources=sources), observations)
    state = problem.state(parameters)
    return Solution(problem, state, problem.linearised(state), model.layout.broad)
