"""A cable's element positions as a function of its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from boge.array import Array, Reference, link_tolerances, reference_table
from boge.estimation.model import kernels
from boge.estimation.model.bending import Bending, smooth_bending
from boge.estimation.model.blocks import Block, Layout, Parameters
from boge.estimation.model.free import FreeBending
from boge.estimation.model.hanging import HangingBending
from boge.estimation.model.priors import FREE, NUISANCE, SHAPE, PriorFamily, single_prior
from boge.geometry.plane import reference_plane
from boge.typing import Floats, Integers

CENTROID, BENDING, STRETCH = "centroid", "bending", "stretch"
LENIENT_TOLERANCE = 0.02
# Beyond this many links, neighbours share a stretch coefficient.
_SEPARATE_STRETCHES = 32
_STRETCH_GROUPS = 20
# The share of their tolerance that the links use, and the prior weight of each.
_STRETCH_SHARES, _STRETCH_WEIGHTS = (0.1, 1.0), (0.35, 0.65)
# How far the whole cable may turn, and a stretch coefficient change, in a second.
_ROTATION_DRIFT_RAD, _STRETCH_DRIFT = 0.03, 0.01


@dataclass(frozen=True, eq=False)
class Cable:
    """Its blocks are the centroid, the coefficients of the bending, and those of the stretch."""

    lengths_m: Floats
    bending: Bending
    stretch: Floats
    """(links, n): the relative stretch of each link for unit-variance coefficients."""
    unmodelled_m2: Floats
    """(elements,): position variance that the parameters leave out."""
    lenient: bool
    """The links may stretch beyond their stated tolerance."""
    corners: tuple[int, ...] = ()
    """The elements at which it may turn sharply."""
    log_weight: float = 0.0
    """The log prior odds of those corners, against none."""
    relief_m2: Floats | None = None
    """(elements,): the position variance of a planar cable that may leave its plane."""

    @property
    def left_out_m2(self) -> Floats:
        """(elements,): all the position variance that the parameters do not carry."""
        return self.unmodelled_m2 + (0.0 if self.relief_m2 is None else self.relief_m2)

    @cached_property
    def length_m(self) -> float:
        """From the first element to the last, along the cable."""
        return float(self.lengths_m.sum())

    @property
    def free(self) -> bool:
        """Whether it may take any curve in space."""
        return isinstance(self.bending, FreeBending)

    @property
    def hanging(self) -> bool:
        """Whether its depths are those of catenaries."""
        return isinstance(self.bending, HangingBending)

    @cached_property
    def layout(self) -> Layout:
        """The cable's own blocks."""
        centroid = single_prior(np.full(3, FREE), np.full(3, self.length_m))
        rotations = np.isnan(self.bending.prior.means[0])
        return Layout(
            [
                Block(CENTROID, centroid),
                Block(BENDING, self.bending.prior, SHAPE, _ROTATION_DRIFT_RAD * rotations, True),
                Block(STRETCH, _stretch_family(self.stretch.shape[1]), NUISANCE, _STRETCH_DRIFT),
            ]
        )

    def offsets(self, parameters: Parameters) -> Floats:
        """(elements, 3) positions about the centroid."""
        tangents, _ = self.bending.tangents(parameters[BENDING])
        return kernels.chain(tangents, self._stretched(parameters))

    def jacobian(self, parameters: Parameters) -> Floats:
        """(3, elements, n): the derivatives of `offsets` in the cable's parameters."""
        tangents, derivatives = self.bending.tangents(parameters[BENDING])
        lengths, layout = self._stretched(parameters), self.layout
        out = np.zeros((3, len(lengths) + 1, layout.size))
        column = layout[BENDING].start
        for directions, basis in derivatives:
            kernels.chain_derivatives(directions, lengths, basis, column, out)
            column += basis.shape[1]
        column = layout[STRETCH].start
        kernels.chain_derivatives(tangents, self.lengths_m, self.stretch, column, out)
        return out

    def through(self, positions_m: Floats) -> dict[str, Floats]:
        """The centroid and the bending that come near these positions."""
        bending = self.bending.coefficients(np.diff(positions_m, axis=0))
        return {CENTROID: positions_m.mean(axis=0), BENDING: bending}

    def bent_by(self, bending: Bending) -> "Cable":
        """The same links under another model of their directions."""
        return replace(self, bending=bending)

    def _stretched(self, parameters: Parameters) -> Floats:
        return np.asarray(self.lengths_m * (1.0 + self.stretch @ parameters[STRETCH]))


def link_fractions(lengths_m: Floats) -> Floats:
    """How far along the cable the middle of each link is, from 0 to 1."""
    return np.asarray((np.cumsum(lengths_m) - lengths_m / 2) / lengths_m.sum())


@lru_cache(maxsize=8)
def general_cable(array: Array, references: tuple[Reference, ...], lenient: bool) -> Cable:
    """The model that can take any smooth shape of the array's kind."""
    lengths = np.array(array.link_lengths_m)
    fractions = link_fractions(lengths)
    elements, positions, _ = reference_table(references)
    tolerances = np.maximum(link_tolerances(array), LENIENT_TOLERANCE * lenient)
    stretch, unmodelled = _stretch_model(lengths, tolerances, elements)
    if array.shape == "hanging":
        hanging = HangingBending(lengths, fractions, elements, positions)
        return Cable(lengths, hanging, stretch, unmodelled + hanging.unmodelled_m2, lenient)
    if array.shape == "free":
        free = FreeBending(fractions, positions[-1] - positions[0], float(lengths.sum()))
        return Cable(lengths, free, stretch, unmodelled, lenient)
    bending = smooth_bending(reference_plane(references).axes, fractions)
    return Cable(lengths, bending, stretch, unmodelled, lenient)


@lru_cache(maxsize=8)
def _stretch_family(count: int) -> PriorFamily:
    if not count:
        return single_prior(np.zeros(0), np.zeros(0))
    sigmas = np.outer(_STRETCH_SHARES, np.ones(count))
    return PriorFamily(0 * sigmas, sigmas, np.log(_STRETCH_WEIGHTS), broad=len(sigmas) - 1)


def _stretch_model(
    lengths: Floats, tolerances: Floats, surveyed: Integers
) -> tuple[Floats, Floats]:
    """Each link is uniform within its tolerance, and all may also stretch together."""
    links = len(lengths)
    variances = (tolerances * lengths) ** 2 / 3
    typical = np.median(tolerances)
    group_size = 1 if links <= _SEPARATE_STRETCHES else -(-links // _STRETCH_GROUPS)
    loose = np.flatnonzero(tolerances > 3 * typical)[:_SEPARATE_STRETCHES]
    edges = np.unique([*range(0, links, group_size), *surveyed, *loose, *(loose + 1), links])
    columns = [np.minimum(tolerances, typical) / 4] if typical else []
    unmodelled = np.zeros(links + 1)
    for first, last in pairwise(edges):
        total = variances[first:last].sum()
        if total:
            column = np.zeros(links)
            column[first:last] = variances[first:last] / np.sqrt(total) / lengths[first:last]
            columns.append(column)
            part = np.cumsum(variances[first:last]) / total
            unmodelled[first + 1 : last + 1] = np.maximum(total * part * (1 - part), 0.0)
    return np.ascontiguousarray(np.reshape(columns, (-1, links)).T), unmodelled
