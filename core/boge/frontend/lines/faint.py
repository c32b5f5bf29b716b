"""A configured tone that is too faint for the rolling covariance, sought over minutes.

A beam is learnt from the snapshots so far, and tried on the next one, both at the tone and at
frequencies to either side. Noise, however it is correlated along the cable, is as loud in the
beam at all of them. Only a line is louder in the middle.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from boge.array import Array
from boge.frontend.channel_health import ChannelHealth
from boge.frontend.sounds import Tone
from boge.signal.sketch import CovarianceSketch
from boge.signal.snapshots import HISTORY, SampleRing
from boge.signal.steering import power
from boge.typing import Complexes, Floats

# The search covers a Doppler shift of 1 %, but only 1 to 4 bins to either side of the tone.
_DOPPLER, _MOST_BINS = 0.01, 4
# Beyond those, in bins. Under a Hann taper, the noise of bins three apart is independent.
_FLANKS = np.array([-6.0, -3.0, 3.0, 6.0])
# The beam's power over the noise's that Page's test looks for: a faint line, and a very faint one.
_GAINS = np.array([3.0, 1.4])
# Noise takes a test this high less than once in e¹⁸ hops, which is five months at 5 a second.
_THRESHOLD = 18.0
# The beam is learnt again once the snapshots have grown by this factor.
_GROWTH = 1.1
_MEMORY_HOPS = 4096
# The snapshots that led to a detection are handed on too, up to this many.
_BACKLOG = 6 * HISTORY
_NOISE_HOPS = 256
_RETUNE_HOPS, _FREQUENCY_GAIN = 8, 0.5


class _Bin:
    """One frequency at which the tone may be."""

    def __init__(self, frequency_hz: float) -> None:
        self.frequency_hz = frequency_hz
        self.snapshots: deque[tuple[int, Complexes]] = deque(maxlen=_BACKLOG)
        self.log_odds: Floats = np.zeros((len(_GAINS), 2))
        """Page's statistic for each gain, against the lower flank and against the upper."""
        self._sketch = CovarianceSketch()
        self._beam: Complexes | None = None
        self._hops, self._learnt_count = 0, 0.0
        self._last = self._advance = 0j

    def add(self, whitened: Complexes, flanks: Complexes, turn_rad: float) -> float:
        """Test a snapshot, then learn from it. `turn_rad` is a hop's phase at this frequency.

        Returns the phase that the line gains in a hop beyond that, whenever it is measured anew.
        """
        if self._beam is not None:
            output = complex(self._beam @ whitened)
            noise = power(flanks @ self._beam).reshape(2, -1).sum(axis=1)
            share = abs(output) ** 2 / (abs(output) ** 2 + noise + 1e-30)
            # The likelihood ratio of one exponential variable's share of the sum of several.
            gains, terms = _GAINS[:, None], len(flanks) / 2 + 1
            ratios = -np.log(gains) - terms * np.log1p(-share * (1 - 1 / gains))
            self.log_odds = np.clip(self.log_odds + ratios, 0.0, _THRESHOLD)
            self._advance += output * self._last.conjugate() * np.exp(-1j * turn_rad)
            self._last = output
        self._sketch.add(whitened)
        self._hops += 1
        if self._hops % _RETUNE_HOPS:
            return 0.0
        if self._sketch.count > _MEMORY_HOPS:
            self._sketch.halve()
        if self._sketch.count >= _GROWTH * self._learnt_count or self._hops % _NOISE_HOPS == 0:
            self._beam = self._sketch.leading(1)[0][:, 0].conj()
            self._learnt_count = self._sketch.count
        surplus, self._last, self._advance = float(np.angle(self._advance)), 0j, 0j
        return surplus


class FaintTone:
    """Searches the bins about one tone, and then follows the one that holds a line."""

    def __init__(self, number: int, tone_hz: float, ring: SampleRing) -> None:
        self._number, self._tone_hz, self._ring = number, tone_hz, ring
        self._reach = min(math.ceil(_DOPPLER * tone_hz / ring.bin_hz), _MOST_BINS)
        self._noise: Floats | float = 0.0
        self._hops = self._found_hop = 0
        self._gain: int | None = None
        """Which of the gains the line was found at. None while it is sought."""
        self._bins = self._searched()

    @property
    def frequency_hz(self) -> float:
        """The line's, or the configured one until that is found."""
        return self._tone_hz if self._gain is None else self._bins[0].frequency_hz

    def listen(self, health: ChannelHealth) -> None:
        """Take the hop that has just ended."""
        ring, reach = self._ring, self._reach if self._gain is None else 0
        flanks_hz = self.frequency_hz + (_FLANKS + reach * np.sign(_FLANKS)) * ring.bin_hz
        # At the ends of the spectrum, one side stands for both.
        inside = (flanks_hz > ring.bin_hz) & (flanks_hz < ring.sample_rate_hz / 2 - ring.bin_hz)
        flanks_hz = np.where(inside, flanks_hz, flanks_hz[::-1])
        values = ring.snapshots(np.append([each.frequency_hz for each in self._bins], flanks_hz))
        values = np.where(health.usable & np.isfinite(values), values, 0j)
        values *= health.signs
        values, flanks = values[: len(self._bins)], values[len(self._bins) :]
        # Every hop counts alike, so that one bang does not outweigh minutes of the line.
        relative = power(flanks).mean(axis=0) / np.where(health.usable, health.variances, 1.0)
        level = float(relative[health.usable].mean())
        if not 0 < level < math.inf:
            return
        self._hops += 1
        shares = np.where(health.usable, relative / level * health.variances, self._noise)
        self._noise = self._noise + (shares - self._noise) / min(self._hops, _NOISE_HOPS)
        values, flanks = values / math.sqrt(level), flanks / math.sqrt(level)
        weights = health.usable / np.sqrt(np.maximum(self._noise, 1e-30))
        hop_s = ring.hop / ring.sample_rate_hz
        for each, snapshot in zip(self._bins, values, strict=True):
            each.snapshots.append((ring.end_sample - ring.hop, snapshot))
            turn_rad = math.tau * each.frequency_hz * hop_s
            surplus_rad = each.add(snapshot * weights, flanks * weights, turn_rad)
            # A bin that may hold the line closes in on it.
            if self._gain is not None or each.log_odds.min(axis=1).max() > _THRESHOLD / 3:
                each.frequency_hz += _FREQUENCY_GAIN * surplus_rad / (math.tau * hop_s)
        self._decide()

    def tone(self) -> Tone | None:
        """The newest snapshots, on a scale of their own, if the line is there."""
        if self._gain is None:
            return None
        line, fresh = self._bins[0], self._hops - self._found_hop < HISTORY
        samples, values = zip(*list(line.snapshots)[0 if fresh else -HISTORY :], strict=True)
        return Tone(
            line=self._number,
            frequency_hz=line.frequency_hz,
            snapshots=np.array(values).T,
            snapshot_samples=np.array(samples, dtype=np.int64),
            noise_power=np.asarray(self._noise),
            subspace=np.zeros((len(values[0]), 0), complex),
        )

    def _decide(self) -> None:
        odds = np.array([each.log_odds.min(axis=1) for each in self._bins])
        best, gain = np.unravel_index(odds.argmax(), odds.shape)
        if odds[best, gain] >= _THRESHOLD:
            self._found_hop = self._hops if self._gain is None else self._found_hop
            # The test for the louder line is the quicker to tell that it has stopped.
            self._gain = int(gain) if self._gain is None else min(int(gain), self._gain)
            self._bins = [self._bins[best]]
        elif self._gain is not None and not odds[0, self._gain]:
            self._gain, self._bins = None, self._searched()

    def _searched(self) -> list[_Bin]:
        offsets = range(-self._reach, self._reach + 1)
        frequencies_hz = (self._tone_hz + each * self._ring.bin_hz for each in offsets)
        return [_Bin(each) for each in frequencies_hz if each > 0]


class FaintTones:
    """One search for each configured tone. Only a fixed array stays still for long enough."""

    def __init__(
        self, array: Array, tones_hz: Sequence[float], ring: SampleRing, numbers: Iterator[int]
    ) -> None:
        self._bin_hz = ring.bin_hz
        self._searches = [
            FaintTone(next(numbers), tone_hz, ring)
            for tone_hz in dict.fromkeys(tones_hz if array.motion == "fixed" else ())
            if tone_hz < ring.sample_rate_hz / 2
        ]

    def listen(self, health: ChannelHealth) -> None:
        """Take the hop that has just ended."""
        for search in self._searches:
            search.listen(health)

    def besides(self, detected_hz: Sequence[float]) -> tuple[Tone, ...]:
        """The lines that are found, each once, less those that were detected without help."""
        tones, taken_hz = [], list(detected_hz)
        for search in self._searches:
            apart_hz = min((abs(hz - search.frequency_hz) for hz in taken_hz), default=math.inf)
            if apart_hz > _FLANKS[2] * self._bin_hz and (tone := search.tone()):
                tones.append(tone)
                taken_hz.append(tone.frequency_hz)
        return tuple(tones)
