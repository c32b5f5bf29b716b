"""`method="paper"` from end to end: Phase I, Phase II, and the verdict on the result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.array import Array
from boge.conventions import bearing_difference, in_sector, wrap_bearing
from boge.errors import InputError
from boge.fit import Fit
from boge.geometry.mirror import Mirror
from boge.geometry.nominal import nominal_shape
from boge.paper.blunders import missed_reference, wrong_reference
from boge.paper.coarse import Candidate, from_pieces, on_anchors, phase_one
from boge.paper.evidence import noise_floor
from boge.paper.phase1.identifiability import phase_one_identifiable
from boge.paper.phase2 import TRUST_RATIO, refine
from boge.paper.problem import PlaneProblem, at_rest_m, flat_problem, lifted
from boge.paper.residual import BearingProfile, residual_towards
from boge.paper.subarrays.windows import WINDOW_ELEMENTS, Piece
from boge.paper.uncertainty import PhaseErrors, error_budget, phase_errors
from boge.typing import Complexes, Floats, Mask, Sector

_FEWEST_USABLE = 3
# A curve stands as the answer unless it leaves this much phase misfit, in radians squared.
_CURVE_MISFIT = 0.1
_SIDE_DEG = 10.0
# The mean χ² of a coordinate up to which a shape meets the references.
_WITHIN_SURVEY = 2.0
# Limits on what a calibrated shape leaves unexplained.
_MOST_MISFIT = 0.2
_MOST_GAP_WAVELENGTHS = 0.5
# A search explains some of any vector. These log-likelihoods are more than it finds in noise.
_CHANCE_ON_A_CURVE, _CHANCE_PER_WINDOW = 8.0, 13.0
_WINDOW_PARAMETERS = 5


@dataclass(frozen=True, eq=False)
class BogeRun:
    """A fit, and the work that went into it."""

    fit: Fit
    residual: float = 1.0
    """The noise-subspace residual of the fit's own shape and source, from 0 to 1."""
    subarrays: int = 0
    evaluations: int = 0
    """Of the objective: along the feasible curves, and in Phase II."""


@dataclass(frozen=True, eq=False)
class _Refined:
    shape: Candidate
    errors: PhaseErrors
    parameters: int
    identifiable: bool
    evaluations: int


def run_boge(
    array: Array,
    signal: Complexes,
    frequency_hz: float,
    *,
    usable: Mask,
    sector_deg: Sector | None,
    seed: int,
    overlap: float = 0.3,
    whole: bool = True,
    anchors: bool = True,
    phase_variance: float = 0.0,
    short: bool = True,
) -> BogeRun:
    """BOGE on (elements, r) signal eigenvectors of one tone, the strongest first.

    With `whole`, a long array's own curves compete with its sub-arrays. Without `anchors`, a
    sub-array with too few references keeps its free fit, which the bench compares.
    `phase_variance` is the noise of a signal that has phases alone.
    """
    if not 0 <= overlap < 1:
        raise InputError(f"overlap is a fraction of a sub-array, from 0 to below 1; got {overlap}")
    problem = flat_problem(array, signal, frequency_hz, usable, sector_deg)
    problem = replace(problem, phase_variance=phase_variance)
    if problem.usable.sum() < _FEWEST_USABLE:
        return BogeRun(_held(array, f"only {problem.usable.sum()} elements are usable"))
    rng = np.random.default_rng(seed)
    candidates = phase_one(problem, overlap, rng, whole, short)
    rejected = wrong_reference(problem, candidates)
    if rejected is not None:
        problem = problem.without_reference(rejected)
        candidates = phase_one(problem, overlap, rng, whole, short)
    coarse = _chosen(problem, candidates)
    if coarse.optimum:
        refined = _refine_whole(problem, coarse, rng)
    elif _is_hopeless(problem, coarse):
        errors = PhaseErrors(0.0, -math.log(max(1 - coarse.residual, 1e-12)))
        refined = _Refined(coarse, errors, 0, identifiable=True, evaluations=0)
    else:
        pieces = on_anchors(problem, coarse, rng) if anchors else coarse.pieces
        refined = _refine_pieces(problem, coarse, pieces, rng)
    shape = refined.shape
    if reason := _objection(problem, refined):
        fit = _held(array, reason)
    else:
        fit = _calibrated(array, problem, refined, [c for c in candidates if c is not coarse])
        fit = replace(
            fit,
            reason="; ".join(_remarks(problem, shape, fit.ambiguous, rejected)),
            rejected_references=() if rejected is None else (rejected,),
        )
    towards = complex(problem.towards(shape.bearing_deg))
    focused = problem.focused(shape.points_m, towards, shape.range_m)
    on_curves = sum(each.optimum.evaluations for each in candidates if each.optimum)
    return BogeRun(
        fit,
        residual=max(residual_towards(focused, shape.points_m, towards), 0.0),
        subarrays=len(shape.pieces) or 1,
        evaluations=on_curves + refined.evaluations,
    )


def _chosen(problem: PlaneProblem, candidates: Sequence[Candidate]) -> Candidate:
    """The paper's choice, the least residual on the curves, wherever the paper would make one."""
    best = candidates[0]
    # A misfit can make a curve's mirror image look better, so the likeliest shape picks the side.
    curves = [
        each
        for each in candidates
        if each.optimum and abs(bearing_difference(each.bearing_deg, best.bearing_deg)) < _SIDE_DEG
    ]
    if best.optimum or not curves or problem.usable.sum() > WINDOW_ELEMENTS:
        return best
    # A free fit that meets the references within their errors is as feasible as any curve.
    chi2 = np.mean(np.abs(best.placement.gaps_m / problem.reference_sigma_m) ** 2) / 2
    towards = complex(problem.towards(curves[0].bearing_deg))
    misfit = phase_errors(problem, curves[0].points_m, towards).misfit
    return best if chi2 < _WITHIN_SURVEY or misfit > _CURVE_MISFIT else curves[0]


def _is_hopeless(problem: PlaneProblem, coarse: Candidate) -> bool:
    """Whether no correction within Phase II's trust region could make a splice's misfit pass."""
    reach_rad = problem.wavenumber * TRUST_RATIO * float(problem.lengths_m.max())
    # Phase errors of variance v leave exp(-v) of the beam's power.
    least = math.exp(-((math.sqrt(_MOST_MISFIT) + 2 * reach_rad) ** 2))
    return 1 - coarse.residual < least * (1 - noise_floor(problem))


def _refine_whole(problem: PlaneProblem, coarse: Candidate, rng: np.random.Generator) -> _Refined:
    assert coarse.optimum is not None
    optimum, towards = coarse.optimum, complex(problem.towards(coarse.bearing_deg))
    result = refine(problem, coarse.points_m, towards, problem.references, rng)
    residual = residual_towards(problem, result.points_m, towards)
    return _Refined(
        replace(coarse, points_m=result.points_m, residual=residual),
        phase_errors(problem, result.points_m, towards),
        parameters=2 + result.coefficients,
        identifiable=result.identifiable
        and phase_one_identifiable(problem, optimum.curve, optimum.zeta, optimum.bearing_deg),
        evaluations=result.evaluations,
    )


def _refine_pieces(
    problem: PlaneProblem, coarse: Candidate, rough: Sequence[Piece], rng: np.random.Generator
) -> _Refined:
    pieces, results = [], []
    for piece in rough:
        window = problem.window(piece.elements)
        pinned = window.references if piece.on_references else window.references[:0]
        results.append(refine(window, piece.points_m, coarse.foreshortening, pinned, rng))
        pieces.append(replace(piece, points_m=results[-1].points_m))
    shape = min(
        from_pieces(problem, pieces, coarse.foreshortening),
        key=lambda image: abs(image.placement.rotation - coarse.placement.rotation),
    )
    focused = problem.focused(shape.placement.points_m, shape.towards, shape.range_m)
    bearing_deg = BearingProfile(focused).near(shape.points_m, shape.bearing_deg)
    # Neighbours and references carry a shape through a stretch at endfire, but not through most.
    identified = np.mean([piece.identifiable for piece in pieces]) > 0.5
    return _Refined(
        replace(shape, bearing_deg=bearing_deg, cost=coarse.cost),
        phase_errors(focused, shape.placement.points_m, shape.towards),
        parameters=sum(max(result.coefficients, _WINDOW_PARAMETERS) for result in results),
        identifiable=bool(identified) and all(result.identifiable for result in results),
        evaluations=sum(each.evaluations for each in pieces) + sum(r.evaluations for r in results),
    )


def _objection(problem: PlaneProblem, refined: _Refined) -> str:
    """Why the data do not support this shape, if they do not."""
    shape = refined.shape
    evidence = -(problem.usable.sum() - 1) * math.log(max(shape.residual, 1e-12))
    # A longer cable has more beams and more distinct shapes to try.
    on_a_curve = _CHANCE_ON_A_CURVE + 3 * math.log(max(len(problem.wave) / 20, 1.0))
    chance = _CHANCE_PER_WINDOW * len(shape.pieces) or on_a_curve
    if evidence < chance or not shape.in_sector:
        return "no shape and bearing in the sector explain the sound better than chance"
    if refined.errors.misfit > _MOST_MISFIT:
        return (
            f"the best shape leaves {math.degrees(math.sqrt(refined.errors.misfit)):.0f} degrees "
            "rms of phase unexplained"
        )
    gaps_m = np.abs(shape.placement.gaps_m) - 3 * problem.reference_sigma_m
    if gaps_m.max() > _MOST_GAP_WAVELENGTHS * 2 * math.pi / problem.wavenumber:
        worst = int(gaps_m.argmax())
        return (
            f"the shape that explains the sound misses reference {problem.references[worst]} by "
            f"{abs(shape.placement.gaps_m[worst]):.2f} m: a survey may be wrong"
        )
    if not refined.identifiable:
        return "the source cannot tell this shape from its neighbours: it is too near endfire"
    return ""


def _calibrated(
    array: Array, problem: PlaneProblem, refined: _Refined, rivals: list[Candidate]
) -> Fit:
    shapes = [refined.shape, *rivals]
    mirror = Mirror(array.references)
    positions = lifted(array, problem, np.array([each.points_m for each in shapes]))
    bearings = np.array([each.bearing_deg for each in shapes])
    images = np.degrees(mirror.bearings_rad(np.radians(bearings)))
    either_side = mirror.symmetric & in_sector(images, problem.sector_deg)
    flipped = either_side & ~mirror.on_left(np.radians(bearings))
    positions[flipped] = mirror.positions(positions[flipped])
    bearings = wrap_bearing(np.where(flipped, images, bearings))
    # Where the paper's choice is not the likeliest, a likelier rival counts as its equal.
    odds = np.exp(-np.maximum([each.cost - refined.shape.cost for each in shapes], 0.0))
    variance = error_budget(problem, refined.shape, refined.errors, refined.parameters)
    variance += odds @ _squared_distances(positions, positions[0]) / odds.sum()
    if array.shape == "hanging":
        variance += _depth_variance(array, positions[0])
    ambiguous = bool(either_side[0])
    if ambiguous:
        variance += _squared_distances(mirror.positions(positions[0]), positions[0]) / 2
    return Fit(
        positions_m=positions[0],
        sigma_m=np.sqrt(variance),
        bearing_deg=float(bearings[0]),
        status="calibrated",
        range_m=refined.shape.range_m,
        ambiguous=ambiguous,
    )


def _remarks(
    problem: PlaneProblem, shape: Candidate, ambiguous: bool, rejected: int | None
) -> Iterator[str]:
    """What to know about a calibrated shape."""
    if rejected is not None:
        yield f"reference {rejected} contradicts the rest, and was not used"
    if (worst := missed_reference(problem, shape)) is not None:
        yield (
            f"the shape was bent by {abs(shape.placement.gaps_m[worst]):.2f} m to meet reference "
            f"{problem.references[worst]}: a survey may be wrong"
        )
    if math.isfinite(shape.range_m) and len(problem.references) < 4:
        yield "the source was taken to be near, which three references cannot tell from a wrong one"
    if ambiguous:
        yield "the references lie in a line, so left and right look alike"


def _depth_variance(array: Array, positions_m: Floats) -> Floats:
    """Depth is that of spans at rest. A span that has swung aside is higher than that."""
    return np.asarray(0.1 * _squared_distances(positions_m, at_rest_m(array)))


def _squared_distances(first_m: Floats, second_m: Floats) -> Floats:
    return np.asarray(np.square(first_m - second_m).sum(axis=-1))


def _held(array: Array, reason: str) -> Fit:
    positions_m, sigma_m = nominal_shape(array)
    return Fit(
        positions_m=positions_m, sigma_m=sigma_m, bearing_deg=math.nan, status="held", reason=reason
    )
