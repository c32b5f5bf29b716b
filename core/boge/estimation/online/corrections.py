"""The channel corrections in use: gains from the lines' levels, and the rest from the shape."""

import math
from dataclasses import replace

import numpy as np

from boge.array import Array, along_cable_m
from boge.estimation.measurements.gains import common_gains_db
from boge.estimation.online.records import Sounds, Step
from boge.signal.responses import Responses
from boge.signal.snapshots import HISTORY

_MOST_LINES = 4
# Once a line has all its snapshots, they are looked at again after this many hops.
_REVIEW_HOPS = 10


class ChannelCorrections:
    """Levels the sound on its way to a tracker, and adds the gains to what that finds."""

    def __init__(self, array: Array) -> None:
        self._along_m = along_cable_m(array)
        self._gains: Responses | None = None
        self._found: Responses | None = None
        self._due_s = -math.inf

    def levelled(self, sounds: Sounds, time_s: float) -> Sounds:
        """Without the gain mismatch, which would be taken for multipath."""
        lines = sounds.lines[:_MOST_LINES]
        if lines and time_s >= self._due_s:
            count = len(lines[0].times_s)
            self._due_s = time_s + sounds.hop_s * (_REVIEW_HOPS * count // HISTORY - 0.5)
            powers = [np.mean(np.abs(each.snapshots) ** 2, axis=1) for each in lines]
            gains_db = common_gains_db([*powers, lines[0].noise_power], self._along_m)
            ideal = Responses.ideal(len(self._along_m))
            self._gains = None if gains_db is None else replace(ideal, gains_db=gains_db)
        return sounds.corrected(self._gains) if self._gains else sounds

    def aligned(self, sounds: Sounds) -> Sounds:
        """Without the last shape's phases and delays too, for a method that cannot find them."""
        return sounds.corrected(self._found) if self._found else sounds

    def completed(self, step: Step) -> Step:
        """With the gains in its estimate."""
        if (estimate := step.estimate) is None:
            return step
        found = estimate.responses
        self._found = found.without_gains() if found and estimate.status == "calibrated" else None
        if self._gains is None:
            return step
        responses = self._gains + found.without_gains() if found else self._gains
        return replace(step, estimate=replace(estimate, responses=responses))
