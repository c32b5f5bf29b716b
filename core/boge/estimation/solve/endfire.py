"""Whether the sources together leave much of the cable unseen.

A source sees a link turn in proportion to the sine of the angle between them. Two on opposite sides
of the link's line see it by the difference of their sines.
"""

import math
from itertools import pairwise

import numpy as np

from boge.conventions import direction
from boge.estimation.model.sources import ODD_SLOWNESS, SLOWNESS, source_direction
from boge.estimation.solve.solution import Solution
from boge.typing import Floats, Mask

ENDFIRE = "the source is near endfire"
MULTIPATH_MISFIT = 0.2
"""The share of a wavefront's power that strong echoes leave unexplained."""

# Within this angle of the line of sight a link's side cannot be told, nor its angle be trusted.
# Multipath widens it: arrivals from above and below look like bends there.
_LINK_DEG, _MULTIPATH_DEG = 15.0, 42.0
# A span that runs this near the line of sight crosses it, in an order that no reference can tell.
# Over a few links the search tries every order, and weighs them as rivals.
_SPAN_DEG, _SEARCHED_LINKS = 5.0, 8
# One span of two may run towards a source, as on a horseshoe, and the other still steadies the fit.
_MOST_UNSEEN, _MOST_UNSEEN_SPANS = 0.45, 0.7


def objection_to_endfire(solution: Solution) -> str:
    """Empty if enough of the cable is seen."""
    links = np.diff(solution.state.offsets_m, axis=0)
    if _unseen(solution, links, _LINK_DEG, solution.misfit).mean() > _MOST_UNSEEN:
        return f"{ENDFIRE}, where the sound says little about the shape"
    return ""


def objection_to_spans(solution: Solution) -> str:
    """Empty unless a search may have put much of the cable on the wrong side of a line of sight."""
    links = np.diff(solution.state.offsets_m, axis=0)
    unseen = _unseen(solution, links, _LINK_DEG, solution.misfit)
    spans = links.copy()
    for first, last in pairwise(solution.problem.survey.table[0]):
        if last - first > _SEARCHED_LINKS:
            spans[first:last] = links[first:last].sum(axis=0)
    # Echoes that have been fitted leave no misfit, but still blur which order is the likelier.
    ripple = min(each.front.ripple for each in solution.problem.observations)
    unseen |= _unseen(solution, spans, _SPAN_DEG, max(2 * ripple**2, solution.misfit))
    if unseen.mean() > _MOST_UNSEEN_SPANS:
        return f"{ENDFIRE} to the line between two references, so rival shapes may fit as well"
    return ""


def _unseen(solution: Solution, steps: Floats, clean_deg: float, misfit: float) -> Mask:
    sines = _seen_in_space if solution.problem.cable.free else _seen_in_plan
    limit_deg = np.interp(misfit, [0.0, MULTIPATH_MISFIT], [clean_deg, _MULTIPATH_DEG])
    return sines(solution, steps) < math.sin(math.radians(limit_deg))


def _seen_in_space(solution: Solution, steps: Floats) -> Floats:
    cosines = steps @ np.transpose([source_direction(each) for each in solution.state.sources])
    along = np.abs(cosines).min(axis=1) / np.linalg.norm(steps, axis=1).clip(1e-12)
    return np.asarray(np.sqrt(np.maximum(1 - along**2, 0.0)))


def _seen_in_plan(solution: Solution, steps: Floats) -> Floats:
    # From the centroid, since a range found near endfire is no more to be trusted than the shape.
    # Sound that is slower than the rest comes from no source, but is echoes fitted as one.
    slowness = solution.state.sources[:, SLOWNESS]
    real = solution.bearings_rad[slowness < max(slowness.min(), 0.0) + ODD_SLOWNESS]
    sights = (direction(np.degrees(real))[:, :2] @ [1, 1j])[:, None]
    sines = np.sin(np.angle(sights * (steps[:, :2] @ [1, -1j])))
    left, right = np.maximum(sines.max(axis=0), 0.0), np.maximum(-sines.min(axis=0), 0.0)
    # In multipath, two such sources are as likely to be one source's echoes.
    distinct = max(1 - solution.misfit / MULTIPATH_MISFIT, 0.0) ** 2
    return np.asarray(np.maximum(left, right) + distinct * np.minimum(left, right))
