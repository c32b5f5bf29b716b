"""Finds channels that are rotated, swapped or shuffled, without knowing the array's shape.

Along a smooth cable, the third difference of a line's phase over four neighbours, a *joint*, is
little more than noise. A corner or a late card breaks a few joints, and so does wrong wiring. But
only wrong wiring leaves another order of the channels in which they are whole again.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from boge.typing import Complexes, Floats, Integers, Mask

_FEWEST_CHANNELS, _JOINT = 16, 4
# A line whose joints scatter by more than this says nothing. None is trusted beyond the least.
_MOST_SIGMA_RAD, _LEAST_SIGMA_RAD = 0.7, 0.05
_MEDIAN_TO_SIGMA = 1.4826
# Noise breaks one joint in 10,000. Below this share of the median amplitude, a fade may.
_BROKEN, _FADED = 1e-4, 0.5
# The links of a joint must be alike to within this share.
_EVEN_LINKS = 0.05
# In log odds: how much likelier than random phases the joints of another order must be, and the
# most that one broken joint counts against an order.
_LEAST_LOG_ODDS, _BREAK = 3.0, 3.0
# Channels are reordered among at most so many suspects, from so many neighbours to each side.
_MOST_SUSPECTS, _ANCHORS = 32, 6
# In χ², what a channel must gain by leaving its place.
_MOVE = 1.0


class Joints:
    """Some lines' wavefronts, (lines, channels), with zeros where a channel is not heard."""

    def __init__(self, waves: Complexes, links_m: Floats) -> None:
        sizes = np.abs(waves)
        clear = sizes > _FADED * np.median(sizes, axis=1, keepdims=True)
        self._phasors = waves * clear / np.maximum(sizes, 1e-30)
        alike = np.abs(np.diff(links_m)) < _EVEN_LINKS * links_m[1:]
        self._even = alike[1:] & alike[:-1]
        self._plain = np.arange(waves.shape[1])
        products = self._products(self._plain)
        sigmas = np.array([_sigma_rad(each[each != 0]) for each in products])
        telling = sigmas < _MOST_SIGMA_RAD
        self._phasors, self._sigmas = self._phasors[telling], sigmas[telling, None]
        self._log_odds, self._broken = self._judged(self._plain)

    def __bool__(self) -> bool:
        return bool(len(self._sigmas))

    def prefers(self, order: Integers, over: Integers | None = None) -> bool:
        """Whether the joints are better in this order than as wired, or clearly than in another."""
        own, other = (
            np.maximum(self._judged(each)[0], -_BREAK).sum()
            for each in (order, self._plain if over is None else over)
        )
        return bool(own - other > (_BREAK if over is not None else 1e-9))

    def rotation(self) -> Integers | None:
        """The order that starts at a broken link, if the last channel runs on into the first."""
        if not self._broken.any():
            return None
        # Element e is in the place `order[e]`. Cutting the chain before place b undoes 3 joints.
        undone = np.convolve(self._log_odds * self._broken, np.ones(_JOINT - 1))
        tied = np.flatnonzero(undone <= undone.min() + 1e-9) + 1
        orders = [np.roll(self._plain, -int(first)) for first in tied]
        odds = [self._mends(order) for order in orders]
        return orders[int(np.argmax(odds))] if max(odds) > _LEAST_LOG_ODDS else None

    def shuffle(self) -> Integers | None:
        """The order that gives each channel near a broken joint the place that it best fits."""
        runs = _suspect_runs(self._broken)
        suspects = np.concatenate([np.zeros(0, int), *runs])
        if not 2 <= len(suspects) <= _MOST_SUSPECTS:
            return None
        trusted = (self._phasors != 0) & ~np.isin(self._plain, suspects)
        costs = _MOVE * (1 - np.eye(len(suspects)))
        for phasors, anchors, sigma in zip(self._phasors, trusted, self._sigmas, strict=True):
            expected = np.concatenate([_interpolated(phasors, anchors, run) for run in runs])
            misses = np.outer(expected.conj(), phasors[suspects])
            costs += (np.angle(misses) * (misses != 0) / sigma) ** 2
        order = self._plain.copy()
        order[suspects] = suspects[linear_sum_assignment(costs)[1]]
        moved = np.count_nonzero(order != self._plain)
        # The assignment has tried every order of the moved channels, each of which is one phase.
        if moved and self._mends(order, moved) > _LEAST_LOG_ODDS + math.lgamma(moved):
            return order
        return None

    def _mends(self, order: Integers, freedom: float = math.inf) -> float:
        """The log odds of the joints that are new in this order, if none of them is broken."""
        follows = np.diff(order) == 1
        new = ~(follows[2:] & follows[1:-1] & follows[:-2])
        log_odds, broken = self._judged(order)
        if not new.any() or broken[new].any() or broken.sum() >= self._broken.sum():
            return -math.inf
        return float(log_odds[new].sum() * min(freedom / new.sum(), 1.0))

    def _products(self, order: Integers) -> Complexes:
        products = self._phasors[:, order]
        for _ in range(_JOINT - 1):
            products = products[:, 1:] * products[:, :-1].conj()
        return np.asarray(products * self._even)

    def _judged(self, order: Integers) -> tuple[Floats, Mask]:
        """Each joint's log odds against random phases, and whether it is broken.

        Half a turn on every line is a reversed channel, and no break.
        """
        products = self._products(order)
        heard, angles = products != 0, np.abs(np.angle(products))
        chi2 = np.minimum(
            *(
                np.sum(heard * (each / self._sigmas) ** 2, axis=0)
                for each in (angles, np.pi - angles)
            )
        )
        lines = heard.sum(axis=0)
        peaks = np.sum(heard * np.log(math.sqrt(math.tau) / self._sigmas), axis=0)
        limits = chdtri(np.maximum(np.arange(len(products) + 1), 1), _BROKEN)
        return peaks - chi2 / 2 - math.log(2) * (lines > 0), chi2 > limits[lines]


def is_rotation(order: Integers) -> bool:
    """Whether every channel has moved by the same number of places."""
    return bool(order[0] and np.array_equal(order, np.roll(np.arange(len(order)), -order[0])))


def described(order: Integers, channels: Sequence[int] | None) -> str:
    """The fault, and the setting that mends it. `channels` is the map that is in force."""
    count, inputs = len(order), np.arange(len(order)) if channels is None else np.array(channels)
    if is_rotation(order):
        by = min(int(order[0]), count - int(order[0]))
        fault = f"the channels are rotated by {by}, as when values go missing from a stream"
    else:
        moved = np.flatnonzero(order != np.arange(count)).tolist()
        names = f"{', '.join(map(str, moved[:-1]))} and {moved[-1]}"
        how = "swapped" if len(moved) == 2 else "shuffled"
        fault = f"the channels of elements {names} are {how}, and are not used"
    return f"{fault}: mend that, or set array.channels = [{_abridged(inputs[order])}]"


def _abridged(numbers: Integers) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(
        f"{run[0]}, ..., {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs
    )


def _sigma_rad(products: Complexes) -> float:
    if len(products) < _FEWEST_CHANNELS - _JOINT:
        return math.inf
    sigma = _MEDIAN_TO_SIGMA * float(np.median(np.abs(np.angle(products))))
    # The median of n values is itself uncertain by about 1.2 / √n.
    return max(sigma * (1 + 1.2 / math.sqrt(len(products))), _LEAST_SIGMA_RAD)


def _suspect_runs(broken: Mask) -> list[Integers]:
    """Runs of the elements that could have broken these joints."""
    joints, runs = np.flatnonzero(broken), []
    for group in np.split(joints, np.flatnonzero(np.diff(joints) > _ANCHORS + 1) + 1):
        if len(group):
            # An element at the rim of a broken joint breaks the next one too, if there is one.
            first, last = group[0] + (group[0] > 0), group[-1] + 2 + (group[-1] == len(broken) - 1)
            runs.append(np.arange(first, last + 1))
    return runs


def _interpolated(phasors: Complexes, trusted: Mask, run: Integers) -> Complexes:
    """What the trusted neighbours imply for a run of elements. Zeros if there are too few."""
    near = np.arange(max(run[0] - _ANCHORS, 0), min(run[-1] + 1 + _ANCHORS, len(phasors)))
    anchors = near[trusted[near]]
    links = anchors[:-1][np.diff(anchors) == 1]
    if len(links) < _JOINT:
        return np.zeros(len(run), complex)
    # The phase steps first, since they carry the whole turns across the run.
    steps = np.unwrap(np.angle(phasors[links + 1] * phasors[links].conj()))
    rough = np.cumsum(polyval(near - 1 - run[0], polyfit(links - run[0], steps, 1)))
    left = np.unwrap(np.angle(phasors[anchors] * np.exp(-1j * rough[anchors - near[0]])))
    degree = 3 if anchors[0] < run[0] < anchors[-1] else 1
    fine = polyval(run - run[0], polyfit(anchors - run[0], left, degree))
    return np.asarray(np.exp(1j * (rough[run - near[0]] + fine)))
