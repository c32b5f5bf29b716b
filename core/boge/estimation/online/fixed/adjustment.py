"""The adjustment: one shape fitted to all the key frames, each with sources of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from boge.conventions import wrap_bearing
from boge.estimation.fits import remarks
from boge.estimation.inference import Sound, solutions_for
from boge.estimation.initialise.boge_starts import boge_starts
from boge.estimation.initialise.seeds import ranked
from boge.estimation.measurements.arrivals import Observation
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import BEARING, CURVATURE, ELEVATION, SLOWNESS, SOURCES
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.online.fixed.persistence import (
    counted_once,
    in_equal_noise,
    in_moving_water,
    with_shared_channels,
)
from boge.estimation.online.fixed.starts import Start, rough_fits
from boge.estimation.online.records import Arrival, Estimate
from boge.estimation.online.source_errors import with_errors
from boge.estimation.settings import objection_to_settings
from boge.estimation.solve.channel_errors import responses_of
from boge.estimation.solve.gauss_newton import Hessian
from boge.estimation.solve.outliers import blunder_log_weight, suspects
from boge.estimation.solve.ranking import contenders, score
from boge.estimation.solve.refine import full_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.solve.validation import Verdict, judge
from boge.estimation.source_tracks import SourcePosition
from boge.estimation.task import Task
from boge.typing import Floats

# A search takes this many frames, and this many of the shapes that it finds then meet them all.
_SEARCHED_FRAMES, MOST_STARTS = 5, 4
# In log evidence behind the best, the rivals that the next adjustment starts from too.
_RIVAL_MARGIN = 15.0
# A frame with more of its power left over than this, beyond noise, is not of this shape.
_MOST_MISFIT = 0.5
# That of a phase error of 0.3 radians, which no wrong turn or side leaves.
_CLOSE_MISFIT = 0.09


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What some key frames come to."""

    task: Task
    frames: Sequence[KeyFrame]
    verdict: Verdict
    starts: Sequence[Start]
    """The best shape, and its rivals."""

    @cached_property
    def explained(self) -> dict[int, int]:
        """The frames that the shape explains, by number, and their places in its problem."""
        best, numbers = self.verdict.best, _numbers(self.frames)
        return {
            numbers[each.front]: place
            for place, each in enumerate(best.problem.observations)
            if best.residuals[place] - each.front.noise_share < _MOST_MISFIT
        }

    @property
    def fits_closely(self) -> bool:
        """Whether every frame is explained to little more than its noise, with no excuse."""
        best = self.verdict.best
        noise = [each.front.noise_share for each in best.problem.observations]
        close = len(noise) == len(self.frames) and np.max(best.residuals - noise) < _CLOSE_MISFIT
        return bool(close and not suspects(best, self.task.tempering))

    @cached_property
    def known(self) -> dict[int, SourcePosition]:
        """The known sources that the shape rests on, by their frames' numbers."""
        problem, numbers = self.verdict.best.problem, _numbers(self.frames)
        known = problem.survey.sources.known if problem.survey.sources else {}
        observations = (each for each in problem.observations if each.sources[0] in known)
        return {numbers[each.front]: known[each.sources[0]] for each in observations}

    @cached_property
    def newest(self) -> dict[int, Observation]:
        """Each sound's newest frame among those, as it was fitted."""
        observations = self.verdict.best.problem.observations
        return {
            frame.front.sound: observations[self.explained[frame.number]]
            for frame in sorted(self.frames, key=lambda frame: frame.hop)
            if frame.number in self.explained
        }

    @cached_property
    def sigma_m(self) -> Floats:
        """The verdict's, and more: the frames' sources may all stray from their priors alike."""
        alike, apart = map(self.verdict.best.spread_m2, self._strayings)
        return np.asarray(np.sqrt(self.verdict.variances_m2 + np.maximum(alike - apart, 0.0)))

    @cached_property
    def shape_sigma_m(self) -> float:
        """The rms of that which is left after the best shift and turn."""
        alike, apart = map(self.verdict.best.deformation_m2, self._strayings)
        return math.sqrt(self.verdict.shape_variance_m2 + max(alike - apart, 0.0))

    @cached_property
    def _strayings(self) -> tuple[Floats, Floats]:
        """Roots of the covariance that the sources' priors give: erring alike, and apart."""
        best = self.verdict.best
        places = best.problem.layout.places(SOURCES)
        pulls = best.root[places] / best.prior.sigmas[places][..., None]
        if best.problem.heights:
            ties = best.problem.heights.rows(best.state, best.linear.derivatives) @ best.root
            pulls = np.concatenate([pulls, ties[:, None]], axis=1)
        return best.root @ pulls.sum(axis=0).T, best.root @ np.vstack(list(pulls)).T

    def estimate(self) -> Estimate:
        """The shape, with the arrivals of each sound's newest frame."""
        verdict, best = self.verdict, self.verdict.best
        rows, array = best.state.sources, self.task.array
        bearings_deg = wrap_bearing(np.degrees(verdict.bearings_rad))
        # Sounds within half a beam of each other are named as one source.
        beam_rad = math.pi / (best.wavenumber * best.problem.cable.length_m)
        heard = [(sound, source) for sound, each in self.newest.items() for source in each.sources]
        sources = best.problem.survey.sources
        names = {source: each.name for source, each in sources.known.items()} if sources else {}
        arrivals = tuple(
            Arrival(
                sound,
                next(
                    other
                    for _, other in heard
                    if math.cos(rows[other, BEARING] - rows[source, BEARING]) >= math.cos(beam_rad)
                ),
                float(np.asarray(bearings_deg)[source]),
                float(rows[source, CURVATURE] / best.problem.cable.length_m),
                float(array.sound_speed_mps / (1 + rows[source, SLOWNESS])),
                elevation_deg=math.degrees(rows[source, ELEVATION]),
                name=names.get(source),
            )
            for sound, source in heard
        )
        return Estimate(
            status="calibrated",
            reason=remarks(best, verdict.ambiguous),
            positions_m=verdict.positions_m,
            sigma_m=self.sigma_m,
            shape_sigma_m=self.shape_sigma_m,
            arrivals=with_errors(arrivals, [source for _, source in heard], best, best.mixed_root),
            ambiguous=verdict.ambiguous,
            rejected_references=tuple(sorted(best.problem.survey.doubted)),
            validation=verdict.validation.score,
            residual=float(best.residuals.mean()),
            responses=responses_of(best, array.sound_speed_mps),
        )

    def least_informative(self, numbers: Sequence[int], count: int) -> list[int]:
        """Of these explained frames, those whose loss would add least to the shape's variance."""
        best = self.verdict.best
        information, parts = best.linear.information, {}
        for number in numbers:
            observation = best.problem.observations[self.explained[number]]
            rows = observation.rows(best.state, best.linear.derivatives)
            parts[number] = rows.T @ rows

        def variance_without(number: int) -> float:
            root = Hessian(information - parts[number], best.prior.sigmas).root()
            # In logarithms, so that the references' own error does not hide what is well known.
            return float(np.log(best.spread_m2(root)).sum())

        dropped = []
        for _ in range(min(count, len(parts))):
            dropped.append(min(parts, key=variance_without))
            information = information - parts.pop(dropped[-1])
        return dropped


def searched(task: Task, frames: Sequence[KeyFrame], generator: np.random.Generator) -> list[Start]:
    """The shapes that a search from nothing finds in the newest frame and some others."""
    newest = max(frames, key=lambda frame: frame.hop)
    others = [frames[at] for at in generator.permutation(len(frames)) if frames[at] is not newest]
    # Frames of one sound are of different places, so the search must not take them for one line.
    chosen = [newest, *others][:_SEARCHED_FRAMES]
    fronts = ranked([replace(each.front, sound=each.number) for each in chosen])
    task, seed = task.tempered_for(fronts), fronts[0]
    from_boge = partial(boge_starts, task, seed.values[:, None], seed.wavenumber, seed.heard, 0)
    sound = Sound(fronts, extra_starts=cache(from_boge))
    found = solutions_for(task, sound, generator, simple_models=False)
    if not found:
        return []
    objection = objection_to_settings(task, fronts, found[0], generator, doubts_slack=True)
    numbers = {front: front.sound for front in fronts}
    return [replace(Start.at(e, numbers), objection=objection) for e in found[:MOST_STARTS]]


def adjusted(task: Task, frames: Sequence[KeyFrame], starts: Sequence[Start]) -> Adjustment | None:
    """The fits from each start, weighed against each other. None if no frame fits any."""
    order = ranked([each.front for each in frames])
    frames = sorted(frames, key=lambda frame: order.index(frame.front))
    task = task.tempered_for(order)
    rough = rough_fits(task, frames, starts)
    solutions: list[Solution] = []
    # Fits that doubt different references are different explanations, however near their shapes.
    for assumed in dict.fromkeys(map(_assumptions, rough)):
        alike = [each for each in rough if _assumptions(each) == assumed]
        fits = [
            counted_once(full_fit(each), frames)
            for each in contenders(task, alike, np.inf, MOST_STARTS)
        ]
        fits = [replace(e, log_weight=blunder_log_weight(e, task.tempering)) for e in fits]
        solutions += contenders(task, fits, np.inf, MOST_STARTS, score)
    return weighed(task, frames, solutions)


def weighed(
    task: Task, frames: Sequence[KeyFrame], solutions: Sequence[Solution]
) -> Adjustment | None:
    """What these finished fits to the frames come to."""
    if solutions:
        likeliest = max(solutions, key=partial(score, task))
        solutions = [*solutions, *with_shared_channels(task, likeliest, frames)]
        solutions += in_moving_water(max(solutions, key=partial(score, task)), frames)
    solutions = sorted(in_equal_noise(solutions), key=lambda each: -score(task, each))
    if not solutions or not math.isfinite(best := score(task, solutions[0])):
        return None
    kept = [each for each in solutions[:MOST_STARTS] if score(task, each) > best - _RIVAL_MARGIN]
    numbers = _numbers(frames)
    return Adjustment(task, frames, judge(task, kept), [Start.at(each, numbers) for each in kept])


def _numbers(frames: Sequence[KeyFrame]) -> dict[Wavefront, int]:
    return {front: each.number for each in frames for front in (each.front, each.bare_front)}


def _assumptions(solution: Solution) -> tuple[frozenset[int], bool]:
    return frozenset(solution.problem.survey.doubted), solution.problem.cable.lenient
