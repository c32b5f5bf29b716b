"""Which sound is which known source, and the shape that follows, with no shape to start from.

A link with the unit vector t and length d changes the phase of a source in the direction u by
k d t·u. Sources in several known directions therefore give each link's direction on its own, and
a wrong pairing of sounds with sources leaves no direction that fits them all.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.source_tracks import SourcePosition
from boge.estimation.task import Task
from boge.typing import Floats, Integers

Pairing = Mapping[Wavefront, SourcePosition]

_SAMPLED_LINKS, _BEAM_WIDTH = 24, 8
# Directions tried for a link, about 8° apart on the sphere to pair sounds, and 4° to draw a shape.
_COARSE, _FINE = 600, 2400
# A pair gains if its links miss by less than this, as an angle: the grid's error, and parallax.
_SLACK_RAD = 0.1
# In log probability, about what it is worth that one wavefront fits.
_GAIN = 3.0
# A direction that is known better than this is no sharper a test.
_PLACED_RAD = 0.04
# A chord drawn from sampled links is out by about this share of the cable's length.
_CHORD_SHARE = 0.05
# Of two directions that fit a link alike, the one nearer the nominal slope is taken.
_SLOPE_COST = 0.01

# A pairing is a test only if it has more directions than a turn and a shift of the array can fit:
# so many, this far apart, over this span.
_DIRECTIONS, _DISTINCT_RAD, _SPAN_RAD = 3, math.radians(6.0), math.radians(30.0)


@dataclass(frozen=True, eq=False)
class _Hypothesis:
    groups: frozenset[tuple[int, str]]
    """Sounds, each with the name of its source."""
    gains: Floats
    """(links, directions)."""
    score: float


def is_testable(positions: Sequence[SourcePosition], centroid_m: Floats) -> bool:
    """Whether these sources lie in enough directions for a wrong pairing to show."""
    if len(positions) < _DIRECTIONS:
        return False
    offsets_m = np.array([each.position_m for each in positions]) - centroid_m
    ranges_m = np.maximum(np.linalg.norm(offsets_m, axis=1), 1e-3)
    units = offsets_m / ranges_m[:, None]
    angles = np.arccos(np.clip(units @ units.T, -1, 1))
    errors = np.array([each.sigma_m for each in positions]) / ranges_m
    distinct: list[int] = []
    for index in np.argsort(angles[angles.max(axis=1).argmax()]):
        if (angles[index, distinct] > max(_DISTINCT_RAD, 2 * errors[index])).all():
            distinct.append(index)
    return len(distinct) >= _DIRECTIONS and bool(angles.max() > _SPAN_RAD)


def pairings(task: Task, candidates: Mapping[Wavefront, Sequence[SourcePosition]]) -> list[Pairing]:
    """The testable ways to pair sounds with sources, the likeliest first, by a beam search."""
    nominal_m = task.nominal[0]
    centroid_m = nominal_m.mean(axis=0)
    groups: dict[tuple[int, str], dict[Wavefront, SourcePosition]] = {}
    for front, positions in candidates.items():
        for position in positions:
            groups.setdefault((front.sound, position.name), {})[front] = position
    if not is_testable([each for group in groups.values() for each in group.values()], centroid_m):
        return []
    count = len(nominal_m) - 1
    links = np.unique(np.linspace(0, count - 1, _SAMPLED_LINKS).round().astype(int))
    tangents = _sphere(_COARSE)
    gains = {key: _gains(group, nominal_m, links, tangents) for key, group in groups.items()}

    def extended(groups: frozenset[tuple[int, str]], total: Floats) -> _Hypothesis:
        cost = _reference_cost(task, links, tangents[total.argmax(axis=1)])
        return _Hypothesis(groups, total, _GAIN * float(total.max(axis=1).mean()) - cost)

    beam, found = [_Hypothesis(frozenset(), np.zeros(1, np.float32), -math.inf)], []
    while beam:
        grown: dict[frozenset[tuple[int, str]], _Hypothesis] = {}
        for parent in beam:
            taken = {sound for sound, _ in parent.groups}
            for key, gain in gains.items():
                if key[0] not in taken and (keys := parent.groups | {key}) not in grown:
                    child = extended(keys, parent.gains + gain)
                    # Until there are two directions, the references' cost is a guess.
                    if child.score > parent.score or len(keys) < _DIRECTIONS:
                        grown[keys] = child
        beam = sorted(grown.values(), key=lambda each: -each.score)[:_BEAM_WIDTH]
        found += beam
    paired = (
        {front: each for key in sorted(hypothesis.groups) for front, each in groups[key].items()}
        for hypothesis in sorted(found, key=lambda each: -each.score)
        if hypothesis.score > 0
    )
    return [each for each in paired if is_testable(list(each.values()), centroid_m)]


def shape_from(task: Task, pairing: Pairing) -> Floats:
    """Positions (elements, 3), as near the references as a shift can bring them."""
    positions_m, tangents = task.nominal[0], _sphere(_FINE)
    lengths_m, links = task.cable.lengths_m, np.arange(len(positions_m) - 1)
    slopes = np.diff(positions_m[:, 2]) / lengths_m
    costs = _SLOPE_COST / _SLACK_RAD**2 * (tangents[:, 2] - slopes[:, None]) ** 2
    elements, references_m, sigmas_m = task.survey.table
    # The second round sees the sources from where the links really are.
    for _ in range(2):
        gains = gaussian_filter1d(_gains(pairing, positions_m, links, tangents), 1.0, axis=0)
        steps_m = lengths_m[:, None] * tangents[(gains - costs).argmax(axis=1)]
        positions_m = np.cumsum([np.zeros(3), *steps_m], axis=0)
        weights = np.hypot(sigmas_m, _CHORD_SHARE * task.cable.length_m) ** -2
        positions_m += np.average(references_m - positions_m[elements], axis=0, weights=weights)
    return positions_m


def _gains(pairing: Pairing, positions_m: Floats, links: Integers, tangents: Floats) -> Floats:
    """(links, directions): for each wavefront, 1 for a perfect fit, and 0 for one by the slack."""
    middles_m = (positions_m[links] + positions_m[links + 1]) / 2
    total = np.zeros((len(links), len(tangents)), np.float32)
    for front, source in pairing.items():
        toward = source.position_m - middles_m
        ranges_m = np.maximum(np.linalg.norm(toward, axis=1), 1e-3)
        reach = front.wavenumber * np.diff(front.along_m)[links]
        steps = front.phasors[links + 1] * front.phasors[links].conj()
        rows = np.column_stack([toward * (reach / ranges_m)[:, None], -np.angle(steps)])
        errors = rows.astype(np.float32) @ np.c_[tangents, np.ones(len(tangents))].T.astype("f4")
        slack = reach**2 * (_SLACK_RAD**2 + (source.sigma_m / ranges_m) ** 2) / 2
        allowed = -np.expm1(-slack - front.noise_rad**2)
        heard, scale = (each.astype(np.float32)[:, None] for each in (steps != 0, 1 / allowed))
        # A source that is vaguely placed fits more easily, and is worth that much less.
        vague = math.log(math.hypot(source.sigma_m / ranges_m.mean() / _PLACED_RAD, 1.0)) / _GAIN
        total += heard * (1 - vague - scale * (1 - np.cos(errors)))
    return total


def _reference_cost(task: Task, links: Integers, tangents: Floats) -> float:
    """Half the χ² of the chord from the first reference to the last."""
    elements, positions_m, sigmas_m = task.survey.table
    span_m = task.along_m[elements[-1]] - task.along_m[elements[0]]
    within = (elements[0] <= links) & (links < elements[-1])
    if not within.any():
        return 0.0
    missed_m = span_m * tangents[within].mean(axis=0) - (positions_m[-1] - positions_m[0])
    variance = sigmas_m[0] ** 2 + sigmas_m[-1] ** 2 + (_CHORD_SHARE * span_m) ** 2
    return float(missed_m @ missed_m / variance / 2)


@cache
def _sphere(count: int) -> Floats:
    """Unit vectors spread evenly, on a Fibonacci spiral."""
    heights = (2 * np.arange(count) + 1) / count - 1
    level = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - math.sqrt(5)) * np.arange(count))
    return np.column_stack([level.real, level.imag, heights])
