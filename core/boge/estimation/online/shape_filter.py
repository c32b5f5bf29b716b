"""A solution carried from one look to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median_low

import numpy as np

from boge.conventions import wrap_bearing
from boge.estimation.fits import remarks
from boge.estimation.initialise.association import Sources
from boge.estimation.initialise.locate import followed
from boge.estimation.model.channels import Channels
from boge.estimation.model.sources import (
    BEARING,
    CURVATURE,
    ELEVATION,
    SLOWNESS,
    SOURCES,
    new_slowness,
)
from boge.estimation.online.looks import Look
from boge.estimation.online.process_noise import ProcessNoise, carried
from boge.estimation.online.records import Arrival, Estimate
from boge.estimation.online.source_errors import with_errors
from boge.estimation.solve.channel_errors import responses_of
from boge.estimation.solve.cross_validation import Validation
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.refine import refitted, rescaled_observations
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.typing import Floats

# A bearing's rate is followed for this long at most.
_LONGEST_GUESS_S = 2.0
# The next look will mend what this one leaves.
_STEPS, _TOLERANCE = 4, 1.0
# Noise passes for a ripple in one look of eight, so what persists is judged on so many.
_LOOKS = 5
_REFITS, _MUCH_FASTER = 3, 1.5


@dataclass(frozen=True, eq=False)
class ShapeFilter:
    """The last posterior, and what is needed to carry it on."""

    solution: Solution
    time_s: float
    names: tuple[int, ...]
    """Of the sources, lasting as long as each is followed."""
    ambiguous: bool
    doubt_m2: Floats
    """(elements,): the variance from other priors and rival shapes, as of the last full run."""
    slowness: tuple[float, ...]
    """Of each source, from the last full run.

    It is not tracked: slower sound over smaller bends explains the same phases with less motion,
    so a filter that was free to would creep that way for ever.
    """
    shape_doubt_m2: float = 0.0
    """The mean of `doubt_m2` that is left after the best shift and turn."""
    validation: Validation | None = None
    """As of the last full run."""
    process_noise: ProcessNoise = field(default_factory=ProcessNoise)
    fresh_shares: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    """Of each sound, in the looks before the last."""
    turn_rates: tuple[float, ...] = ()
    """Of the sources' bearings, in radians a second."""
    weighed: frozenset[Channels] = frozenset()
    """Further channel errors that the last search weighed, and found needless."""
    rival: tuple[Floats, Floats] | None = None
    """If rivals gave most of the last search's variance: a shape, and its first source's row
    with the bearing counted from the track's. Only another search can dispel it."""

    def advanced(self, task: Task, look: Look, scale: float = 1.0) -> "ShapeFilter | None":
        """After one more look. None if no wavefront fits the shape. `scale` slows time down."""
        elapsed_s, start = max(look.time_s - self.time_s, 1e-3) / scale, self
        later = self._updated(task, look, elapsed_s)
        # The next look may be long in coming, so a cable that has moved faster is refitted now.
        for _ in range(_REFITS if look.sporadic else 0):
            if later and later.process_noise.rate > _MUCH_FASTER * start.process_noise.rate:
                start = replace(self, process_noise=ProcessNoise(later.process_noise.rate))
                later = start._updated(task, look, elapsed_s)
        return later

    def with_findings_of(self, confirmed: "ShapeFilter") -> "ShapeFilter":
        """With the priors and the doubts that a full run has given this track's earlier self."""
        found, own = confirmed.solution, self.solution
        slowness = dict(zip(confirmed.names, confirmed.slowness, strict=True))
        return replace(
            confirmed,
            solution=replace(own, members=found.members, shape_members=found.shape_members),
            time_s=self.time_s,
            names=self.names,
            slowness=tuple(map(slowness.get, self.names, self.slowness)),
            process_noise=self.process_noise,
            fresh_shares=self.fresh_shares,
            turn_rates=self.turn_rates,
        )

    def _updated(self, task: Task, look: Look, elapsed_s: float) -> "ShapeFilter | None":
        last, errors = self.solution, self.solution.state.errors
        sources = Sources(task, last.state.offsets_m, self._expected_sources(look, elapsed_s))
        heard = [each for front in look.fronts if (each := sources.observe_through(errors, front))]
        if not heard:
            return None
        inflations = {o.front.sound: float(np.min(o.inflation)) for o in last.problem.observations}
        used, observations = sources.renumbered(
            [replace(each, inflation=inflations.get(each.front.sound, 1.0)) for each in heard]
        )
        cable, survey = last.problem.cable, task.survey
        for element in last.problem.survey.doubted:
            survey = survey.doubting(element, cable.length_m)
        known, unused = len(self.names), max(self.names) + 1
        slowness = (
            *self.slowness,
            *(new_slowness(row, self.slowness) for row in sources.parameters[known:]),
        )
        slowness = tuple(slowness[each] for each in used)
        model = replace(last.problem.model, sources=len(used), slowness=slowness, level=())
        shares = {
            each.front.sound: (*self.fresh_shares.get(each.front.sound, ()), each.fresh_share)[
                -_LOOKS:
            ]
            for each in last.problem.observations
        }
        heard_before = last.problem.observations
        information = [
            e.front.wavenumber**2 * np.sum(e.front.precision / e.inflation) for e in heard_before
        ]
        typical = [median_low(shares[each.front.sound]) for each in heard_before]
        fresh = float(np.average(typical, weights=information))
        noise = self.process_noise
        earlier = carried(last, noise, elapsed_s, model.layout, used, fresh, look.stacked)
        problem = Problem(model, survey, observations, earlier=earlier)
        rows = np.array([sources.parameters[each] for each in used])
        blocks = last.state.parameters.of_sources(used) | {SOURCES: rows}
        parameters = model.layout.parameters(last.state.parameters, **blocks)
        solution = refitted(last, problem, parameters, _STEPS, _TOLERANCE)
        rescaled = rescaled_observations(solution)
        if rescaled is not observations:
            problem = replace(problem, observations=rescaled)
            solution = refitted(solution, problem, solution.state.parameters, _STEPS, _TOLERANCE)

        turns = (
            math.remainder(now - last.bearings_rad[each], math.tau) if each < known else 0.0
            for now, each in zip(solution.bearings_rad, used, strict=True)
        )
        return replace(
            self,
            solution=solution,
            time_s=look.time_s,
            names=tuple(self.names[s] if s < known else unused + s - known for s in used),
            slowness=slowness,
            fresh_shares=shares,
            process_noise=self.process_noise.revised(solution, elapsed_s),
            turn_rates=tuple(turn / elapsed_s for turn in turns),
        )

    def estimate(self, task: Task) -> Estimate:
        """The shape as the track has it."""
        solution = self.solution
        # The solver leaves a step that gains little, and a slow bend would lag by it.
        problem, left_m = solution.problem, solution.linear.derivatives.moves_m(solution.last_step)
        positions = solution.state.positions_m + left_m
        sources = solution.state.sources
        variances = solution.own_variances_m2 + self.doubt_m2
        shape_variance = solution.own_shape_variance_m2 + self.shape_doubt_m2
        if self.validation:
            variances += self.validation.variances_m2
            shape_variance += self.validation.shape_variance_m2
        if self.ambiguous:
            variances += np.sum((task.mirror.positions(positions) - positions) ** 2, axis=1) / 2
        arrivals = tuple(
            Arrival(
                each.front.sound,
                self.names[source],
                float(wrap_bearing(math.degrees(sources[source, BEARING]))),
                float(sources[source, CURVATURE] / problem.cable.length_m),
                float(task.array.sound_speed_mps / (1 + sources[source, SLOWNESS])),
                elevation_deg=math.degrees(sources[source, ELEVATION]),
            )
            for each in problem.observations
            for source in each.sources
        )
        heard = [source for each in problem.observations for source in each.sources]
        return Estimate(
            status="calibrated",
            reason=remarks(solution, self.ambiguous),
            positions_m=positions,
            sigma_m=np.sqrt(variances),
            shape_sigma_m=math.sqrt(shape_variance),
            arrivals=with_errors(arrivals, heard, solution, solution.root),
            ambiguous=self.ambiguous,
            rejected_references=tuple(sorted(problem.survey.doubted)),
            validation=self.validation.score if self.validation else None,
            residual=float(solution.residuals.mean()),
            responses=responses_of(solution, task.array.sound_speed_mps),
        )

    def _expected_sources(self, look: Look, elapsed_s: float) -> Floats:
        """The sources, each steered onto a new wavefront of a line that it had before."""
        last = self.solution
        sources = last.state.sources.copy()
        if self.turn_rates:
            sources[:, BEARING] += np.multiply(self.turn_rates, min(elapsed_s, _LONGEST_GUESS_S))
        fronts = {front.sound: front for front in look.fronts}
        steered = set()
        for each in last.problem.observations:
            front, source = fronts.get(each.front.sound), each.sources[0]
            if front and len(each.sources) == 1 and source not in steered:
                steered.add(source)
                if last.state.errors:
                    front = front.shifted(-last.state.errors.shifts_rad(front))
                offsets, length_m = last.state.offsets_m, last.problem.cable.length_m
                sources[source] = followed(
                    front.phasors, front.wavenumber, offsets, length_m, sources[source]
                )
        return sources
