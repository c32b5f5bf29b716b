"""Bayesian optimisation on [0, 1]: a Matérn-5/2 surrogate and expected improvement."""

import math
from collections.abc import Callable

import numpy as np

from boge.paper.phase1.gaussian_process_kernels import most_promising, observe
from boge.typing import Floats

_GRID_PER_LENGTH_SCALE = 12
_MOST_LENGTH_SCALES = 100.0
# Stop when no point promises this fraction of the objective's spread.
_NEGLIGIBLE_IMPROVEMENT = 2e-3


def candidates(length_scale: float) -> Floats:
    """The even grid on which expected improvement is maximised."""
    scales = min(max(1 / length_scale, 2.0), _MOST_LENGTH_SCALES)
    return np.linspace(0, 1, math.ceil(scales * _GRID_PER_LENGTH_SCALE) + 1)


def minimise(
    objective: Callable[[float], float],
    length_scale: float,
    witnesses: Floats,
    rng: np.random.Generator,
) -> float:
    """The best point evaluated. The witnesses are among the first evaluations."""
    even = candidates(length_scale)
    scales = (len(even) - 1) / _GRID_PER_LENGTH_SCALE
    grid = np.concatenate([witnesses, even])
    strata = math.ceil(scales / 2) + 1
    design = (np.arange(strata) + rng.random()) / strata * len(even)
    tried = [*range(len(witnesses)), *(len(witnesses) + design.astype(int)).tolist()]
    values = [objective(grid[index]) for index in tried]

    # The prior's mean and variance are those of the initial design.
    level, spread = float(np.mean(values)), max(float(np.std(values)), 1e-12)
    budget = len(tried) + 6 + math.ceil(2 * scales)
    scaled, factor = grid * scales, np.empty((budget, len(grid)))
    mean, variance = np.zeros(len(grid)), np.ones(len(grid))
    for count in range(budget):
        if count == len(tried):
            index, improvement = most_promising(mean, variance, (min(values) - level) / spread)
            if improvement < _NEGLIGIBLE_IMPROVEMENT:
                break
            tried.append(index)
            values.append(objective(grid[index]))
        value = (values[count] - level) / spread
        observe(scaled, tried[count], value, factor[: count + 1], mean, variance)
    return float(grid[tried[int(np.argmin(values))]])
