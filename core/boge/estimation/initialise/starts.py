"""From unwrapped phases to starts for the source and the shape.

The phases at the references give the source. Each link's angle to it is then known, but not to
which side of the line of sight the link points; the references settle that too.
"""

from dataclasses import dataclass

import numpy as np

from boge.conventions import bearing_difference
from boge.estimation import work
from boge.estimation.initialise.chain_kernels import choose_sides
from boge.estimation.initialise.sky import Sky, grid_leads
from boge.estimation.initialise.unwrapping import Unwrapping, turn_costs, turn_scales
from boge.estimation.measurements.survey import Survey
from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.cable import Cable
from boge.estimation.model.free import FreeBending
from boge.estimation.model.sources import (
    CURVATURE,
    SAME_COSINE,
    SLIGHT_ELEVATION,
    SLOWNESS,
    TRIED_SLOWNESSES,
    source_at,
    source_direction,
)
from boge.typing import Floats, Integers

_BEARINGS_DEG = np.arange(0.0, 360.0, 0.5)
# The grids and the sound speed leave this share of a span's length unexplained.
_COARSENESS = 0.012
_MOST_SOURCES = 6
# So many more are taken that are not level, if they are within this log probability.
_MARGIN = 4.0
# A link can pass through the line of sight only by turning less than this.
_SHARPEST_TURN_RAD, _SHARPEST_CORNER_RAD = 1.8, 2.7
# What a source out of the plane costs for being unusual, and what its coarser grid leaves.
_ELEVATION_COST, _ELEVATED_COARSENESS = 3.0, 0.03
# Raised sources of one height, and this close in bearing, refine to one.
_SAME_DEG = 15.0


@dataclass(frozen=True, eq=False)
class PhaseStart:
    """A shape and source that one reading of the phases allows. Its cost is in log probability."""

    positions_m: Floats
    source: Floats
    phases: Floats
    cost: float


class StartFinder:
    """Turns unwrappings into starts for one cable and survey. `level` ignores the surface."""

    def __init__(
        self, cable: Cable, survey: Survey, nominal_m: Floats, level: bool = False
    ) -> None:
        self._cable = cable
        self._nominal = nominal_m
        self._centroid = nominal_m.mean(axis=0)
        self._elements, self._references, sigmas = survey.table
        along = np.concatenate([[0.0], np.cumsum(cable.lengths_m)])
        self._span_sigmas = np.sqrt(
            (_COARSENESS * np.diff(along[self._elements])) ** 2 + sigmas[1:] ** 2 + sigmas[:-1] ** 2
        )
        self._elevated_sigmas = _ELEVATED_COARSENESS * np.diff(along[self._elements])
        offsets = self._references - self._centroid
        self._grid = Sky(cable, 0.0 if level else self._centroid[2]).grid
        curvatures, sines = self._grid[:2]
        leads = grid_leads(offsets, _BEARINGS_DEG, curvatures, cable.length_m, sines)
        self._span_leads = np.diff(leads)
        self._turn_scales = turn_scales(cable.lengths_m)

    def starts(
        self,
        unwrapping: Unwrapping,
        wavenumber: float,
        noise_rad: float,
        generator: np.random.Generator,
        elevated: bool = False,
    ) -> list[PhaseStart]:
        """The starts that one unwrapping allows: of level sources, and `elevated` ones too."""
        sigmas = np.hypot(self._span_sigmas, 1.5 * noise_rad / wavenumber)
        starts = self._starts(unwrapping, wavenumber, sigmas, 0.0, generator)
        for slowness in TRIED_SLOWNESSES if elevated and not self._cable.free else ():
            if np.percentile(np.abs(unwrapping.cosines), 80) < 1.05 + slowness:
                wider = np.hypot(sigmas, self._elevated_sigmas)
                starts += self._starts(unwrapping, wavenumber, wider, slowness, generator)
        return starts

    def _starts(
        self,
        unwrapping: Unwrapping,
        wavenumber: float,
        sigmas: Floats,
        slowness: float,
        generator: np.random.Generator,
    ) -> list[PhaseStart]:
        work.SCAN.spend(3 * self._span_leads.size)
        work.checkpoint()
        measured = np.diff(unwrapping.phases[self._elements]) / (wavenumber * (1 + slowness))
        # Heavy tails, so that one wrong reference does not hide the source.
        used = self._grid[1] < (SLIGHT_ELEVATION if slowness else 1.0)
        curvatures, sines, unusual, _ = self._grid[:, used]
        costs = 3 * np.log1p(((self._span_leads[used] - measured) / sigmas) ** 2 / 6).sum(axis=2)
        dips = (costs <= np.roll(costs, 1, axis=1)) & (costs < np.roll(costs, -1, axis=1))
        costs = costs + unusual[:, None] - unwrapping.log_score
        costs += _ELEVATION_COST * bool(slowness)
        rows, columns = np.nonzero(dips)
        starts: list[PhaseStart] = []
        order = np.argsort(costs[rows, columns])
        raised = np.abs(sines[rows[order]]) >= SLIGHT_ELEVATION
        near = costs[rows, columns][order] < costs[rows, columns].min(initial=np.inf) + _MARGIN
        most = _MOST_SOURCES // (2 if slowness else 1)
        steep = _spread(order[raised & near], _BEARINGS_DEG[columns], sines[rows], most)
        for index in (*order[~raised][:most], *steep):
            row, column = rows[index], columns[index]
            bearing_rad, elevation_rad = np.radians(_BEARINGS_DEG[column]), np.arcsin(sines[row])
            source = source_at(bearing_rad, curvatures[row], slowness, elevation_rad)
            starts += [
                PhaseStart(positions, source, unwrapping.phases, costs[row, column] + cost)
                for positions, cost in self._shapes(unwrapping, source, sigmas, generator)
            ]
        return starts

    def _shapes(
        self, unwrapping: Unwrapping, source: Floats, sigmas: Floats, generator: np.random.Generator
    ) -> list[tuple[Floats, float]]:
        bending, lengths = self._cable.bending, self._cable.lengths_m
        if not isinstance(bending, PlanarBending | FreeBending) or getattr(bending, "steep", False):
            return [(self._nominal, 0.0)]
        work.START.spend(len(lengths))
        middles = (self._nominal[1:] + self._nominal[:-1]) / 2 - self._centroid
        sight = source_direction(source) - source[CURVATURE] / self._cable.length_m * middles
        sight = (sight @ bending.axes[:2].T).view(complex)[:, 0] / np.linalg.norm(sight, axis=1)
        cosines = unwrapping.cosines / (1 + source[SLOWNESS])
        angles = np.arccos(np.clip(cosines / np.maximum(np.abs(sight), 1e-3), -1, 1))
        sight = np.exp(1j * np.angle(sight))

        # Across the line of sight, each span must get as far as the nominal shape's does.
        steps = (np.diff(self._nominal, axis=0) @ bending.axes[:2].T).view(complex)[:, 0]
        reach = np.concatenate([[0.0], np.cumsum((steps * sight.conj()).imag)])
        targets = np.diff(reach[self._elements])
        across = lengths * np.sin(angles)
        # Near endfire a small error in the cosine is a large one across.
        doubt = np.cumsum([0.0, *(0.01 * lengths / np.maximum(np.sin(angles), 0.1))])
        sigmas = np.hypot(2 * sigmas, np.diff(doubt[self._elements]))
        flips = self._flip_costs(angles, unwrapping.corner_costs[1:])

        shapes: dict[bytes, tuple[Floats, float]] = {}
        for jitter in (0.0, 1.0, 1.0, 1.0) if flips.min() < 4 else (0.0,):
            shaken = flips + jitter * generator.exponential(2.0, len(flips))
            aims = targets + jitter * sigmas * generator.standard_normal(len(sigmas))
            signs, cost = choose_sides(across, shaken, self._elements, aims, sigmas)
            flat = np.cumsum([0, *(lengths * sight * np.exp(1j * signs * angles))])
            positions = flat[:, None].view(float) @ bending.axes[:2]
            if self._cable.free:
                positions[:, 2] = self._nominal[:, 2]
            positions += np.mean(self._references - positions[self._elements], axis=0)
            shapes.setdefault(signs.tobytes(), (positions, cost))
        return list(shapes.values())

    def _flip_costs(self, angles: Floats, corners: Floats) -> Floats:
        together = angles[1:] + angles[:-1]
        through = np.minimum(together, 2 * np.pi - together)
        scales = self._turn_scales[1:]
        costs = turn_costs(through, scales, corners) + 0.3
        costs -= turn_costs(np.diff(angles), scales, corners)
        sharpest = np.where(np.isfinite(corners), _SHARPEST_CORNER_RAD, _SHARPEST_TURN_RAD)
        return np.concatenate([[np.inf], np.where(through < sharpest, costs, np.inf)])


def _spread(order: Integers, bearings_deg: Floats, sines: Floats, most: int) -> list[int]:
    """The first that differ. Three references suit a whole ridge of elevations equally."""
    cosines, left, chosen = np.sqrt(1 - sines**2), order, list[int]()
    while len(left) and len(chosen) < most:
        chosen.append(first := int(left[0]))
        turned = np.abs(bearing_difference(bearings_deg[left], bearings_deg[first])) > _SAME_DEG
        left = left[turned | (np.abs(cosines[left] - cosines[first]) > SAME_COSINE)]
    return chosen
