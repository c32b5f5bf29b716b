"""Wavefronts with one phase on every channel, which would make any cable look straight."""

import math
from collections.abc import Iterable

import numpy as np

from boge.estimation.measurements.wavefront import Wavefront, coherence
from boge.estimation.task import Task
from boge.frontend.hum import LEAST_BEND_RAD, TOO_LOW, is_too_low, least_bend_m

ONLY_HUM = "the only sound has one phase on every channel: hum, not a source"

# The front end keeps a line as a contact if shorter links could explain the slack. To calibrate on
# it is the greater risk, so here the links may be only this much short.
_SHORTER = 0.002
# Phases this many times flatter than the cable's bend allow no source but one 78° above it.
_FAR_FLATTER = 5.0
# The coherence that is left to hum by channels whose phases differ by 30° rms.
_MISMATCHED = 0.87


def is_hum(task: Task, front: Wavefront) -> bool:
    """Whether the phases are all equal, though the cable is bent or too short to tell."""
    flat = float(coherence(front, np.zeros(len(front.values))))
    equal = np.exp(-0.75 * front.noise_rad**2) - 0.004
    if flat < equal * _MISMATCHED:
        return False
    bend_m = least_bend_m(task.array, task.survey.references, _SHORTER)
    bend_rad = front.wavenumber * bend_m
    if flat < equal:
        return bool(flat > equal * math.exp(-((bend_rad / _FAR_FLATTER) ** 2) / 2))
    return bend_rad > LEAST_BEND_RAD or (bend_m > 0 and _is_too_low(task, front))


def hum_reason(task: Task, fronts: Iterable[Wavefront]) -> str:
    """Why wavefronts that all have one phase give no shape."""
    return f"only {TOO_LOW} is heard" if all(_is_too_low(task, f) for f in fronts) else ONLY_HUM


def _is_too_low(task: Task, front: Wavefront) -> bool:
    return is_too_low(task.array, front.wavenumber * task.array.sound_speed_mps / math.tau)
