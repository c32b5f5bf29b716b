"""Phase errors that differ from each channel to the next."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA
from boge.signal.median import median
from boge.typing import Complexes, Floats

# The order and lag of the differences, taken over runs of links this much alike.
_DIFFERENCES, _FEWEST_DIFFERENCES, _EVEN_GAPS = ((2, 1), (4, 1), (2, 2)), 16, 0.02


def rough_variance(phasors: Complexes, along_m: Floats) -> float:
    """Their variance, noise included. Zero if too few links are alike to tell.

    They show alike in every difference along the cable, whereas curves, corners and zigzags each
    vanish from one.
    """
    variances = []
    for order, lag in _DIFFERENCES:
        products, gaps_m = phasors, along_m[lag:] - along_m[:-lag]
        for _ in range(order):
            products = products[lag:] * products[:-lag].conj()
        even = np.abs(np.diff(gaps_m)) < _EVEN_GAPS * gaps_m[1:]
        if len(products) < _FEWEST_DIFFERENCES:
            return 0.0
        runs = sliding_window_view(even, (order - 1) * lag).all(axis=1)
        differences = np.angle(products[runs & (products != 0)])
        if len(differences) < _FEWEST_DIFFERENCES:
            return 0.0
        sigma = MEDIAN_TO_SIGMA * median(np.abs(differences))
        variances.append(sigma**2 / math.comb(2 * order, order))
    return float(min(variances))
