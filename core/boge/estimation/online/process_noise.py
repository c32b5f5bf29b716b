"""What earlier sound still says, once the cable and its sources have had time to move."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.estimation.measurements.information_prior import InformationPrior
from boge.estimation.model.blocks import Layout, Parameters
from boge.estimation.model.sources import SOURCES, passing_drift
from boge.estimation.solve.gauss_newton import Hessian
from boge.estimation.solve.solution import Solution
from boge.typing import Floats

# The process noise, as the share of their prior sigma that the bends wander in a second.
_SLOWEST, _FIRST, _FASTEST = 3e-4, 0.02, 1.0
# Small errors that persist, such as a channel's phase, must not be averaged away for ever.
_MOST_KEPT = 0.95
# No bend wanders as if its prior sigma were above this, in radians.
_WIDEST_BEND = 0.3
# A source that is no longer heard is forgotten by letting it wander this many times as fast.
_GONE = 1e3
_RATE_MEMORY = 0.7


@dataclass(frozen=True)
class ProcessNoise:
    """How fast the cable bends: the share of its prior spread that it wanders in a second."""

    rate: float = _FIRST
    moved: float = 0.0
    expected: float = 0.0

    def revised(self, solution: Solution, elapsed_s: float) -> "ProcessNoise":
        """Faster if the last step moved further than this rate expects, and slower if less."""
        earlier = solution.problem.earlier
        if earlier is None:
            return self
        sigmas = _bend_sigmas(solution) * self.rate * math.sqrt(elapsed_s)
        bends = np.flatnonzero(sigmas)
        sigmas = sigmas[bends]
        rows = sigmas[:, None] * earlier.information[bends]
        pull = sigmas * earlier.gradient_at(solution.state.parameters)[bends]
        # The number of directions in which the step could be seen at all.
        seen = sigmas @ rows[np.arange(len(bends)), bends] - np.sum((rows @ solution.root) ** 2)
        moved = _RATE_MEMORY * self.moved + float(pull @ pull)
        expected = _RATE_MEMORY * self.expected + max(float(seen), 1e-9)
        change = float(np.clip(moved / expected, 0.7, 16.0)) ** 0.5
        rate = float(np.clip(self.rate * change, _SLOWEST, _FASTEST))
        return ProcessNoise(rate, moved / change**2, expected)


def carried(
    solution: Solution,
    noise: ProcessNoise,
    elapsed_s: float,
    later: Layout,
    sources: Sequence[int],
    fresh_share: float,
    looks: int = 1,
) -> InformationPrior:
    """The solution's sound as a likelihood for a later moment.

    `sources` gives the later sources' places among the solution's; any beyond those are new.
    The later moment brings this many `looks`, and `fresh_share` of their errors is new.
    """
    problem, linear, layout = solution.problem, solution.linear, solution.problem.layout
    sigmas = noise.rate * _bend_sigmas(solution)
    for block in layout.blocks.values():
        sigmas[layout[block.name]] += block.drift
    layout.part(sigmas, SOURCES)[:] += passing_drift(solution.state.sources, problem.cable.length_m)
    gone = [source not in sources for source in range(problem.model.sources)]
    for name in solution.state.parameters.of_sources(sources):
        layout.part(sigmas, name)[gone] *= _GONE
    sigmas *= math.sqrt(elapsed_s)

    # (H⁻¹ + S²)⁻¹ by Woodbury's identity, since H is singular.
    both = np.vstack([linear.sound_information, linear.sound_gradient])
    solved = Hessian(linear.sound_information, sigmas).times_root(both)
    both -= (solved @ solved.T)[:, :-1]

    # Errors that persist from look to look are not averaged: only the noise's share is kept.
    both *= min(_MOST_KEPT**looks, fresh_share)
    centre = solution.state.parameters.vector
    if list(sources) == list(range(problem.model.sources)):
        return InformationPrior(Parameters(later, centre), both[:-1], both[-1])
    # Each later parameter's place in the solution, counted from 1; those of a new source have 0.
    numbered = Parameters(layout, np.arange(1.0, layout.size + 1))
    places = later.parameters(numbered, **numbered.of_sources(sources)).vector.astype(int) - 1
    old = places >= 0
    information = both[np.ix_(places, places)] * np.outer(old, old)
    centred = Parameters(later, centre[places] * old)
    return InformationPrior(centred, information, both[-1, places] * old)


def _bend_sigmas(solution: Solution) -> Floats:
    """The prior sigmas of the parameters that flex, and zero for the others."""
    layout = solution.problem.layout
    flexing = [block.flexes & ~np.isnan(block.prior.means[0]) for block in layout.blocks.values()]
    return np.asarray(np.concatenate(flexing) * np.minimum(solution.prior.sigmas, _WIDEST_BEND))
