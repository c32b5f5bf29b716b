"""Joining sub-arrays: which piece and mirror image for each, then alignment and fusion."""

from collections.abc import Sequence

import numpy as np

from boge.geometry.alignment import kabsch
from boge.paper.evidence import acoustic_costs, heavy_tailed_cost
from boge.paper.problem import PlaneProblem
from boge.paper.subarrays.windows import Piece
from boge.typing import Complexes, Floats

_BEAM = 12
_CHAINS = 5
# A chain that costs this much more than the best is not worth placing.
_CONTENTION = 25.0
# Neighbouring fits disagree by about this fraction of a link, even when both are right.
_SEAM_TOLERANCE = 0.03
# Distances across the spliced shape are good to about this fraction.
_DISTANCE_TOLERANCE = 0.003


def best_chains(
    problem: PlaneProblem, rivals: Sequence[list[Piece]]
) -> list[tuple[list[Piece], float]]:
    """The likeliest choices of one piece for each window, with the cost of their seams.

    The overlap usually settles a piece's mirror image. Near endfire it does not, so a beam of
    choices is kept until the distances between the references tell them apart.
    """
    chains = [[piece] for piece in rivals[0]]
    costs, seams = _piece_costs(problem, rivals[0]), np.zeros(len(chains))
    placed = np.array([piece.points_m for piece in rivals[0]])
    behind = rivals[0][0].elements
    passed = problem.references[problem.references < behind.stop]
    marks = placed[:, passed]
    for pieces in rivals[1:]:
        ahead = pieces[0].elements
        options = pieces + [piece.mirrored() for piece in pieces]
        shared = placed[:, None, ahead.start - behind.start :]
        joined = _joined(np.array([option.points_m for option in options]), shared)
        seam = _seam_costs(joined[..., : shared.shape[-1]] - shared, problem.lengths_m[ahead.start])
        total: Floats = costs[:, None] + seam + np.tile(_piece_costs(problem, pieces), 2)
        reached = np.flatnonzero(problem.references < ahead.stop)[marks.shape[1] :]
        new_marks = joined[..., problem.references[reached] - ahead.start]
        total += _distance_costs(problem, marks, new_marks)
        chain, option = np.unravel_index(np.argsort(total, axis=None)[:_BEAM], total.shape)
        chains = [[*chains[c], options[o]] for c, o in zip(chain, option, strict=True)]
        costs, seams = total[chain, option], seams[chain] + seam[chain, option]
        marks = np.hstack([marks[chain], new_marks[chain, option]])
        placed, behind = joined[chain, option], ahead
    contenders = np.flatnonzero(costs < costs[0] + _CONTENTION)[:_CHAINS]
    return [(chains[index], float(seams[index] - seams.min())) for index in contenders]


def splice(pieces: Sequence[Piece]) -> Complexes:
    """Align each piece on the one before, and fade from one to the next across their overlap."""
    total = np.zeros(pieces[-1].elements.stop, complex)
    weight = np.zeros(len(total))
    placed, start = pieces[0].points_m, 0
    for piece in pieces:
        if piece.elements.start:
            placed = _joined(piece.points_m, placed[piece.elements.start - start :])
        start = piece.elements.start
        rising = np.arange(1.0, len(placed) + 1)
        taper = np.minimum(rising, rising[::-1]) ** 2
        total[piece.elements] += taper * placed
        weight[piece.elements] += taper
    return np.asarray(total / weight)


def _joined(points: Complexes, shared: Complexes) -> Complexes:
    """`points`, moved so that their first elements lie on `shared`."""
    count = shared.shape[-1]
    # Every piece has the source along +x. Counting that direction as a lever as long as the piece
    # keeps the rotations of the short overlaps from adding up along the array.
    lever = np.abs(points[..., -1:] - points[..., :1]) ** 2 * points.shape[-1]
    rotation, shift = kabsch(points[..., :count], shared, np.ones(count), lever)
    return np.asarray(rotation * points + shift)


def _piece_costs(problem: PlaneProblem, pieces: list[Piece]) -> Floats:
    residuals = np.array([piece.residual for piece in pieces])
    return acoustic_costs(problem.window(pieces[0].elements), residuals)


def _seam_costs(gaps: Complexes, link_m: float) -> Floats:
    chi2 = np.mean(np.abs(gaps) ** 2, axis=-1) / (_SEAM_TOLERANCE * link_m) ** 2
    return heavy_tailed_cost(chi2, 2)


def _distance_costs(problem: PlaneProblem, marks: Complexes, new_marks: Complexes) -> Floats:
    """The misfit in the distance from each newly reached reference to the two before it."""
    passed, costs = marks.shape[1], np.zeros(new_marks.shape[:2])
    for new in range(new_marks.shape[2]):
        for old in range(max(passed - 2, 0), passed):
            pair = [old, passed + new]
            surveyed = abs(np.diff(problem.reference_points_m[pair])[0])
            variance = np.square([*problem.reference_sigma_m[pair], _DISTANCE_TOLERANCE * surveyed])
            error = np.abs(new_marks[..., new] - marks[:, None, old]) - surveyed
            costs += heavy_tailed_cost(error**2 / variance.sum(), 1)
    return costs
