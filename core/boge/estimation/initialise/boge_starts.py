"""Shapes from which to start: BOGE's, on the paper's feasible curves and sub-arrays."""

import math

import numpy as np

from boge.estimation import work
from boge.estimation.model.sources import source_at
from boge.estimation.task import Task
from boge.paper.starts import coarse_shapes
from boge.typing import Complexes, Floats, Mask

Start = tuple[Floats, Floats]
"""A shape, and its source's parameters."""


def boge_starts(
    task: Task, signal: Complexes, wavenumber: float, usable: Mask, seed: int
) -> list[Start]:
    """Phase I on (elements, r) signal vectors. None without three references."""
    array = task.surveyed_array
    if array is None:
        return []
    work.PHASE_ONE.spend(array.elements)
    frequency_hz = wavenumber * array.sound_speed_mps / math.tau
    signal = signal / np.linalg.norm(signal, axis=0)
    shapes = coarse_shapes(
        array, signal, frequency_hz, usable=usable, sector_deg=task.sector_deg, seed=seed
    )
    return [(shape, source_at(math.radians(bearing))) for shape, bearing in shapes]
