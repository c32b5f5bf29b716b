"""References that the sound contradicts."""

from collections.abc import Sequence

import numpy as np

from boge.paper.coarse import Candidate, from_pieces
from boge.paper.problem import PlaneProblem
from boge.typing import Floats

# A survey's error passes this many of its sigmas about once in 3,000.
_SIGMAS = 4.0
# What a spliced shape may be out by for itself, in links and as a share of the cable between two
# references. With a true survey, the swinging lake showed up to 0.6 %.
_LINKS, _SHARE = 0.15, 0.008
# Without the wrong one, the rest must meet the shape this many times more closely.
_CLEARLY = 3.0


def missed_reference(problem: PlaneProblem, shape: Candidate) -> int | None:
    """Which of the references is missed by most, if by more than its errors and the shape's."""
    misses = _misses(problem, shape)
    return int(misses.argmax()) if misses.max() > 1 else None


def wrong_reference(problem: PlaneProblem, candidates: Sequence[Candidate]) -> int | None:
    """The one element without whose reference the rest agree with the sub-arrays, if any."""
    spliced = next((each for each in candidates if each.pieces), None)
    if spliced is None or len(problem.references) < 5:
        # Three that are left could be met by some range, whichever was dropped.
        return None
    misses = _misses(problem, spliced)
    if misses.max() <= 1 or missed_reference(problem, candidates[0]) is None:
        return None
    left = {}
    for element in problem.references[np.argsort(-misses)[:3]].tolist():
        rest = problem.without_reference(element)
        images = from_pieces(rest, spliced.pieces, spliced.foreshortening)
        left[element] = _misses(rest, min(images, key=lambda image: image.cost)).max()
    wrong: int = min(left, key=left.__getitem__)
    return wrong if left[wrong] < min(1.0, misses.max() / _CLEARLY) else None


def _misses(problem: PlaneProblem, shape: Candidate) -> Floats:
    """Each reference's gap, over the largest that is to be expected."""
    span_m = np.diff(problem.along_m[problem.references]).max()
    own_m = max(_LINKS * problem.lengths_m.mean(), _SHARE * span_m)
    expected_m = np.hypot(_SIGMAS * problem.reference_sigma_m, own_m)
    return np.asarray(np.abs(shape.placement.gaps_m) / expected_m)
