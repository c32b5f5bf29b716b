"""Whether a cable that should be fixed has moved."""

import math
from itertools import product

import numpy as np

from boge.conventions import bearing_difference
from boge.estimation.initialise.association import Sources
from boge.estimation.initialise.locate import followed
from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA, Observation
from boge.estimation.measurements.survey import Survey
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import (
    BEARING,
    BY_POSITION,
    BY_SOURCE,
    ELEVATION,
    LEAD,
    source_paths,
)
from boge.estimation.online.fixed.adjustment import Adjustment
from boge.estimation.online.fixed.key_frames import SAME_LINE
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
# Echoes make a few looks less sure than they seem.
_SHAPE_SIGMAS, _ECHO_SHAPE_SIGMAS = 1.0, 2.5
# A reference may have moved this many times as far as the change of path that hides it.
_SLACK_PER_STRAIN = 2.0
_SAME_RAD = math.radians(3.0)
_READING_SIGMAS = 5.0
_MOST_SOUNDS = 32


class ShapeTest:
    """Compares looks with what one shape predicts of them."""

    def __init__(self, adjustment: Adjustment) -> None:
        best = adjustment.verdict.best
        self._task, self._offsets_m = adjustment.task, best.state.offsets_m
        offsets = best.linear.derivatives.offsets
        self._spreads_m = offsets @ best.root[: offsets.shape[2]]
        self._errors = best.state.errors
        self._sources: dict[int, Floats] = {}
        self._fitted = [
            (each.front.wavenumber, best.state.sources[each.sources[0]])
            for each in adjustment.newest.values()
            if len(each.sources) == 1
        ]

    def steady_misfit(self, look: Wavefront) -> float:
        """`misfit`, but a source that was fitted must keep its range and phase speed.

        Left free, they would hide much of a movement that is smooth.
        """
        misfit, k, look = self.misfit(look), look.wavenumber, self._corrected(look)
        bearing_rad, length_m = self._sources[look.sound][BEARING], self._task.cable.length_m
        misfits = [
            self._misfit(look, followed(look.phasors, k, self._offsets_m, length_m, row), [BEARING])
            for wavenumber, row in self._fitted
            if abs(k / wavenumber - 1) < SAME_LINE
            and math.cos(row[BEARING] - bearing_rad) > math.cos(_SAME_RAD)
        ]
        return max(misfit, min(misfits, default=0.0))

    def misfit(self, look: Wavefront) -> float:
        """The power of the look's smooth phase errors, over the most that a still cable gives."""
        length_m, k, look = self._task.cable.length_m, look.wavenumber, self._corrected(look)
        misfit, source = math.inf, self._sources.pop(look.sound, None)
        if source is not None:
            source = followed(look.phasors, k, self._offsets_m, length_m, source)
            misfit = self._misfit(look, source)
        if source is None or misfit > 1:
            fresh = Sources(self._task, self._offsets_m, ()).located(look)
            if (afresh := self._misfit(look, fresh)) < misfit or source is None:
                misfit, source = afresh, fresh
        self._sources = dict([*self._sources.items(), (look.sound, source)][-_MOST_SOUNDS:])
        return misfit

    def _corrected(self, look: Wavefront) -> Wavefront:
        return look.shifted(-self._errors.shifts_rad(look)) if self._errors else look

    def _misfit(self, look: Wavefront, source: Floats, free: list[int] | None = None) -> float:
        heard, k = look.heard, look.wavenumber
        paths = source_paths(self._offsets_m, source, self._task.cable.length_m)[heard]
        aligned = look.phasors[heard] * np.exp(-1j * k * paths[:, LEAD])
        errors = np.angle(aligned * aligned.sum().conjugate())
        # What the source's own parameters can explain is no sign of movement.
        own_row = slice(None if self._task.cable.free else ELEVATION)
        columns = np.column_stack([np.ones(len(paths)), paths[:, BY_SOURCE][:, free or own_row]])
        own = np.linalg.qr(_block_means(columns))[0]
        freedom = len(own) - own.shape[1]
        if freedom < 1:
            return 0.0

        def power(blocks: Floats) -> float:
            return float(np.sum((blocks - own @ (own.T @ blocks)) ** 2) / freedom)

        levels = np.log(np.abs(look.values[heard]))
        ripple = max(power(_block_medians(levels)) - _scatter(levels), 0.0)
        doubts_m = np.einsum("ea,aer->er", paths[:, BY_POSITION], self._spreads_m[:, heard])
        doubt = k**2 * power(_block_means(doubts_m))
        noise = _scatter(errors, look.noise_rad)
        # Wilson and Hilferty's quantile of χ².
        chance = (1 - 2 / (9 * freedom) + _SIGMAS * math.sqrt(2 / (9 * freedom))) ** 3
        allowed = chance * (noise + doubt) + _PHASE_PER_RIPPLE**2 * ripple + _SLIGHT_RAD**2
        return float(power(_block_medians(errors)) / allowed)


def differ(before: Adjustment, after: Adjustment) -> bool:
    """Whether two shapes are further apart than their errors allow."""
    variance_m2 = np.mean(before.verdict.best.variances_m2 + after.verdict.best.variances_m2)
    sigmas = _ECHO_SHAPE_SIGMAS if _has_echoes(after) else _SHAPE_SIGMAS
    return bool(np.mean(shifts_m(before, after) ** 2) > sigmas**2 * variance_m2)


def shifts_m(before: Adjustment, after: Adjustment) -> Floats:
    """How far each element is from where it was, or from the mirror image if that is nearer."""
    old_m, new_m = before.verdict.best.positions_m, after.verdict.best.positions_m
    images = new_m, after.task.mirror.positions(new_m)
    nearer_m = min(images, key=lambda each: rms_distance_m(each, old_m))
    return np.asarray(np.linalg.norm(nearer_m - old_m, axis=1))


def line_has_changed(before: Adjustment, after: Adjustment) -> bool:
    """Whether a line fitted one shape before and fits only the other now, with no echoes about.

    This is the surest sign of movement, even where the shapes are close.
    """
    if _has_echoes(before) or _has_echoes(after):
        return False
    earlier, later = ShapeTest(before), ShapeTest(after)
    return any(
        later.misfit(old.front) > 1 > max(earlier.misfit(old.front), later.misfit(new.front))
        for old, new in _shared(before, after)
        if not old.front.noise_free_size
    )


def survey_slack_m(before: Adjustment, after: Adjustment) -> float:
    """The error that a movement adds to the references.

    The new shape is pinned to them whether they moved or not. If one did, a source's range or
    phase speed changes to suit. So they stand only as far as a source in both fits is unchanged.
    Sources on both sides cannot suit it together, and leave it to show as a wrong reference.
    """
    if len({bool(after.task.mirror.on_left(each)) for each in after.verdict.bearings_rad}) > 1:
        return 0.0
    slack_m, state = float(shifts_m(before, after).max()), after.verdict.best.state
    for earlier, later in _shared(before, after):
        old = before.verdict.best.state.sources[earlier.sources[0]]
        source = later.sources[0]
        rates = state.paths[source][:, BY_SOURCE]
        turn = np.linalg.qr(np.column_stack([np.ones(len(rates)), rates[:, BEARING]]))[0]
        change = state.sources[source] - old
        change[BEARING] = 0.0
        strain_m = rates @ change - turn @ (turn.T @ rates @ change)
        slack_m = min(slack_m, _SLACK_PER_STRAIN * float(np.ptp(strain_m)))
    return slack_m


def _has_echoes(adjustment: Adjustment) -> bool:
    """Whether any sound's amplitude has a smooth ripple worth the name."""
    ripples = (each.front.distortion for each in adjustment.newest.values())
    return any(np.sum(each**2) > len(each) * _SLIGHT_RAD**2 for each in ripples)


def _shared(before: Adjustment, after: Adjustment) -> list[tuple[Observation, Observation]]:
    """The sounds in both: of one name, or else of one frequency and bearing, as after a restart."""
    old_rad, new_rad = before.verdict.best.bearings_rad, after.verdict.best.bearings_rad

    def same(old: Observation, new: Observation) -> bool:
        return old.front.sound == new.front.sound or (
            abs(new.front.wavenumber / old.front.wavenumber - 1) < SAME_LINE
            and math.cos(new_rad[new.sources[0]] - old_rad[old.sources[0]]) > math.cos(_SAME_RAD)
        )

    return [pair for pair in product(before.newest.values(), after.newest.values()) if same(*pair)]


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
