"""Two ways to draw at random."""

import math
from collections.abc import Sequence
from typing import TypeVar

from numpy.random import Generator

Option = TypeVar("Option")


def log_uniform(rng: Generator, least: float, most: float) -> float:
    """Every octave is as likely as another."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def one_of(rng: Generator, options: Sequence[Option]) -> Option:
    """Each is as likely as another."""
    return options[int(rng.integers(len(options)))]
