"""Whether a cable that should be fixed has moved."""

import math

import numpy as np

from boge.conventions import bearing_difference
from boge.estimation.initialise.locate import followed, locate, locate_delays
from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import BY_POSITION, BY_SOURCE, LEAD, source_paths
from boge.estimation.online.fixed.adjustment import Adjustment
from boge.geometry.alignment import rms_distance_m
from boge.signal.median import median
from boge.typing import Floats

# Residuals are taken as medians of this many neighbours, which two bad channels cannot sway.
_BLOCK, _FEWEST_BLOCKS = 5, 8
# A smooth phase error that is too small to be worth a search, or to be told from refraction.
_SLIGHT_RAD = 0.06
# Echoes disturb the phase about as much as the amplitude: allow this many times as much.
_PHASE_PER_RIPPLE = 2.0
_SIGMAS = 3.0
# Two shapes differ beyond this many of their joint sigmas. That is less than it seems, as both
# sigmas hold the same error of the references.
_SHAPE_SIGMAS = 1.5
_READING_SIGMAS = 5.0
_MOST_SOUNDS = 32


class ShapeTest:
    """Compares looks with what one shape predicts of them."""

    def __init__(self, adjustment: Adjustment) -> None:
        best = adjustment.verdict.best
        self._task, self._offsets_m = adjustment.task, best.state.offsets_m
        offsets = best.linear.derivatives.offsets
        self._spreads_m = offsets @ best.root[: offsets.shape[2]]
        self._rivals_m2 = float(adjustment.verdict.rival_variances_m2.mean())
        self._sources: dict[int, Floats] = {}

    def misfit(self, look: Wavefront) -> float:
        """The power of the look's smooth phase errors, over the most that a still cable gives."""
        length_m, k = self._task.cable.length_m, look.wavenumber
        misfit, source = math.inf, self._sources.pop(look.sound, None)
        if source is not None:
            source = followed(look.phasors, k, self._offsets_m, length_m, source)
            misfit = self._misfit(look, source)
        if source is None or misfit > 1:
            if look.leads_m is None:
                fresh = locate(look.phasors, k, self._offsets_m, length_m, self._task.sector_cost)[
                    0
                ]
            else:
                fresh = locate_delays(look, self._offsets_m, length_m, self._task.sector_cost)
            if (afresh := self._misfit(look, fresh)) < misfit or source is None:
                misfit, source = afresh, fresh
        self._sources = dict([*self._sources.items(), (look.sound, source)][-_MOST_SOUNDS:])
        return misfit

    def _misfit(self, look: Wavefront, source: Floats) -> float:
        heard, k = look.heard, look.wavenumber
        paths = source_paths(self._offsets_m, source, self._task.cable.length_m)[heard]
        aligned = look.phasors[heard] * np.exp(-1j * k * paths[:, LEAD])
        errors = np.angle(aligned * aligned.sum().conjugate())
        # What the source's own parameters can explain is no sign of movement.
        columns = np.column_stack([np.ones(len(paths)), paths[:, BY_SOURCE]])
        own = np.linalg.qr(_block_means(columns))[0]
        freedom = len(own) - own.shape[1]
        if freedom < 1:
            return 0.0

        def power(blocks: Floats) -> float:
            return float(np.sum((blocks - own @ (own.T @ blocks)) ** 2) / freedom)

        levels = np.log(np.abs(look.values[heard]))
        ripple = max(power(_block_medians(levels)) - _scatter(levels), 0.0)
        doubts_m = np.einsum("ea,aer->er", paths[:, BY_POSITION], self._spreads_m[:, heard])
        doubt = k**2 * (power(_block_means(doubts_m)) + self._rivals_m2)
        noise = _scatter(errors, look.noise_rad)
        # Wilson and Hilferty's quantile of χ².
        chance = (1 - 2 / (9 * freedom) + _SIGMAS * math.sqrt(2 / (9 * freedom))) ** 3
        allowed = chance * (noise + doubt) + _PHASE_PER_RIPPLE**2 * ripple + _SLIGHT_RAD**2
        return float(power(_block_medians(errors)) / allowed)


def shift_m(before: Adjustment, after: Adjustment) -> float:
    """The furthest that an element has moved. Zero if the shapes agree within their errors."""
    old, new = before.verdict.best, after.verdict.best
    images = [new.positions_m]
    if before.verdict.ambiguous or after.verdict.ambiguous or after.task.symmetric:
        images.append(after.task.mirror.positions(new.positions_m))
    positions_m = min(images, key=lambda each: rms_distance_m(each, old.positions_m))
    sigma_m = math.sqrt(np.mean(old.variances_m2 + new.variances_m2))
    if rms_distance_m(positions_m, old.positions_m) < _SHAPE_SIGMAS * sigma_m:
        return 0.0
    return float(np.linalg.norm(positions_m - old.positions_m, axis=1).max())


def moved_sensor(before: Survey, now: Survey) -> str:
    """Which sensor reads clearly otherwise than it did, and by how much. Empty if none does."""
    references = {each.element: each for each in before.references}
    for each in now.references:
        if old := references.get(each.element):
            apart_m = math.dist(old.position_m, each.position_m)
            if apart_m > _READING_SIGMAS * math.hypot(old.sigma_m, each.sigma_m):
                return f"the readings of element {each.element} changed by {apart_m:.2f} m"
    headings = {each.link: each for each in before.headings}
    for heading in now.headings:
        if first := headings.get(heading.link):
            turn_deg = abs(float(bearing_difference(heading.heading_deg, first.heading_deg)))
            if turn_deg > _READING_SIGMAS * math.hypot(first.sigma_deg, heading.sigma_deg):
                return f"the heading of link {heading.link} changed by {turn_deg:.1f}°"
    return ""


def with_first_readings(before: Survey, now: Survey) -> Survey:
    """Each sensor as it first read, unless it now reads at least twice as precisely."""
    references = {each.element: each for each in before.references}
    for each in now.references:
        if each.element not in references or 2 * each.sigma_m < references[each.element].sigma_m:
            references[each.element] = each
    headings = {each.link: each for each in (*now.headings, *before.headings)}
    return Survey(
        tuple(references[element] for element in sorted(references)),
        tuple(headings[link] for link in sorted(headings)),
    )


def _block_size(count: int) -> int:
    return min(max(count // _FEWEST_BLOCKS, 1), _BLOCK)


def _blocks(values: Floats) -> Floats:
    """(blocks, size, ...): runs of neighbours that reach from one end of the cable to the other."""
    size = _block_size(len(values))
    firsts = np.linspace(0, len(values) - size, len(values) // size).astype(int)
    return np.asarray(values[firsts[:, None] + np.arange(size)])


def _block_medians(values: Floats) -> Floats:
    return np.asarray(np.median(_blocks(values), axis=1))


def _block_means(values: Floats) -> Floats:
    return np.asarray(_blocks(values).mean(axis=1))


def _scatter(values: Floats, least: float = 0.0) -> float:
    """The variance of a block's median, from what differs between neighbours."""
    sigma = max(MEDIAN_TO_SIGMA * median(np.abs(np.diff(values, 2))) / math.sqrt(6), least)
    size = _block_size(len(values))
    return float(sigma**2 / size * (math.pi / 2 if size > 2 else 1.0))
