"""Compiled inner loops of the model: a chain of links, and its derivatives."""

import numpy as np

from boge.compiled import kernel
from boge.typing import Floats


@kernel
def chain(tangents: Floats, lengths: Floats) -> Floats:
    """(elements, 3) positions of a chain of links, about their centroid."""
    elements = len(lengths) + 1
    positions = np.zeros((elements, 3))
    for axis in range(3):
        total = 0.0
        for link in range(elements - 1):
            positions[link + 1, axis] = positions[link, axis] + lengths[link] * tangents[link, axis]
            total += positions[link + 1, axis]
        for element in range(elements):
            positions[element, axis] -= total / elements
    return positions


@kernel
def chain_derivatives(
    directions: Floats, lengths: Floats, basis: Floats, first: int, out: Floats
) -> None:
    """Fill columns of `out` (3, elements, n) from `first` on, for positions about the centroid.

    Coefficient j moves the end of link i by lengths[i] * basis[i, j] * directions[i].
    """
    links, columns = basis.shape
    for axis in range(3):
        running = np.zeros(columns)
        for link in range(links):
            step = lengths[link] * directions[link, axis] * (links - link) / (links + 1)
            for column in range(columns):
                running[column] -= step * basis[link, column]
        for element in range(links + 1):
            row = out[axis, element, first : first + columns]
            for column in range(columns):
                row[column] = running[column]
            if element < links:
                step = lengths[element] * directions[element, axis]
                for column in range(columns):
                    running[column] += step * basis[element, column]


@kernel
def lead_derivatives(leads: Floats, jacobian: Floats, source_column: int, size: int) -> Floats:
    """(elements, size) derivatives of a source's leads in every parameter, by the chain rule."""
    _, elements, columns = jacobian.shape
    out = np.zeros((elements, size))
    for element in range(elements):
        x, y, z = leads[element, 1], leads[element, 2], leads[element, 3]
        for column in range(columns):
            out[element, column] = (
                x * jacobian[0, element, column]
                + y * jacobian[1, element, column]
                + z * jacobian[2, element, column]
            )
        for offset in range(leads.shape[1] - 4):
            out[element, source_column + offset] = leads[element, 4 + offset]
    return out
