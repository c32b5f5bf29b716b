"""The channel blocks: each channel's phase and delay, and the delays that cards of channels share.

They are in a model only where the evidence asks for them. Delays are held as lags, in metres of
path. None drifts, so a filter never averages a channel's error away.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from boge.estimation.model.blocks import Block, Layout, Parameters
from boge.estimation.model.priors import PriorFamily
from boge.typing import Floats

CHANNELS = "channels"
"""The group of these blocks."""
PHASES, LAGS, CARDS = "channel phases", "channel lags", "card lags"

# The spreads that the evidence chooses among: from matched channels to unselected ones, and for
# lags in links. Factors of two or three lose under one nat against the best spread of a few values.
_PHASE_SIGMAS_RAD = tuple(np.radians([2.0, 4.0, 8.0, 16.0, 32.0]))
_LAG_SIGMAS, _CARD_SIGMAS = (0.01, 0.025, 0.06, 0.15), (0.15, 0.5, 1.5)
# Prior odds of each kind of error, against none. Half of the cards end at a multiple of four.
_PHASE_ODDS, _LAG_ODDS, _CARD_ODDS, _CARD_MULTIPLE = 0.5, 0.1, 0.1, 4


class Wave(Protocol):
    """What decides how channel errors shift a wavefront's phases."""

    @property
    def wavenumber(self) -> float: ...
    @property
    def phase_share(self) -> float: ...


@dataclass(frozen=True, eq=False)
class ChannelErrors:
    """For each element, its channel's phase lead, and its delay times the sound speed."""

    phases_rad: Floats
    lags_m: Floats

    def shifts_rad(self, wave: Wave) -> Floats:
        """(elements,): what they add to a wavefront's phases."""
        return np.asarray(wave.phase_share * self.phases_rad - wave.wavenumber * self.lags_m)


@dataclass(frozen=True)
class Channels:
    """Which channel errors a model has."""

    elements: int
    link_m: float
    """A typical link, which sets the scale of the lags."""
    phases: bool = False
    lags: bool = False
    cards: tuple[int, ...] = ()
    """The first element of each card but the first. A card's lag is from the card before it."""

    def with_cards(self, firsts: list[int]) -> "Channels":
        """With more cards."""
        return replace(self, cards=tuple(sorted({*self.cards, *firsts})))

    @cached_property
    def blocks(self) -> list[Block]:
        """Those that it has. Their prior weights hold the odds of having them at all."""
        blocks = []
        if self.phases:
            blocks.append(_block(PHASES, self.elements, _PHASE_SIGMAS_RAD, math.log(_PHASE_ODDS)))
        if self.lags:
            sigmas_m = tuple(self.link_m * each for each in _LAG_SIGMAS)
            blocks.append(_block(LAGS, self.elements, sigmas_m, math.log(_LAG_ODDS)))
        if self.cards:
            odds = math.log(_CARD_ODDS) + sum(
                math.log((1 + _CARD_MULTIPLE * (first % _CARD_MULTIPLE == 0)) / (2 * self.elements))
                for first in self.cards
            )
            sigmas_m = tuple(self.link_m * each for each in _CARD_SIGMAS)
            blocks.append(_block(CARDS, len(self.cards), sigmas_m, odds))
        return blocks

    def errors(self, parameters: Parameters) -> ChannelErrors:
        """At these parameters."""
        none = np.zeros(self.elements)
        lags_m = parameters[LAGS] if self.lags else none
        if self.cards:
            lags_m = lags_m + self._steps @ parameters[CARDS]
        return ChannelErrors(parameters[PHASES] if self.phases else none, lags_m)

    def fill(self, rows: Floats, layout: Layout, wave: Wave, scales: Floats) -> None:
        """Write the derivatives of `shifts_rad`, times `scales`, into (elements, size) rows."""
        if self.phases:
            np.fill_diagonal(rows[:, layout[PHASES]], wave.phase_share * scales)
        if self.lags:
            np.fill_diagonal(rows[:, layout[LAGS]], -wave.wavenumber * scales)
        if self.cards:
            rows[:, layout[CARDS]] = -wave.wavenumber * scales[:, None] * self._steps

    @cached_property
    def _steps(self) -> Floats:
        return np.greater_equal.outer(np.arange(self.elements), self.cards).astype(float)


def _block(name: str, size: int, spreads: tuple[float, ...], log_odds: float) -> Block:
    sigmas = np.outer(spreads, np.ones(size))
    weights = np.full(len(spreads), log_odds - math.log(len(spreads)))
    return Block(name, PriorFamily(0 * sigmas, sigmas, weights, broad=len(spreads) - 2), CHANNELS)
