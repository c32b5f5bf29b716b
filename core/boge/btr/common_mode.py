"""Cancels noise that is the same on every channel, where the shape shows that it is no sound."""

import math
from collections.abc import Sequence

import numpy as np

from boge.signal.steering import power
from boge.typing import Complexes, Floats

# If some wavefront matches one phase on all channels this well, the two cannot be told apart.
# It is a bend of a third of a radian, rms.
_LIKE_A_SOURCE = 0.9
# The common mode's power is 1 in noise, give or take about 0.1 over a second.
_PRESENT = 1.3
# What single precision leaves of a snapshot that is all common mode.
_ROUNDING = 1e-9


class CommonMode:
    """Compares the power of the channels' plain sum with that of the beam most like it.

    With a match μ between the two, common noise of power P gives the sum P and the beam μP. A
    source in that beam does the reverse.
    """

    def __init__(self, cells: int) -> None:
        self._sum_power = 1.0
        self._beam_powers, self._matches = np.ones(cells), np.zeros(cells)

    def cancelled(
        self, vectors: Complexes, beams: Sequence[Complexes], gain: float, survey_rad: float
    ) -> tuple[Floats, Floats]:
        """Each frequency's beam powers, relative to the power that is left, and the share left.

        `vectors` is (frequencies, elements), of unit power. Each of `beams` is shaped (sections,
        2, looks), for a vector and for all ones. `gain` is this row's weight in the running means.
        `survey_rad` is the error of the best-known elements, which can make a line look bent.
        """
        elements, means = vectors.shape[1], vectors.mean(axis=1)
        powers, ones = np.array([power(each).sum(axis=0) for each in beams]).transpose(1, 0, 2)
        surplus = np.mean([len(each) - 1 for each in beams])
        self._sum_power += gain * (elements * float(power(means).mean()) - self._sum_power)
        self._beam_powers += gain * (powers.mean(axis=0) - surplus - self._beam_powers)
        self._matches += gain * (ones.mean(axis=0) / elements - self._matches)
        if not self._is_present(survey_rad):
            return powers, np.ones(len(means))
        left = np.maximum(1 - power(means), _ROUNDING)
        rest = [
            power(each[:, 0] - mean * each[:, 1]).sum(axis=0)
            for each, mean in zip(beams, means, strict=True)
        ]
        # One of the noise's degrees of freedom has gone with it.
        return np.array(rest) / left[:, None] * (1 - 1 / elements), left

    def _is_present(self, survey_rad: float) -> bool:
        cell = self._matches.argmax()
        match, common = float(self._matches[cell]), self._sum_power - 1
        if self._sum_power < _PRESENT or match > _LIKE_A_SOURCE * math.exp(
            -((2 * survey_rad) ** 2)
        ):
            return False
        # Halfway between what a source in that beam leaves unexplained, and what common noise does.
        unexplained = common - match * (self._beam_powers[cell] - 1)
        return bool(unexplained > (1 - match**2) * common / 2)
