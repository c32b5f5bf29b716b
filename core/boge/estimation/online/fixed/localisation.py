"""The adjustment in which some frames' sources are known, and so say where the array lies."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from boge.estimation.initialise.association import Sources
from boge.estimation.initialise.known_sources import Pairing, is_testable, pairings, shape_from
from boge.estimation.initialise.locate import followed
from boge.estimation.initialise.search import rewrapped
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.arrivals import Observation, single_arrival
from boge.estimation.measurements.source_positions import (
    SourcePositions,
    source_row,
)
from boge.estimation.measurements.wavefront import Wavefront, coherence
from boge.estimation.model.model import Model
from boge.estimation.model.sources import BEARING, LEAD, source_paths
from boge.estimation.online.fixed.adjustment import Adjustment, weighed
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.online.fixed.persistence import counted_once
from boge.estimation.online.fixed.starts import Start
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.refine import full_fit, rough_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.source_tracks import SourcePosition, SourceTracks
from boge.estimation.task import Task
from boge.typing import Floats

Candidates = Mapping[Wavefront, Sequence[SourcePosition]]

# The chance that a true position is thrown out, or a true pairing.
_FALSE_ALARM = 1e-4
# A sound is tried as a source within so many sigmas of its bearing, and the array's own bearing is
# taken to be this uncertain. Its wavefront must then match this well, beyond noise.
_GATE_SIGMAS, _POSE_RAD, _LEAST_COHERENCE = 4.0, math.radians(1.5), 0.7
# A known source's wavefront may leave this share unexplained, beyond noise and echoes.
_MOST_MISFIT = 0.1
# Of the frames that a source should account for, it must match this share.
_LEAST_MATCHED = 0.6
# Sources on one side cannot show that they are all misplaced alike, and only the references can.
# Until they span this angle, those must agree at this stricter level.
_ALL_ROUND_RAD, _ONE_SIDED_FALSE_ALARM = math.radians(120.0), 0.05
_MOST_PAIRINGS, _ROUNDS = 2, 4


def is_loose(task: Task) -> bool:
    """Whether the references leave the array's bearing less sure than the gate supposes."""
    return bool(np.sort(task.survey.table[2])[1] > _POSE_RAD * task.cable.length_m / 2)


def is_placed(task: Task) -> bool:
    """Whether the references alone fix the array's bearing and its side."""
    return not task.symmetric and not is_loose(task)


def candidates_for(
    frames: Sequence[KeyFrame],
    tracks: SourceTracks,
    known: Mapping[int, SourcePosition],
    centroid_m: Floats,
) -> Candidates:
    """The sources that each frame could be. A position outlasts the track that it came from."""
    found = {}
    for frame in frames:
        front, before = frame.front, known.get(frame.number)
        positions = tracks.candidates(front.time_s, centroid_m, front.transient)
        if before and all(each.name != before.name for each in positions):
            positions.append(before)
        if positions:
            found[front] = positions
    return found


class Localisation:
    """One attempt to locate the array from these frames."""

    def __init__(
        self, task: Task, frames: Sequence[KeyFrame], tracks: SourceTracks, candidates: Candidates
    ) -> None:
        order = ranked([each.front for each in frames])
        self._frames = sorted(frames, key=lambda frame: order.index(frame.front))
        self._task, self._tracks, self._candidates = task.tempered_for(order), tracks, candidates

    def searched(self, more_than: int = 0) -> list[Start]:
        """The shapes that the likeliest pairings of more than so many sounds with sources give."""
        starts, tried = [], list[set[SourcePosition]]()
        for pairing in pairings(self._task, self._candidates):
            # The beam holds every part of a good pairing too.
            paired = set(pairing.values())
            new = all(2 * len(paired & each) < len(paired) for each in tried)
            if new and len(pairing) > more_than and len(tried) < _MOST_PAIRINGS:
                tried.append(paired)
                rough = self._rough(Start(shape_from(self._task, pairing)), pairing, alone=True)
                starts.append(Start(rough.state.positions_m))
        return starts

    def adjusted(self, starts: Sequence[Start]) -> Adjustment | None:
        """None unless the sound bears out enough of the sources' positions."""
        solutions = [solution for start in starts if (solution := self._solution(start))]
        if not solutions:
            return None
        survey = replace(self._task.survey, sources=solutions[0].problem.survey.sources)
        adjustment = weighed(replace(self._task, survey=survey), self._frames, solutions)
        return None if adjustment is None or adjustment.verdict.objection else adjustment

    def _solution(self, start: Start) -> Solution | None:
        pairing = self._paired(start.positions_m)
        for _ in range(_ROUNDS):
            pairing = self._consistent(pairing)
            if not is_testable(list(pairing.values()), start.positions_m.mean(axis=0)):
                return None
            solution = counted_once(full_fit(self._rough(start, pairing)), self._frames)
            if not (wrong := _contradicted(solution)):
                return solution if _suits_the_survey(solution) else None
            pairing = {front: each for front, each in pairing.items() if front not in wrong}
        return None

    def _consistent(self, pairing: Pairing) -> Pairing:
        """Without the sources that match only a few of the frames that they should, by chance."""
        offered = Counter(
            group
            for front, positions in self._candidates.items()
            for group in {_group(front, each) for each in positions}
        )
        matched = Counter(_group(*pair) for pair in pairing.items())
        return {
            front: each
            for front, each in pairing.items()
            if matched[group := _group(front, each)] >= _LEAST_MATCHED * offered[group]
        }

    def _paired(self, positions_m: Floats) -> Pairing:
        """Each sound with the likeliest source that lies where it comes from, if any does."""
        centroid_m, length_m = positions_m.mean(axis=0), self._task.cable.length_m
        offsets_m, pairing = positions_m - centroid_m, {}
        for front, positions in self._candidates.items():
            costs = {}
            for position in positions:
                offset_m = position.position_m - centroid_m
                expected = source_row(offset_m, length_m)
                row = followed(front.phasors, front.wavenumber, offsets_m, length_m, expected)
                sigma = math.hypot(position.sigma_m / max(math.hypot(*offset_m[:2]), 1), _POSE_RAD)
                sigmas = abs(row[BEARING] - expected[BEARING]) / sigma
                match = coherence(front, source_paths(offsets_m, row, length_m)[:, LEAD])
                least = _LEAST_COHERENCE * math.exp(-(front.noise_rad**2) / 2 - front.ripple**2)
                if sigmas < _GATE_SIGMAS and match > least:
                    costs[position] = sigmas**2 / 2 + math.log(sigma)
            if costs:
                pairing[front] = self._tracks.smoothed(min(costs, key=costs.__getitem__))
        return pairing

    def _rough(self, start: Start, pairing: Pairing, alone: bool = False) -> Solution:
        """The rough fit to all the frames, or to the paired ones `alone`."""
        task, centroid_m = self._task, start.positions_m.mean(axis=0)
        offsets_m, cable = start.positions_m - centroid_m, task.cable
        observations: list[Observation] = []
        rows: list[Floats] = []
        known = {}
        for frame in self._frames:
            front = frame.front
            if position := pairing.get(front):
                row = source_row(position.position_m - centroid_m, cable.length_m)
                if not alone:
                    row = followed(front.phasors, front.wavenumber, offsets_m, cable.length_m, row)
                leads_m = source_paths(offsets_m, row, cable.length_m)[:, LEAD]
                observations.append(single_arrival(front, len(rows), _unwrapped(front, leads_m)))
                known[len(rows)] = position
                rows.append(row)
            elif not alone:
                sources = Sources(task, offsets_m, start.sources.get(frame.number, []))
                if observation := sources.observe(front):
                    own = tuple(range(len(rows), len(rows) + len(observation.sources)))
                    observations.append(replace(observation, sources=own))
                    rows += [sources.parameters[each] for each in observation.sources]
        survey = replace(task.survey, sources=SourcePositions(known, centroid_m, cable.length_m))
        problem = Problem(Model(cable, len(rows)), survey, tuple(observations))
        shape = cable.through(start.positions_m)
        parameters = problem.layout.parameters(**shape, sources=np.array(rows))
        return rewrapped(rough_fit(problem, parameters))


def _group(front: Wavefront, position: SourcePosition) -> Hashable:
    """Equal for pairs that stand or fall together: the shots, or one sound and one source."""
    return "shots" if front.transient and position.lone else (front.sound, position.name)


def _unwrapped(front: Wavefront, leads_m: Floats) -> Floats:
    """Phases that depart smoothly from a prediction, which may itself be a turn or more out."""
    phases = front.wavenumber * leads_m
    if front.leads_m is not None:
        return np.asarray(front.wavenumber * front.leads_m)
    errors = np.angle(front.phasors * np.exp(-1j * phases))
    phases[front.heard] += np.unwrap(errors[front.heard])
    return np.asarray(phases)


def _contradicted(solution: Solution) -> set[Wavefront]:
    """The wavefronts that are clearly not from where they were said to be, the worst only."""
    sources = solution.problem.survey.sources
    assert sources is not None
    misses = sources.misses(solution.state, solution.linear.derivatives, solution.root)
    # One wrong position makes the others look a little wrong.
    limit = max(chdtri(3, _FALSE_ALARM), misses.max() / 2)
    wrong = {source for source, miss in zip(sources.known, misses, strict=True) if miss > limit}
    return {
        each.front
        for each, residual in zip(solution.problem.observations, solution.residuals, strict=True)
        if each.sources[0] in wrong
        or (
            each.sources[0] in sources.known
            and residual > _MOST_MISFIT + 2 * each.front.noise_share + 3 * each.front.ripple**2
        )
    }


def _suits_the_survey(solution: Solution) -> bool:
    """Whether the sources' positions, and the references, each pass a χ² test as a whole."""
    problem, sources = solution.problem, solution.problem.survey.sources
    assert sources is not None
    turns = np.exp(1j * solution.bearings_rad[list(sources.known)])
    all_round = np.abs(np.angle(turns[:, None] / turns)).max() > _ALL_ROUND_RAD
    tests = (
        (sources.residual(solution.state), _FALSE_ALARM),
        (
            problem.references.residual(solution.state),
            _FALSE_ALARM if all_round else _ONE_SIDED_FALSE_ALARM,
        ),
    )
    return all(each @ each < chdtri(len(each), chance) for each, chance in tests)
