"""Finds channels that are rotated, swapped or shuffled, without knowing the array's shape.

Along a smooth cable, the third difference of a line's phase over four neighbours, a *joint*, is
little more than noise. A corner or a late card breaks a few joints, and so does wrong wiring. But
only wrong wiring leaves another order of the channels in which they are whole again.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_closing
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
# The new joints together may be no worse than 99 in 100 are, and must gain this much log odds.
_STRAINED, _LEAST_GAIN = 0.01, 15.0
# The three joints over one link share their noise, which can so count this many times over.
_SHARED_NOISE = 2.2
# Channels are reordered among at most so many suspects, keeping so many orders at each step.
_MOST_SUSPECTS, _BEAM = 32, 48
# In χ²: what a channel must gain by leaving its place, and a joint by taking one to be reversed.
_MOVE, _TURNED = 2.0, 4.0
# What a step at one link adds to the joints that span it.
_STEP = np.array([1.0, -2.0, 1.0])


class Joints:
    """Some lines' wavefronts, (lines, channels), with zeros where a channel is not heard.

    `sample_rad` is what each line's phase gains in one sample. If `reversible`, half a turn on
    every line is a reversed channel, and no break.
    """

    def __init__(
        self, waves: Complexes, links_m: Floats, sample_rad: Floats, reversible: bool
    ) -> None:
        self._reversible = reversible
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
        self._slip = np.exp(-1j * sample_rad[telling, None])
        self._log_odds, self._broken = self._judged(self._plain)

    def __bool__(self) -> bool:
        return bool(len(self._sigmas))

    @property
    def are_whole(self) -> bool:
        """Whether none is broken."""
        return not self._broken.any()

    def prefers(self, order: Integers, over: Integers | None = None) -> bool:
        """Whether the joints are better in this order than as wired, or clearly than in another."""
        own, other = (
            np.maximum(self._judged(each)[0], -_BREAK).sum()
            for each in (order, self._plain if over is None else over)
        )
        return bool(own - other > (_BREAK if over is not None else 1e-9))

    def rotation(self) -> Integers | None:
        """The order that starts at a broken link, if the last channel runs on into the first."""
        if self.are_whole:
            return None
        # Element e is in the place `order[e]`. Cutting the chain before place b undoes 3 joints.
        first = int(np.argmin(np.convolve(self._log_odds, np.ones(_JOINT - 1)))) + 1
        order = np.roll(self._plain, -first)
        # Broken joints beside the cut show a shuffled run instead, and others a reversed one.
        broken = self._judged(order)[1]
        whole = not (broken[[0, 1, -2, -1]] if self._reversible else broken).any()
        gain = _SHARED_NOISE * _LEAST_GAIN
        return order if whole and self._mends(order, least_gain=gain) > _LEAST_LOG_ODDS else None

    def shuffle(self) -> Integers | None:
        """The order of the channels near broken joints that leaves the smoothest joints."""
        near = np.convolve(self._broken, np.ones(_JOINT)) > 0
        # Some joints of a shuffled run are whole by chance.
        near = binary_closing(np.pad(near, _JOINT), np.ones(_JOINT))[_JOINT:-_JOINT]
        near &= self._phasors.any(axis=0)
        if not 2 <= np.count_nonzero(near) <= _MOST_SUSPECTS:
            return None
        # The search needs trusted channels to set out from.
        order = self._smoothest(near, backwards=bool(near[: _JOINT - 1].any()))
        moved = int(np.count_nonzero(order != self._plain))
        # It has tried every order of the moved channels, each of which is one phase.
        if not moved or self._mends(order, moved) < _LEAST_LOG_ODDS + math.lgamma(moved):
            return None
        gain = self._judged(order)[0].sum() - self._log_odds.sum()
        return order if gain > self._step_gain() + _LEAST_LOG_ODDS else None

    def _step_gain(self) -> float:
        """The log odds that one step in the phases, as at a late card, would gain."""
        joints = sliding_window_view(self._products(self._plain), len(_STEP), axis=1)
        steps = np.angle(joints[..., 0] + joints[..., 2])[..., None]
        left = np.angle(joints * np.exp(-1j * steps * _STEP)) * (joints != 0)
        left -= (left @ _STEP / (_STEP @ _STEP))[..., None] * _STEP
        before = sliding_window_view(self._chi2(self._products(self._plain)), len(_STEP))
        after = np.sum((left / self._sigmas[..., None]) ** 2, axis=(0, 2))
        return float(np.max(before.sum(axis=1) - after) / 2)

    def _smoothest(self, suspects: Mask, backwards: bool) -> Integers:
        """A beam search, which fills the suspects' places in turn and checks the joints after."""
        way = slice(None, None, -1 if backwards else 1)
        phasors, suspects, even = self._phasors[:, way], suspects[way], self._even[way]
        pool = np.flatnonzero(suspects)
        orders, costs = self._plain[None].astype(np.int32), np.zeros(1)
        for place in np.flatnonzero(np.convolve(suspects, np.ones(_JOINT))[: len(suspects)]):
            # The channels that are still free wait in the later suspects' places.
            sources = pool[pool >= place] if suspects[place] else np.array([place])
            taken = orders[:, sources]
            totals = costs[:, None] + _MOVE * (taken != place)
            if place >= _JOINT - 1 and even[place - _JOINT + 1]:
                first, second, third = (phasors[:, orders[:, place - at]] for at in (3, 2, 1))
                products = ((second * third.conj()) ** 3 * first.conj())[..., None] * phasors[
                    :, taken
                ]
                totals += self._chi2(products.reshape(len(phasors), -1)).reshape(totals.shape)
            rows, columns = np.divmod(np.argsort(totals, axis=None)[:_BEAM], len(sources))
            orders, costs = orders[rows], totals[rows, columns]
            orders[np.arange(len(rows)), sources[columns]] = orders[:, place]
            orders[:, place] = taken[rows, columns]
        best = orders[0].astype(int)
        return np.asarray(len(best) - 1 - best[::-1] if backwards else best)

    def _mends(
        self, order: Integers, freedom: float = math.inf, least_gain: float = _LEAST_GAIN
    ) -> float:
        """The log odds of the joints that are new in this order, if they are as good as any."""
        follows = np.diff(order) == 1
        new = ~(follows[2:] & follows[1:-1] & follows[:-2])
        log_odds, broken = self._judged(order)
        products = self._products(order)[:, new]
        if not products.any() or broken.sum() >= self._broken.sum():
            return -math.inf
        if self._chi2(products).sum() > chdtri(np.count_nonzero(products), _STRAINED):
            return -math.inf
        # What is gained must be more than noise could give to the best of many orders.
        if log_odds.sum() - self._log_odds.sum() < least_gain:
            return -math.inf
        return float(log_odds[new].sum() * min(freedom / new.sum(), 1.0))

    def _products(self, order: Integers) -> Complexes:
        products = self._differences(self._phasors[:, order])
        if not is_rotation(order):
            return products
        # In an interleaved stream, the channels that have wrapped round are from the next sample.
        slipped = self._differences(self._phasors[:, order] * self._slip ** (order >= order[0]))
        return min(products, slipped, key=lambda each: float(self._chi2(each).sum()))

    def _differences(self, products: Complexes) -> Complexes:
        for _ in range(_JOINT - 1):
            products = products[:, 1:] * products[:, :-1].conj()
        return np.asarray(products * self._even)

    def _chi2(self, products: Complexes) -> Floats:
        """Of each joint, over the lines."""
        weights, angles = (products != 0) / self._sigmas**2, np.abs(np.angle(products))
        plain, turned = (np.sum(weights * each**2, axis=0) for each in (angles, np.pi - angles))
        return np.asarray(np.minimum(plain, turned + _TURNED) if self._reversible else plain)

    def _judged(self, order: Integers) -> tuple[Floats, Mask]:
        """Each joint's log odds against random phases, and whether it is broken."""
        products = self._products(order)
        heard, chi2 = products != 0, self._chi2(products)
        peaks = np.sum(heard * np.log(math.sqrt(math.tau) / self._sigmas), axis=0)
        limits = chdtri(np.maximum(np.arange(len(products) + 1), 1), _BROKEN)
        return peaks - chi2 / 2, chi2 > limits[heard.sum(axis=0)]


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
