"""Which channels can be trusted."""

import math
from collections.abc import Sequence

import numpy as np

from boge.signal.median import median
from boge.signal.sample_kernels import channel_statistics
from boge.signal.snapshots import HISTORY
from boge.typing import Floats, Integers, Mask

FEWEST_CHANNELS = 3

# Power, relative to the median channel's.
_DEAD, _LOUD = 10**-1.5, 10.0
_RISE_IN_A_HOP = 1.5
_LEVEL_GAIN = 0.3
# Single precision cannot square anything much smaller.
_LEAST_VARIANCE = 1e-32
# Shares of a hop's samples at the channel's extremes: to be suspect, and to be ruined.
_CLIPPED, _RUINED = 0.01, 0.25
_FEWEST_AT_RAILS = 6
# A sine dwells at its extremes 2.4 times as long as at the next level in; a clipped signal, longer.
_PILE_UP = 3
# Hops until every snapshot that a fault touched has left the history.
_PROBATION = HISTORY + 1


STATES = ("healthy", "reversed", "excluded", "dead", "stuck", "clipped", "loud", "nan", "misplaced")
# Plain numbers, because NumPy is slow to compare with the members of an enumeration.
HEALTHY, REVERSED, EXCLUDED, DEAD, STUCK, CLIPPED, LOUD, NAN, MISPLACED = range(len(STATES))


class ChannelHealth:
    """Leaves a channel out at its first bad hop, and takes it back after a clean spell."""

    sound: Mask
    """Channels whose recent samples are good, whatever their sign."""
    usable: Mask
    """Sound channels of settled sign, in their own places."""
    signs: Floats
    """1 or -1 for a usable channel, and 0 for the others."""
    states: Integers
    """Indices into `STATES`."""

    def __init__(self, elements: int, excluded: Sequence[int] = ()) -> None:
        self._configured = np.isin(np.arange(elements), excluded)
        self._faults: Integers = self._configured * EXCLUDED
        self._fault_hops = np.zeros(elements, int)
        self._turn_hops = np.zeros(elements, int)
        self._usual_variance = math.inf
        self.reversed: Mask = np.zeros(elements, bool)
        self.misplaced: Mask = np.zeros(elements, bool)
        self.variances: Floats = np.ones(elements)
        """Of the newest hop, relative to the median channel's. 1 where it was faulty."""
        self.levels: Floats = np.ones(elements, np.float32)
        """Each channel's usual rms amplitude, in the input's units."""
        self._smoothed: Floats = np.ones(elements)
        self._was_loud: Mask = np.zeros(elements, bool)
        self._sum_up(self._faults)

    def inspect(self, samples: Floats) -> bool:
        """Judge one hop, (time steps, elements). False if too few channels are left to use it."""
        faults, variances = self._diagnose(samples)
        bad = faults != HEALTHY
        # A glitch on every channel at once costs only its own hop.
        if np.count_nonzero(~bad) < FEWEST_CHANNELS:
            self._sum_up(faults)
            return False
        self.variances = variances
        self._smoothed *= (np.clip(variances, _DEAD, _LOUD) / self._smoothed) ** _LEVEL_GAIN
        self.levels = np.sqrt(self._smoothed * self._usual_variance).astype(np.float32)
        self._fault_hops = np.where(bad, _PROBATION, np.maximum(self._fault_hops - 1, 0))
        self._turn_hops = np.maximum(self._turn_hops - 1, 0)
        self._faults = np.where(bad, faults, self._faults * (self._fault_hops > 0))
        self._sum_up(self._faults)
        return bool(np.count_nonzero(self.usable) >= FEWEST_CHANNELS)

    def tally(self) -> str:
        """How many channels are in each state but healthy, in words."""
        counts = np.bincount(self.states, minlength=len(STATES)).tolist()
        return ", ".join(f"{n} {name}" for n, name in zip(counts[1:], STATES[1:], strict=True) if n)

    def set_reversed(self, reversed_now: Mask) -> bool:
        """True if a sign has changed. That channel is left out until its history has one sign."""
        changed = (reversed_now != self.reversed) & self.sound
        if not changed.any():
            return False
        self._turn_hops[changed] = _PROBATION
        self.reversed = self.reversed ^ changed
        self._sum_up(self._faults)
        return True

    def set_misplaced(self, misplaced: Mask) -> bool:
        """True if the channels that carry another element's sound have changed."""
        if np.array_equal(misplaced, self.misplaced):
            return False
        self.misplaced = misplaced
        self._sum_up(self._faults)
        return True

    def _sum_up(self, faults: Integers) -> None:
        turning = self._turn_hops > 0
        self.sound = (faults | self._faults) == HEALTHY
        self.usable = self.sound & ~turning & ~self.misplaced
        self.signs = (self.usable * (1 - 2 * self.reversed)).astype(np.float32)
        self.states = np.where(faults, faults, self._faults)
        self.states[self.sound & (self.reversed | turning)] = REVERSED
        self.states[self.sound & self.misplaced] = MISPLACED

    def _diagnose(self, samples: Floats) -> tuple[Integers, Floats]:
        """Each channel's state on this hop alone, and its variance over the median channel's."""
        variances, low, high, at_rails = channel_statistics(samples)
        faults = np.where(variances < _LEAST_VARIANCE, DEAD, HEALTHY)
        faults[(low == high) & (high != 0)] = STUCK
        faults[~np.isfinite(variances)] = NAN
        faults[self._configured] = EXCLUDED
        alive = faults == HEALTHY
        if not alive.any():
            return faults, np.ones(len(faults))
        middle = median(variances[alive])
        relative = variances.astype(float) / middle
        # A bang reaches the channels unevenly, which is no fault of theirs.
        self._usual_variance = min(middle, _RISE_IN_A_HOP * self._usual_variance)
        loud = alive & (relative > _LOUD) & (middle == self._usual_variance)
        # Nor is it if the hop ends when it has reached only a run of neighbours.
        in_run = np.append(loud[1:], False) | np.append(False, loud[:-1])
        faults[loud & (self._was_loud | ~in_run)] = LOUD
        self._was_loud = loud
        suspects = alive & (at_rails > max(_CLIPPED, _FEWEST_AT_RAILS / len(samples)))
        if suspects.any():
            # A little clipping on every channel is better borne than losing them all.
            suspects &= at_rails > min(3 * median(at_rails[alive]), _RUINED)
            for channel in np.flatnonzero(suspects):
                if _piles_up(samples[:, channel]):
                    faults[channel] = CLIPPED
        faults[alive & (variances < _DEAD * self._usual_variance)] = DEAD
        return faults, np.where(faults, 1.0, relative)


def _piles_up(channel: Floats) -> bool:
    """Tells clipping from coarse steps or an exactly repeating wave, which also meet extremes."""
    counts = np.unique(channel, return_counts=True)[1]
    if len(counts) == 2:
        return True
    return bool(counts[0] > _PILE_UP * counts[1] or counts[-1] > _PILE_UP * counts[-2])
