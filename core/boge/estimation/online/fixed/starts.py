"""The shapes from which an adjustment sets out, and their rough fits to all the key frames."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boge.estimation.initialise.association import MIXED_RIPPLE, Sources
from boge.estimation.initialise.search import rewrapped
from boge.estimation.measurements.arrivals import Observation
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.cable import Cable
from boge.estimation.model.channels import ChannelErrors, Channels
from boge.estimation.model.corners import cables_for
from boge.estimation.model.model import Model
from boge.estimation.model.sources import BEARING
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.refine import rough_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.typing import Floats

_Heard = dict[KeyFrame, tuple[Observation, Floats]]
"""The frames that fit a shape, each with the rows of its own sources."""

# A new frame is offered so many of the others' sources, this far apart.
_MOST_SHARED, _DISTINCT_RAD = 4, math.radians(10.0)
# With so many frames of one arrival each, those of several can be spared.
_FEWEST_CLEAN = 2


@dataclass(frozen=True, eq=False)
class Start:
    """A shape to set out from, and what it assumes of the references and the links."""

    positions_m: Floats
    doubted: tuple[int, ...] = ()
    lenient: bool = False
    sources: Mapping[int, Floats] = field(default_factory=dict)
    """The rows of some frames' sources, by the frame's number."""
    cable: Cable | None = None
    """The model under which it was found."""
    channels: Channels | None = field(default=None, kw_only=True)
    errors: ChannelErrors | None = field(default=None, kw_only=True)
    objection: str = field(default="", kw_only=True)
    """Of the search that found it, to the settings."""

    @classmethod
    def at(cls, solution: Solution, numbers: Mapping[Wavefront, int]) -> "Start":
        """Where a solution is. `numbers` gives the frame of each wavefront."""
        problem, state = solution.problem, solution.state
        sources = {
            numbers[each.front]: state.sources[list(each.sources)]
            for each in problem.observations
            if each.front in numbers
        }
        doubted, lenient = problem.survey.doubted, problem.cable.lenient
        start = cls(state.positions_m, doubted, lenient, sources, problem.cable)
        return replace(start, channels=problem.model.channels, errors=state.errors)


def rough_fits(task: Task, frames: Sequence[KeyFrame], starts: Sequence[Start]) -> list[Solution]:
    """One from each start that some frame fits."""
    tasks = [_as_assumed(task, start) for start in starts]
    heard = [_heard(own, frames, start) for own, start in zip(tasks, starts, strict=True)]
    # A faint arrival that only one rival happens to find would outweigh all the clean frames.
    if sum(each.front.ripple < MIXED_RIPPLE for each in frames) >= _FEWEST_CLEAN:
        agreed = {f for f in frames if len({len(e[f][1]) for e in heard if f in e}) == 1}
        heard = [{f: each[f] for f in each if f in agreed} or each for each in heard]
    return [_fitted(*each) for each in zip(tasks, starts, heard, strict=True) if each[2]]


def _as_assumed(task: Task, start: Start) -> Task:
    survey = task.survey
    for element in start.doubted:
        survey = survey.doubting(element, task.cable.length_m)
    return replace(task, survey=survey, lenient=start.lenient)


def _heard(task: Task, frames: Sequence[KeyFrame], start: Start) -> _Heard:
    offsets_m = start.positions_m - start.positions_m.mean(axis=0)
    found = {each: start.sources[each.number] for each in frames if each.number in start.sources}
    heard: _Heard = {}
    for frame in frames:
        sources = Sources(task, offsets_m, found[frame] if frame in found else _near(frame, found))
        front = frame.bare_front if start.channels else frame.front
        if observation := sources.observe_through(start.errors, front):
            found[frame] = np.array([sources.parameters[each] for each in observation.sources])
            heard[frame] = observation, found[frame]
    return heard


def _near(frame: KeyFrame, found: Mapping[KeyFrame, Floats]) -> list[Floats]:
    """The distinct sources of the frames nearest in time, which a new frame may well share.

    A source that is sought afresh among others in one bin is taken to be level.
    """
    rows: list[Floats] = []
    for other in sorted(found, key=lambda each: abs(each.mean.time_s - frame.mean.time_s)):
        for row in found[other]:
            if all(math.cos(row[BEARING] - e[BEARING]) < math.cos(_DISTINCT_RAD) for e in rows):
                rows.append(row)
    return rows[:_MOST_SHARED]


def _fitted(task: Task, start: Start, heard: _Heard) -> Solution:
    observations, rows = list[Observation](), list[Floats]()
    for observation, own in heard.values():
        places = tuple(range(len(rows), len(rows) + len(own)))
        observations.append(replace(observation, sources=places))
        rows += list(own)
    cable = start.cable or cables_for(task.cable, start.positions_m)[0]
    model = Model(cable, len(rows), channels=start.channels)
    problem = Problem(model, task.survey, tuple(observations))
    shape = cable.through(start.positions_m)
    return rewrapped(rough_fit(problem, model.layout.parameters(**shape, sources=np.array(rows))))
