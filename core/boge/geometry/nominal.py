"""The shape that the references alone suggest, before anything is heard."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from boge.array import Array, Reference, along_cable_m, link_tolerances, reference_table
from boge.geometry.catenary import catenary_tangents
from boge.typing import Floats

# The rms angle, in radians, by which a free end is expected to leave its last known direction.
_FREE_END_RAD = 0.4


def nominal_shape(
    array: Array, references: Sequence[Reference] | None = None
) -> tuple[Floats, Floats]:
    """Positions (elements, 3), and the rms error (elements,) that the cable's slack allows.

    A planar cable runs straight between its references, and a hanging one sags between them.
    `references` replaces the array's own, for those that have moved.
    """
    elements, positions, survey_sigma = reference_table(references or array.references)
    along = along_cable_m(array)
    lengths = np.diff(along)
    longest = lengths * (1 + link_tolerances(array) / 3)
    shape = np.stack([np.interp(along, along[elements], axis) for axis in positions.T], axis=1)
    variance = 2 * np.interp(along, along[elements], survey_sigma) ** 2

    for index, (first, last) in enumerate(pairwise(elements)):
        chord = positions[index + 1] - positions[index]
        part = (along[first : last + 1] - along[first]) / (along[last] - along[first])
        if array.shape == "hanging":
            steps = catenary_tangents(chord, lengths[first:last]) * lengths[first:last, None]
            curve = np.cumsum([np.zeros(3), *steps], axis=0)
            shape[first : last + 1] = positions[index] + curve + np.outer(part, chord - curve[-1])
        cable = longest[first:last].sum() + np.hypot(*survey_sigma[index : index + 2])
        # A parabola's depth: the farthest that a span with this much slack usually strays.
        depth_squared = 3 / 16 * max(cable**2 - chord @ chord, 0.0)
        share = 0.25 if array.shape == "hanging" else 1.0
        variance[first : last + 1] += share * depth_squared * 4 * part * (1 - part)

    for end, inner, beyond in (
        (0, 1, along < along[elements[0]]),
        (-1, -2, along > along[elements[-1]]),
    ):
        outward = positions[end] - positions[inner]
        distance = np.abs(along[beyond] - along[elements[end]])
        shape[beyond] += np.outer(distance, outward / max(float(np.linalg.norm(outward)), 1e-12))
        variance[beyond] += (_FREE_END_RAD * distance) ** 2
    if array.shape == "free" and array.depths_m is not None:
        heights = -np.array(array.depths_m)
        heights[elements] = positions[:, 2]
        known = np.flatnonzero(np.isfinite(heights))
        within = slice(known[0], known[-1] + 1)
        shape[within, 2] = np.interp(along[within], along[known], heights[known])
    return shape, np.sqrt(variance)
