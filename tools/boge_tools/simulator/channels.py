"""How working channels differ from one another, and how they can be wired wrongly."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from boge.typing import Floats, Integers


@dataclass(frozen=True, eq=False)
class Responses:
    """Each field is one number, or one for each element."""

    gains_db: Floats | float = 0.0
    """Of the noise too."""
    phases_deg: Floats | float = 0.0
    """A lead, the same at every frequency."""
    delays_s: Floats | float = 0.0
    """How late a sound appears."""


@dataclass(frozen=True, eq=False)
class Miswiring:
    """From `start_s` on, channel i carries element `elements[i]`."""

    elements: Integers
    start_s: float = 0.0


def mismatched(
    rng: Generator, elements: int, gain_rms_db: float, phase_rms_deg: float
) -> Responses:
    """Independent Gaussian gains and phases."""
    return Responses(rng.normal(0, gain_rms_db, elements), rng.normal(0, phase_rms_deg, elements))


def multiplexer_delays_s(elements: int, group: int, sample_rate_hz: float) -> Floats:
    """Each converter reads `group` channels in turn. One that is read later shows sound sooner."""
    return np.asarray(-(np.arange(elements) % group) / (group * sample_rate_hz))


def rotated(elements: int, by: int) -> Integers:
    """The order after `by` values go missing from an interleaved stream."""
    return np.roll(np.arange(elements), -by)


def swapped(rng: Generator, elements: int) -> Integers:
    """The order with any two exchanged."""
    order, pair = np.arange(elements), rng.choice(elements, 2, replace=False)
    order[pair] = pair[::-1]
    return order


def shuffled(rng: Generator, elements: int, count: int) -> Integers:
    """The order with `count` neighbours in any other order, as on one connector."""
    order, first = np.arange(elements), rng.integers(elements - count + 1)
    while (np.diff(order) == 1).all():
        rng.shuffle(order[first : first + count])
    return order
