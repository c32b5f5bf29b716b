"""Shapes that one source cannot tell from a given one: with a run of links reflected.

A link and its reflection in the line of sight have the same delay. A run of links that ends on the
line of sight on which it began can be reflected whole, and moves no reference.
"""

from itertools import pairwise

import numpy as np

from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.sources import BY_POSITION
from boge.estimation.solve.solution import Solution
from boge.typing import Floats

_MOST_REFLECTIONS = 4
# In links: how far from its line of sight a run may end, and how far it must bulge from it.
_MOST_GAP, _LEAST_BULGE = 0.35, 0.2


def reflections(solution: Solution) -> list[Floats]:
    """The few that bend the cable least, for the solution's first source."""
    cable, state = solution.problem.cable, solution.state
    if not isinstance(cable.bending, PlanarBending):
        return []
    axes, link_m = cable.bending.axes[:2], float(cable.lengths_m.mean())
    sight = np.exp(1j * np.angle(state.paths[0][1:, BY_POSITION] @ axes.T @ [1, 1j]))
    steps = np.diff(state.offsets_m, axis=0) @ axes.T @ [1, 1j] / sight
    across = np.concatenate([[0.0], np.cumsum(steps.imag)])
    elements, references_m, _ = solution.problem.survey.table
    found = []
    for first, last in pairwise(elements):
        span = across[first : last + 1]
        gaps = np.abs(span - span[:, None])
        for start, end in np.argwhere(np.triu(gaps < _MOST_GAP * link_m, 2)):
            if gaps[start, start:end].max() > max(_LEAST_BULGE * link_m, gaps[start, end]):
                run, links = slice(first + start, first + end), steps.copy()
                links[run] = links[run].conj()
                links *= sight
                turns = np.angle(links[1:] / links[:-1])
                found.append((turns @ turns + (gaps[start, end] / link_m / _MOST_GAP) ** 2, links))
    shapes = []
    for _, links in sorted(found, key=lambda each: each[0])[:_MOST_REFLECTIONS]:
        positions_m = np.cumsum([0, *links])[:, None].view(float) @ axes
        shapes.append(positions_m + np.mean(references_m - positions_m[elements], axis=0))
    return shapes
