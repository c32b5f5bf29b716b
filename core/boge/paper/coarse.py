"""Phase I for any array: the feasible curves and the spliced sub-arrays, ranked together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.paper.evidence import acoustic_costs, noise_floor
from boge.paper.phase1.search import CurveOptimum, search_curves
from boge.paper.placement import Placement, foreshortening, nearest_bearing, place, settled
from boge.paper.problem import PlaneProblem
from boge.paper.residual import residual_towards
from boge.paper.subarrays.anchors import anchored, piece_on_curve
from boge.paper.subarrays.near_field import RANGE_COST, curved, inverse_range
from boge.paper.subarrays.splicing import best_chains, splice
from boge.paper.subarrays.windows import (
    FEWEST_ELEMENTS,
    WINDOW_ELEMENTS,
    Piece,
    free_fits,
    overlapping_windows,
)
from boge.typing import Complexes

# Beyond this one arc and one sinusoid hardly ever describe a whole cable.
_MOST_ELEMENTS_ON_CURVES = 128
# A source more nearly normal to the plane says too little about a sub-array on its own.
_LEAST_FORESHORTENING = 0.2
# Shorter windows are tried as well where one leaves this much more residual than noise does.
_INTRICATE = 0.005
_SHORT_WINDOW_ELEMENTS = 13
# The cost of a direction about five degrees from any in the sector.
_MOST_MISS = 16.0
# The price of each window's free parameters, against a curve's single one.
_FREEDOM_COST = 3.0
# A window's feasible curves stand unless a free fit leaves this many times less residual.
_CURVES_FAIL = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate:
    """A coarse shape on the references."""

    points_m: Complexes
    bearing_deg: float
    placement: Placement
    residual: float
    """Of the rigid shape, before it was settled on the references."""
    cost: float
    """A negative log-likelihood, comparable within one problem."""
    optimum: CurveOptimum | None = None
    """Set if the shape lies on a curve of the whole array."""
    pieces: Sequence[Piece] = ()
    """Otherwise, the sub-arrays that it was spliced from."""
    foreshortening: float = 1.0
    towards: complex = 1.0
    """The direction in the plane, and the range, that the pieces imply for the source."""
    range_m: float = math.inf
    in_sector: bool = True
    """False if the direction that the pieces imply is not that of `bearing_deg`."""


def phase_one(
    problem: PlaneProblem,
    overlap: float,
    rng: np.random.Generator,
    whole: bool = True,
    short: bool = True,
) -> list[Candidate]:
    """Every coarse shape worth considering, the likeliest first.

    Unless `whole`, a long array's own curves are searched only if its sub-arrays give nothing.
    With `short`, shorter sub-arrays are tried where the usual ones cannot follow the cable.
    """
    candidates = _spliced(problem, overlap, WINDOW_ELEMENTS, rng)
    if short and _too_intricate(problem, candidates):
        candidates += _spliced(problem, overlap, _SHORT_WINDOW_ELEMENTS, rng)
    if (
        len(problem.wave) <= (_MOST_ELEMENTS_ON_CURVES if whole else WINDOW_ELEMENTS)
        or not candidates
    ):
        candidates += [_on_curve(problem, optimum) for optimum in search_curves(problem, rng)]
    acoustic = acoustic_costs(problem, np.array([each.residual for each in candidates]))
    scored = [replace(c, cost=c.cost + cost) for c, cost in zip(candidates, acoustic, strict=True)]
    return sorted(scored, key=lambda candidate: candidate.cost)


def from_pieces(problem: PlaneProblem, pieces: Sequence[Piece], scale: float) -> list[Candidate]:
    """The spliced shape on the references, and its mirror image."""
    points = splice(pieces)
    residual = residual_towards(problem, points, scale)
    candidates = []
    for image in (points, points.conj()):
        shape, towards, range_m = curved(image, inverse_range(problem, image))
        placement = place(problem, shape)
        towards *= scale * placement.rotation
        bearing_deg, miss = nearest_bearing(problem, towards)
        freedom = _FREEDOM_COST * len(pieces) + RANGE_COST * math.isfinite(range_m)
        candidates.append(
            Candidate(
                points_m=settled(problem, placement),
                bearing_deg=bearing_deg,
                placement=placement,
                residual=residual,
                cost=placement.cost + miss + freedom,
                pieces=pieces,
                foreshortening=scale,
                towards=towards,
                range_m=range_m,
                in_sector=miss < _MOST_MISS,
            )
        )
    return candidates


def on_anchors(problem: PlaneProblem, coarse: Candidate, rng: np.random.Generator) -> list[Piece]:
    """A spliced shape's pieces, after Phase I on each that had too few references for it."""
    first_m, pieces = splice(coarse.pieces), []
    for free in coarse.pieces:
        if free.on_references:
            pieces.append(free)
            continue
        piece = anchored(problem.window(free.elements), free, first_m, coarse.foreshortening, rng)
        failed = piece.residual > _CURVES_FAIL * free.residual
        pieces.append(replace(piece, points_m=free.points_m) if failed else piece)
    return pieces


def _on_curve(problem: PlaneProblem, optimum: CurveOptimum) -> Candidate:
    placement = place(problem, optimum.points_m)
    towards = complex(problem.towards(optimum.bearing_deg)) * placement.rotation
    turned = abs(placement.rotation - 1) > 1e-4 and not _tilted(problem)
    return Candidate(
        points_m=settled(problem, placement),
        bearing_deg=nearest_bearing(problem, towards)[0] if turned else optimum.bearing_deg,
        placement=placement,
        residual=optimum.residual,
        cost=placement.cost,
        optimum=optimum,
    )


def _too_intricate(problem: PlaneProblem, spliced: list[Candidate]) -> bool:
    """Whether some window holds more bends than one arc and one sinusoid can follow."""
    if not spliced or problem.usable.sum() <= _SHORT_WINDOW_ELEMENTS:
        return False
    return any(
        piece.residual > 2 * noise_floor(problem.window(piece.elements)) + _INTRICATE
        for piece in spliced[0].pieces
    )


def _spliced(
    problem: PlaneProblem, overlap: float, size: int, rng: np.random.Generator
) -> list[Candidate]:
    if problem.usable.sum() < FEWEST_ELEMENTS:
        return []
    windows = overlapping_windows(problem.usable, overlap, size)
    scale = 1.0
    if _tilted(problem):
        # Fitted as if the plane were level the shape is wrong, but its x unwraps the phases.
        level = [free_fits(problem.window(each), each, 1.0)[:1] for each in windows]
        scale = foreshortening(problem, splice(best_chains(problem, level)[0][0]).real)
        if scale < _LEAST_FORESHORTENING:
            return []
    rivals = [_window_fits(problem, each, scale, rng) for each in windows]
    return [
        replace(candidate, cost=candidate.cost + seams)
        for pieces, seams in best_chains(problem, rivals)
        for candidate in from_pieces(problem, pieces, scale)
    ]


def _window_fits(
    problem: PlaneProblem, elements: slice, scale: float, rng: np.random.Generator
) -> list[Piece]:
    window = problem.window(elements)
    pieces = free_fits(window, elements, scale)
    if len(window.references) < 3 or len(window.wave) == len(problem.wave):
        return pieces
    piece = piece_on_curve(window, pieces[0], search_curves(window, rng), scale)
    failed = piece.residual > _CURVES_FAIL * pieces[0].residual
    return pieces if failed else [replace(piece, on_references=True)]


def _tilted(problem: PlaneProblem) -> bool:
    return bool(abs(problem.plane.axes[2, 2]) < 0.9999)
