"""Electrical hum, which has one phase on every channel."""

import numpy as np

from boge.estimation.measurements.wavefront import Wavefront, coherence
from boge.estimation.task import Task

ONLY_HUM = "the only sound has one phase on every channel: hum, not a source"

# References this much phase out of line rule out a straight array with a source at broadside.
_BENT_RAD = 0.3
# So does this much more cable than the distance between them.
_BENT_SLACK = 0.002


def is_hum(task: Task, front: Wavefront) -> bool:
    """Whether the phases are all equal, on an array that its references show to be bent."""
    flat = float(coherence(front, np.zeros(len(front.values))))
    if flat < np.exp(-0.75 * front.noise_rad**2) - 0.004:
        return False
    elements, positions, sigmas = task.survey.table
    if task.array.shape == "planar":
        chord = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()
        tilted = np.ptp(positions[:, 2]) > 4 * sigmas.max() + 1e-3 * chord
        cable = task.along_m[elements[-1]] - task.along_m[elements[0]]
        spare = cable * (1 - _BENT_SLACK) - 4 * sigmas.max() - chord
        if spare > 0 and not tilted:
            return True
    off_line = np.linalg.norm(task.mirror.positions(positions) - positions, axis=1) / 2
    return bool(front.wavenumber * np.max(off_line - 3 * sigmas) > _BENT_RAD)
