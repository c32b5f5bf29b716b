"""The search for every shape that could explain the wavefronts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice

import numpy as np

from boge.array import link_tolerances
from boge.estimation.initialise.association import MIXED_RIPPLE, Sources, resolved
from boge.estimation.initialise.seeds import ranked, seeds, strongest_alone
from boge.estimation.initialise.starts import PhaseStart, StartFinder
from boge.estimation.initialise.unwrapping import kinked, pooled, unwrappings
from boge.estimation.measurements.arrivals import Observation, single_arrival
from boge.estimation.measurements.heights import ECHO_RIPPLE
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.blocks import Parameters
from boge.estimation.model.cable import Cable
from boge.estimation.model.corners import cables_for
from boge.estimation.model.model import Model
from boge.estimation.model.priors import NUISANCE
from boge.estimation.model.sources import BEARING, is_elevated
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.ranking import (
    contenders,
    contenders_and_level,
    repeats,
    same_basin,
    same_height,
)
from boge.estimation.solve.refine import rough_fit, with_rough_noise
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.signal.median import median
from boge.typing import Floats

# Starts this far behind, in log probability, are not fitted: the best, or one that fits well.
_START_MARGIN, _RIVAL_MARGIN = 12.0, 6.0
# A small array's fits are cheap, and its few phases leave more rivals: this many elements' worth.
_FITTED_ELEMENTS = 640
_FEWEST_FITS, _MOST_FITS = 3, 24
_DRAWS = 32
_JOIN_MARGIN = 25.0
# A fit is strained if the survey and the broad priors charge it more χ² than this.
_STRAINED = 25.0
# The share of a wavefront's power left over, beyond what a waveguide's echoes leave.
_GROSS_MISFIT = 0.3
# Readings of a seed, at most, for which sources out of the array's plane are tried.
_ELEVATED_READINGS = 3


def rough_solutions(
    task: Task,
    fronts: Sequence[Wavefront],
    generator: np.random.Generator,
    spares: Sequence[Wavefront] = (),
    thorough: bool = True,
) -> list[Solution]:
    """Distinct rough fits to all the wavefronts, the likeliest first.

    If `thorough`, further seeds are tried while the best fit leaves more than noise unexplained,
    until two seeds lead to it. A fit that is not ordinary is followed by a wider search, among
    cables with corners and sources out of the array's plane.
    """
    finders = cache(partial(StartFinder, task.cable, task.survey, task.nominal[0]))
    budget = fit_budget(task) if thorough else _FEWEST_FITS

    def from_seed(seed: Wavefront, wide: bool = False) -> list[Solution]:
        finder = finders(seed.ripple > ECHO_RIPPLE and not task.cable.free)
        others = [front for front in fronts if front.sound != seed.sound]
        readings = unwrappings(seed, others, link_tolerances(task.array), generator, _DRAWS, wide)
        readings.sort(key=lambda each: -each.log_score)
        starts = [
            start
            for rank, reading in enumerate(readings)
            for start in finder.starts(
                reading,
                seed.wavenumber,
                seed.noise_rad,
                generator,
                elevated=wide and rank < _ELEVATED_READINGS,
            )
        ]
        alone = contenders_and_level(
            task, _seeded_fits(task, seed, starts, budget), _JOIN_MARGIN, budget
        )
        joined = [fit for each in alone for fit in with_all_fronts(task, each, fronts)]
        return contenders(task, list(filter(sources_apart, joined)), np.inf, budget)

    found: list[Solution] = []
    for seed in seeds(fronts, spares):
        fresh = from_seed(seed)
        leaders = contenders(task, found + fresh, np.inf, 1)
        # Echoes kink the phases too, where they cancel.
        hidden_corner = seed.ripple < MIXED_RIPPLE and kinked(seed)
        ordinary = leaders and _ordinary(task, leaders[0], fronts) and not hidden_corner
        if thorough and not found and not ordinary:
            # Each tone alone allows many zigzags, and all of a source's together allow few.
            joint = pooled(fronts, link_tolerances(task.array)) if seed.leads_m is None else None
            fresh = contenders(task, fresh + from_seed(joint or seed, wide=True), np.inf, budget)
        agreed = len(fronts) > 1 and found and fresh and repeats(task, fresh[0], found[0])
        found = contenders(task, found + fresh, np.inf, budget)
        # Beats can pass for bends, so a good fit to them does not end the search.
        settled = found and explains(found[0], fronts) and seed.ripple < MIXED_RIPPLE
        if found and (agreed or settled or not thorough):
            break
    if thorough and found and (clean := strongest_alone(found[0])):
        found = contenders(task, found + from_seed(clean), np.inf, budget)
    return found


def fit_budget(task: Task) -> int:
    """How many starts are worth fitting."""
    return int(np.clip(_FITTED_ELEMENTS // task.array.elements, _FEWEST_FITS, _MOST_FITS))


def explains(solution: Solution, fronts: Sequence[Wavefront]) -> bool:
    """Whether every wavefront is in use, and little but its noise is left over."""
    noise = np.array([each.front.noise_share for each in solution.problem.observations])
    return len(noise) == len(fronts) and bool((solution.residuals < 2 * noise + 0.008).all())


def _ordinary(task: Task, solution: Solution, fronts: Sequence[Wavefront]) -> bool:
    """Whether a smooth cable and level sources account for most of the sound without strain."""
    state, problem = solution.state, solution.problem
    if problem.cable.corners or is_elevated(solution.members[NUISANCE]):
        return False
    strain = state.survey_residual @ state.survey_residual
    strain += solution.prior.cost(state.parameters.vector)
    # Echoes strain any shape.
    relaxed = strain < _STRAINED * task.tempering**2
    return bool(
        relaxed and 2 * len(problem.observations) >= len(fronts) and solution.misfit < _GROSS_MISFIT
    )


def sources_apart(solution: Solution) -> bool:
    """Whether coherent sources are still distinct. Two that have merged can mimic any shape."""
    leads = solution.state.leads_m
    return all(
        resolved(each.front.wavenumber, [leads[source] for source in each.sources])
        for each in solution.problem.observations
        if len(each.sources) > 1
    )


def from_shape(
    task: Task,
    positions_m: Floats,
    known: Iterable[Floats],
    fronts: Sequence[Wavefront],
    mixed: bool = True,
) -> Solution | None:
    """The rough fit that starts from a shape and any sources known. None if nothing fits it."""
    cable = cables_for(task.cable, positions_m)[0]
    parameters = cable.layout.parameters(**cable.through(positions_m))
    sources = Sources(task, positions_m - positions_m.mean(axis=0), list(known))
    observations = [each for front in ranked(fronts) if (each := sources.observe(front, mixed))]
    return _joined(task, cable, parameters, sources, observations) if observations else None


def with_all_fronts(task: Task, alone: Solution, fronts: Sequence[Wavefront]) -> list[Solution]:
    """A fit to one seed, extended to every wavefront: with coherent sources, and without."""
    seed = alone.problem.observations[0]
    if list(fronts) == [seed.front] and seed.front.ripple <= MIXED_RIPPLE:
        return [alone]
    known = alone.state.sources
    solutions = []
    for mixed in (True, False):
        sources = Sources(task, alone.state.offsets_m, known)
        observations = []
        for front in sorted(fronts, key=lambda front: front is not seed.front):
            observation = sources.observe(front, mixed)
            if front is seed.front and (observation is None or len(observation.sources) == 1):
                observation = seed
            observations += [observation] if observation else []
        if observations:
            shape = alone.state.parameters
            solutions.append(_joined(task, alone.problem.cable, shape, sources, observations))
        if all(len(each.sources) == 1 for each in observations):
            break
    return solutions


def _joined(
    task: Task,
    cable: Cable,
    shape: Parameters,
    sources: Sources,
    observations: Sequence[Observation],
) -> Solution:
    """The rough fit to these observations, with the sources that they do not use left out."""
    used, renumbered = sources.renumbered(observations)
    problem = Problem(Model(cable, len(used)), task.survey, renumbered)
    rows = np.array([sources.parameters[index] for index in used])
    solution = rough_fit(problem, problem.layout.parameters(shape, sources=rows))
    # The finer tones may have slipped a turn on the coarser shape.
    return with_rough_noise(rewrapped(solution))


def rewrapped(solution: Solution) -> Solution:
    """Refitted with each phase on its nearest turn, if any was not."""
    problem, state = solution.problem, solution.state
    if not any(each.slipped(state) for each in problem.observations):
        return solution
    observations = tuple(each.rewrapped(state) for each in problem.observations)
    return rough_fit(replace(problem, observations=observations), solution.state.parameters)


def _distinct(
    task: Task, seed: Wavefront, starts: Sequence[PhaseStart]
) -> Iterator[tuple[PhaseStart, float]]:
    """The starts that repeat no other, the cheapest first, and how far behind it each is."""
    costs = np.array(
        [each.cost + 0.6 * task.sector_cost(each.source[[BEARING]]) for each in starts]
    )
    given: list[PhaseStart] = []
    for index in np.argsort(costs):
        start, behind = starts[index], float(costs[index] - costs.min())
        if behind > _START_MARGIN:
            return
        if not any(_same_start(task, start, other, seed.wavenumber) for other in given):
            given.append(start)
            yield start, behind


def _seeded_fits(
    task: Task, seed: Wavefront, starts: Sequence[PhaseStart], most: int
) -> list[Solution]:
    """Rough fits to the seed alone, from the cheapest starts that repeat no other."""
    margin, fits = _START_MARGIN, []
    for start, behind in islice(_distinct(task, seed, starts), most):
        if behind > margin:
            break
        cable = cables_for(task.cable, start.positions_m, angle_noise_rad(seed))[0]
        model = Model(cable, 1)
        problem = Problem(model, task.survey, (single_arrival(seed, 0, start.phases),))
        parameters = model.layout.parameters(
            **cable.through(start.positions_m), sources=start.source
        )
        fits.append(rewrapped(rough_fit(problem, parameters)))
        if fits[-1].state.cost < task.array.elements and explains(fits[-1], [seed]):
            margin = min(margin, behind + _RIVAL_MARGIN)
    return fits


def angle_noise_rad(front: Wavefront) -> float:
    """The error in a link's angle that a wavefront from broadside leaves."""
    reach = front.wavenumber * median(np.diff(front.along_m))
    return float(np.sqrt(2) * np.hypot(front.noise_rad, front.ripple) / reach)


def _same_start(task: Task, start: PhaseStart, other: PhaseStart, wavenumber: float) -> bool:
    if np.ptp(start.phases - other.phases) > np.pi or not same_height(start.source, other.source):
        return False
    images = task.images(start.positions_m, start.source[[BEARING]])
    return any(
        same_basin(shape, bearings[0], other.positions_m, other.source[BEARING], wavenumber / 2)
        for shape, bearings in images
    )
