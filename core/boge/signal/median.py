"""A median for short vectors, where `numpy.median` spends most of its time on overheads."""

import numpy as np

from boge.typing import Floats


def median(values: Floats) -> float:
    """The middle value, or the upper of the middle two."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])
