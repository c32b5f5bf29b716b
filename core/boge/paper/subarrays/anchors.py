"""Phase I on a sub-array with too few references: a first splice lends it three anchors."""

from dataclasses import replace

import numpy as np

from boge.geometry.plane import Plane
from boge.paper.phase1.curves import curves_from
from boge.paper.phase1.identifiability import phase_one_identifiable
from boge.paper.phase1.search import CurveOptimum, search_curves
from boge.paper.problem import PlaneProblem
from boge.paper.residual import residual_towards
from boge.paper.subarrays.windows import Piece
from boge.typing import Complexes

_SOURCE_FRAME = Plane(np.zeros(3), np.eye(3))
# The splice has the source along +x, which is 90°, to well within this.
_SECTOR_DEG = (85.0, 95.0)
# An anchor's error in links, as measured on smooth shapes at 0 dB.
_ANCHOR_ERROR = 0.01


def anchored(
    window: PlaneProblem, free: Piece, splice_m: Complexes, scale: float, rng: np.random.Generator
) -> Piece:
    """The best shape on the curve through the splice's first, middle and last elements here.

    `free` is the sub-array's free fit. It has searched the whole box of parameters already, so it
    is the one start from which a root is sought.
    """
    anchors = np.array([0, len(window.wave) // 2, len(window.wave) - 1])
    problem = replace(
        window,
        references=anchors,
        reference_points_m=splice_m[free.elements][anchors],
        reference_sigma_m=np.full(3, _ANCHOR_ERROR * window.lengths_m.mean()),
        wavenumber=scale * window.wavenumber,
        plane=_SOURCE_FRAME,
        sector_deg=_SECTOR_DEG,
    )
    optima = search_curves(problem, rng, curves=curves_from(problem, free.eta))
    return piece_on_curve(problem, free, optima, 1.0)


def piece_on_curve(
    window: PlaneProblem, free: Piece, optima: list[CurveOptimum], scale: float
) -> Piece:
    """The best of a sub-array's curves, turned into the source frame."""
    best = optima[0]
    points = best.points_m * np.exp(-1j * np.angle(window.towards(best.bearing_deg)))
    return replace(
        free,
        points_m=points,
        residual=residual_towards(window, points, scale),
        evaluations=sum(each.evaluations for each in optima),
        identifiable=phase_one_identifiable(window, best.curve, best.zeta, best.bearing_deg),
    )
