"""Shapes that one source cannot tell from a given one: with a run of links reflected.

A link and its reflection in the line of sight have the same delay. A run of links that ends on the
line of sight on which it began can be reflected whole, and moves no reference.
"""

from itertools import pairwise, product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.sources import BY_POSITION
from boge.estimation.solve.solution import Solution
from boge.typing import Complexes, Floats, Integers

_MOST_REFLECTIONS = 4
# In links: how far from its line of sight a run may end, and how far it must bulge from it.
_MOST_GAP, _LEAST_BULGE = 0.35, 0.2
# A smooth cable can change sides where the sine of its angle to the line of sight is under this.
_GRAZING, _MOST_GRAZES, _MOST_SMOOTH = 0.25, 6, 2
# Another range of the source can make up this share of the cable's length, across the line.
_MADE_UP = 0.05
_SMOOTHED_LINKS = 3.0


def reflections(solution: Solution) -> list[Floats]:
    """The few that bend the cable least, for the solution's first source."""
    cable, state = solution.problem.cable, solution.state
    if not isinstance(cable.bending, PlanarBending):
        return []
    axes, link_m = cable.bending.axes[:2], float(cable.lengths_m.mean())
    sight = np.exp(1j * np.angle(state.paths[0][1:, BY_POSITION] @ axes.T @ [1, 1j]))
    steps = np.diff(state.offsets_m, axis=0) @ axes.T @ [1, 1j] / sight
    elements, references_m, _ = solution.problem.survey.table
    if cable.corners:
        reflected = _between_corners(steps, elements, link_m)
    else:
        reflected = _between_grazes(steps, elements, link_m)
    shapes = []
    for links in reflected:
        positions_m = np.cumsum([0, *(links * sight)])[:, None].view(float) @ axes
        shapes.append(positions_m + np.mean(references_m - positions_m[elements], axis=0))
    return shapes


def _between_corners(steps: Complexes, elements: Integers, link_m: float) -> list[Complexes]:
    """The links, with the line of sight as their real axis, and one run of them reflected."""
    across = np.concatenate([[0.0], np.cumsum(steps.imag)])
    found = []
    for first, last in pairwise(elements):
        span = across[first : last + 1]
        gaps = np.abs(span - span[:, None])
        for start, end in np.argwhere(np.triu(gaps < _MOST_GAP * link_m, 2)):
            if gaps[start, start:end].max() > max(_LEAST_BULGE * link_m, gaps[start, end]):
                run, links = slice(first + start, first + end), steps.copy()
                links[run] = links[run].conj()
                turns = np.angle(links[1:] / links[:-1])
                found.append((turns @ turns + (gaps[start, end] / link_m / _MOST_GAP) ** 2, links))
    return [links for _, links in sorted(found, key=lambda each: each[0])[:_MOST_REFLECTIONS]]


def _between_grazes(steps: Complexes, elements: Integers, link_m: float) -> list[Complexes]:
    """The same without corners: runs end where the cable lies along the line of sight."""
    sines = np.abs(steps.imag / steps)
    dips = 1 + np.flatnonzero(sines[1:-1] < np.minimum(sines[:-2], sines[2:]).clip(max=_GRAZING))
    grazes = np.sort(dips[np.argsort(sines[dips])][:_MOST_GRAZES])
    if not len(grazes):
        return []
    runs, found = np.searchsorted(grazes, np.arange(len(steps))), []
    for flipped in product((False, True), repeat=len(grazes) + 1):
        links = np.where(np.array(flipped)[runs], steps.conj(), steps)
        moved_m = np.cumsum([0.0, *(links - steps).imag])
        missed_m = np.ptp(moved_m[elements])
        if missed_m < min(_MADE_UP * link_m * len(steps), np.ptp(moved_m) / 2 - link_m):
            found.append(links)
    return sorted(found, key=_roughness)[:_MOST_SMOOTH]


def _roughness(links: Complexes) -> float:
    """Of the curvature, once the steps that a reflection leaves have been smoothed over."""
    angles = gaussian_filter1d(np.unwrap(np.angle(links)), _SMOOTHED_LINKS, mode="nearest")
    return float(np.sum(np.diff(angles, 2) ** 2))
