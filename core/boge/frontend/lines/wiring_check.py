"""Keeps watch on the order of the channels, with the strongest lines."""

import math
from collections.abc import Sequence

import numpy as np

from boge.frontend.lines.line import SpectralLine
from boge.frontend.settings import FrontEndSettings
from boge.frontend.sounds import Miswiring
from boge.frontend.wiring import Joints, described, is_rotation
from boge.geometry.nominal import nominal_shape
from boge.signal.steering import power
from boge.typing import Complexes, Integers, Mask

# Snapshots are averaged up to this SNR, at which a joint's noise is 0.1 rad.
_WANTED_SNR, _MOST_SNAPSHOTS = 1000.0, 8
_ALIKE_SIGMAS = 3.0
# The search for a shuffle costs about a millisecond, so a lasting break gets it only now and then.
_SHUFFLE_HOPS = 3
# A cable whose ends are within this many links is a ring, which runs on whatever its wiring.
_RING_LINKS = 2.0


class WiringCheck:
    """An order that has been found stands for as long as the lines prefer it."""

    def __init__(self, settings: FrontEndSettings, sample_rate_hz: float) -> None:
        self._rate_hz = sample_rate_hz
        self.fault: Miswiring | None = None
        self.misplaced: Mask = np.zeros(settings.array.elements, bool)
        """The channels of a swap or a shuffle."""
        self._channels, self._links_m = settings.channels, np.array(settings.array.link_lengths_m)
        ends_m = nominal_shape(settings.array)[0][[0, -1]]
        self._is_ring = math.dist(*ends_m) < _RING_LINKS * np.median(self._links_m)
        self._order: Integers | None = None
        self._hops = 0

    def inspect(self, lines: Sequence[SpectralLine], sound: Mask) -> None:
        """Take the newest snapshots of these lines, on the `sound` channels."""
        waves = np.array([_wave(line, sound) for line in lines])
        sample_rad = math.tau / self._rate_hz * np.array([line.frequency_hz for line in lines])
        joints = Joints(waves, self._links_m, sample_rad, reversible=False)
        due, self._hops = self._hops % _SHUFFLE_HOPS == 0, self._hops + 1
        if not joints:
            return
        # A rotation can turn the phase over by chance, so it is tried before reversed channels are.
        order = None if self._is_ring else joints.rotation()
        if order is None and not joints.are_whole:
            joints = Joints(waves, self._links_m, sample_rad, reversible=True)
            order = None if self._is_ring else joints.rotation()
        if order is None and due:
            order = joints.shuffle()
        standing = self._order is not None and joints.prefers(self._order)
        if standing and (order is None or not joints.prefers(order, over=self._order)):
            return
        self._order, self.fault, self.misplaced = order, None, np.zeros(len(sound), bool)
        if order is not None:
            self.fault = Miswiring(described(order, self._channels), is_rotation(order))
            self.misplaced = (order != np.arange(len(order))) & (not self.fault.rotated)


def _wave(line: SpectralLine, sound: Mask) -> Complexes:
    snapshots = line.recent(min(math.ceil(_WANTED_SNR / line.snr), _MOST_SNAPSHOTS), sound)
    weights, powers = snapshots[:, -1] @ snapshots.conj(), power(snapshots).sum(axis=0)
    # Only those that differ from the newest by noise alone count, so that a change shows at once.
    misses = (powers - power(weights) / max(powers[-1], 1e-30)) / (2 * len(snapshots))
    wave = np.zeros(len(sound), complex)
    wave[sound] = snapshots @ (weights * (misses < 1 + _ALIKE_SIGMAS / math.sqrt(len(snapshots))))
    return wave
