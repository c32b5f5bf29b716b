"""The fixes of named sources, and where each source was when a sound left it."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boge.conventions import bearing_difference, bearing_of
from boge.typing import Floats

MOST_SOURCES, MOST_FIXES = 256, 1024
MOST_CANDIDATES = 16

# A ship's usual speed, and what it may gain each second as it turns.
_SPEED_MPS, _ACCELERATION_MPS2 = 5.0, 0.1
# A track holds between fixes this far apart, and for this long beyond its ends.
_LONGEST_GAP_S, _LONGEST_GUESS_S = 200.0, 12.0
# A transient belongs to a fix this near in time, and to no track if the next is further than this.
_SHOT_S = 2.0
_SMOOTHED_FIXES = 32
# Densities of a track's jerk, in m² / s⁵: from a steady course to fixes that form no track.
_JERKS = 10.0 ** np.array([-7, -5.5, -4, -2.5, -1, 1])
# The share of a fix's variance that changes from each to the next. The rest lasts.
_RANDOM_SHARES = np.array([0.75, 0.2, 0.02])
# No fix is trusted beyond this, which keeps the smoother's matrices well conditioned.
_FINEST_M = 0.05
# A contact is named within so many sigmas of a source's bearing, if that is no wider than this,
# and no other source is within these log odds of being as likely.
_NAMING_SIGMAS, _WIDEST_NAMING_DEG, _NAMING_LOG_ODDS = 3.0, 20.0, 1.5
# A contact's own bearing is taken to be this good.
_CONTACT_DEG = 1.0


@dataclass(frozen=True)
class SourcePosition:
    """Where a named source was when a sound left it. Sigmas are of each coordinate."""

    name: str
    time_s: float
    position_m: tuple[float, float, float]
    random_m: float
    lasting_m: float
    """The error that all this source's positions share, so that it does not average away."""
    lone: bool = False
    """It is the source's only fix. Such shots share one lasting error, as of one boat's GPS."""

    @property
    def sigma_m(self) -> float:
        """Of both errors together."""
        return math.hypot(self.random_m, self.lasting_m)


class _Fix(NamedTuple):
    time_s: float
    position_m: tuple[float, float, float]
    sigma_m: float


class SourceTracks:
    """Keeps the last `MOST_FIXES` of each of the `MOST_SOURCES` that reported last."""

    def __init__(self, sound_speed_mps: float) -> None:
        self._speed_mps = sound_speed_mps
        self._tracks: dict[str, list[_Fix]] = {}
        self.count = 0
        """Of all the fixes that were ever added."""

    def add(
        self, time_s: float, name: str, position_m: tuple[float, float, float], sigma_m: float
    ) -> None:
        """Take a fix, in any order."""
        fixes = self._tracks[name] = self._tracks.pop(name, [])
        fix = _Fix(time_s, position_m, max(sigma_m, _FINEST_M))
        at = bisect_left(fixes, (time_s,))
        fixes[at : at + (at < len(fixes) and fixes[at].time_s == time_s)] = [fix]
        del fixes[:-MOST_FIXES]
        if len(self._tracks) > MOST_SOURCES:
            del self._tracks[next(iter(self._tracks))]
        self.count += 1

    def candidates(self, heard_s: float, at_m: Floats, transient: bool) -> list[SourcePosition]:
        """Roughly where the nearest sources were that could have made a sound heard there."""
        if math.isnan(heard_s):
            return []
        found, place = [], at_m.tolist()
        for name, fixes in self._tracks.items():
            last = fixes[max(bisect_left(fixes, (heard_s,)) - 1, 0)]
            left_s = heard_s - math.dist(last.position_m, place) / self._speed_mps
            if position := _rough(name, fixes, left_s, transient):
                found.append(position)
        return sorted(found, key=lambda each: math.dist(each.position_m, place))[:MOST_CANDIDATES]

    def smoothed(self, rough: SourcePosition) -> SourcePosition:
        """A candidate's position from all the fixes around it."""
        fixes = self._tracks.get(rough.name, [])
        at = bisect_left(fixes, (rough.time_s,))
        if len(fixes) < 3 or (at < len(fixes) and fixes[at].time_s == rough.time_s):
            return rough
        return _smoothed(rough, fixes[max(at - _SMOOTHED_FIXES // 2, 0) :][:_SMOOTHED_FIXES])


def name_on_bearing(
    candidates: list[SourcePosition], bearing_deg: float, positions_m: Floats, sigma_m: Floats
) -> str | None:
    """The one source that lies on this bearing from an array with these positions and sigmas."""
    centroid_m, array_m = positions_m.mean(axis=0), math.sqrt(np.mean(sigma_m**2) / 3)
    reach_m = float(np.linalg.norm((positions_m - centroid_m)[:, :2], axis=1).max())
    costs = {}
    for each in candidates:
        offset_m = each.position_m - centroid_m
        across = math.hypot(each.sigma_m, array_m) / max(math.hypot(*offset_m[:2]), 1e-3)
        turn = array_m / max(reach_m, 1e-3)
        sigma_deg = math.hypot(math.degrees(math.hypot(across, turn)), _CONTACT_DEG)
        sigmas = abs(float(bearing_difference(bearing_deg, bearing_of(offset_m)))) / sigma_deg
        if sigmas < _NAMING_SIGMAS and _NAMING_SIGMAS * sigma_deg < _WIDEST_NAMING_DEG:
            costs[each.name] = sigmas**2 / 2 + math.log(sigma_deg)
    likely = [name for name in costs if costs[name] < min(costs.values()) + _NAMING_LOG_ODDS]
    return likely[0] if len(likely) == 1 else None


def _rough(name: str, fixes: list[_Fix], time_s: float, transient: bool) -> SourcePosition | None:
    at = bisect_left(fixes, (time_s,))
    nearest, *others = sorted(fixes[max(at - 2, 0) : at + 2], key=lambda f: abs(f.time_s - time_s))
    apart_s = abs(nearest.time_s - time_s)
    alone = not others or abs(others[0].time_s - nearest.time_s) > _SHOT_S
    position_m, doubt_m = nearest.position_m, _SPEED_MPS * apart_s
    if transient and alone and apart_s < _SHOT_S:
        time_s, doubt_m = nearest.time_s, 0.0
    elif others:
        first, second = fixes[min(max(at, 1), len(fixes) - 1) - 1 :][:2]
        gap_s, between = second.time_s - first.time_s, 0 < at < len(fixes)
        if gap_s > _LONGEST_GAP_S or not (between or apart_s < _LONGEST_GUESS_S):
            return None
        share = (time_s - first.time_s) / gap_s
        x, y, z = (a + share * (b - a) for a, b in zip(first[1], second[1], strict=True))
        position_m = x, y, z
        doubt_m = _ACCELERATION_MPS2 / 2 * abs(share * (1 - share)) * gap_s**2
        doubt_m += 0.0 if between else nearest.sigma_m * apart_s / gap_s
    elif apart_s > _SHOT_S:
        return None
    random_m = math.hypot(math.sqrt(_RANDOM_SHARES[0]) * nearest.sigma_m, doubt_m)
    lasting_m = math.sqrt(1 - _RANDOM_SHARES[0]) * nearest.sigma_m
    return SourcePosition(name, time_s, position_m, random_m, lasting_m, lone=not others)


def _smoothed(rough: SourcePosition, fixes: list[_Fix]) -> SourcePosition:
    """Gaussian process regression, under the jerk and the random share with the most evidence."""
    times_s = np.array([*(each.time_s for each in fixes), rough.time_s]) - rough.time_s
    moved_m = np.array([each.position_m for each in fixes]) - rough.position_m
    variances = np.array([each.sigma_m for each in fixes]) ** 2
    products = np.outer(times_s, times_s)
    known = 100 * rough.sigma_m**2 + _SPEED_MPS**2 * products + _ACCELERATION_MPS2**2 * products**2
    # Thrice integrated white noise, running both ways from the moment wanted.
    near, far = (f.outer(abs(times_s), abs(times_s)) for f in (np.minimum, np.maximum))
    wander = (products > 0) * near**3 * (10 * far**2 - 5 * far * near + near**2) / 120
    priors = known + _JERKS[:, None, None, None] * wander
    noises = _RANDOM_SHARES[:, None, None] * np.diag(variances)
    totals = priors[..., :-1, :-1] * (1 + 1e-12 * np.eye(len(fixes))) + noises
    inverses = np.linalg.inv(totals)
    # Height is left out of the choice: it is often stated, and then has no scatter.
    misfits = np.einsum("ia,jsik,ka->js", moved_m[:, :2], inverses, moved_m[:, :2])
    costs = misfits + 2 * np.linalg.slogdet(totals)[1]
    jerk, share = np.unravel_index(np.argmin(costs), costs.shape)
    weights = known[-1, :-1] @ inverses[jerk, share]
    random_m2 = max(known[-1, -1] - weights @ known[-1, :-1], 0.0)
    # Fixes that scatter more than they claim are trusted that much less.
    excess = max(misfits[jerk, share] / (2 * len(fixes)), 1.0)
    lasting_m2 = (1 - _RANDOM_SHARES[share]) * variances[np.abs(times_s[:-1]).argmin()]
    x, y, z = (rough.position_m + weights @ moved_m).tolist()
    sigmas_m = math.sqrt(excess * random_m2), math.sqrt(lasting_m2)
    return SourcePosition(rough.name, rough.time_s, (x, y, z), *sigmas_m)
