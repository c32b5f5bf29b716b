"""Whether a solution's whole turns and sides rest on more than its references can check."""

import numpy as np

from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.corners import sharp_joints
from boge.estimation.model.sources import BY_POSITION, ODD_SLOWNESS, SLOWNESS
from boge.estimation.solve.solution import Solution
from boge.typing import Mask

# A link is tried at these turns from where it lies.
_TURNS_RAD = np.radians(np.arange(-100.0, 100.5, 1.0))
# An alias costs each wavefront less than this in χ², or than the grid of turns explains.
_ALIAS_CHI2, _GRID_RAD = 9.0, 0.1


def objection_to_turns(solution: Solution) -> str:
    """Why another unwrapping may be the true one. Empty if the sound or the references tell.

    Where a link has an alias, a corner before it can gain or lose a wavelength on every later
    link, unseen. Each span between references checks about one such corner.
    """
    cable, survey = solution.problem.cable, solution.problem.survey
    trusted = len(survey.references) - len(survey.doubted)
    if not isinstance(cable.bending, PlanarBending):
        return ""
    joints = sharp_joints(cable, solution.state.positions_m)
    odd = len(joints) and abs(solution.state.sources[0, SLOWNESS]) > ODD_SLOWNESS
    excused = (survey.doubted and trusted < 3) or (len(joints) and cable.lenient) or odd
    if not excused and len(joints) <= trusted:
        return ""
    aliased = _aliased_links(solution, cable.bending)
    corners = np.count_nonzero(aliased[joints] | aliased[joints - 1])
    if corners > trusted:
        return (
            f"the cable has {corners} corners between links of over half a wavelength, and "
            "the references cannot settle the whole turns; a second tone or broadband sound would"
        )
    if excused and aliased.mean() > 0.5:
        return (
            "the sound and the references disagree, and with links of over half a wavelength "
            "an unseen corner may be the cause; a second tone or broadband sound would tell"
        )
    strained = survey.doubted or cable.lenient
    if strained and len(joints) > trusted and solution.problem.model.sources == 1:
        return (
            "the sound and the references disagree, and on a cable with so many corners a link may "
            "lie on the other side of the line of sight; a source on another bearing would tell"
        )
    return ""


def _aliased_links(solution: Solution, bending: PlanarBending) -> Mask:
    """The links that could point another way, with other whole turns and the same phases."""
    state, plane = solution.state, bending.axes[:2].T @ [1, 1j]
    moves = np.outer(np.diff(state.offsets_m, axis=0) @ plane, np.exp(1j * _TURNS_RAD) - 1)
    chi2, slipped = np.zeros(moves.shape), np.zeros(moves.shape, dtype=bool)
    for each in solution.problem.observations:
        front, sight = each.front, state.paths[each.sources[0]][1:, BY_POSITION] @ plane
        changes = front.wavenumber * (moves * sight.conj()[:, None]).real
        turns = np.rint(changes / (2 * np.pi)) * (front.leads_m is None)
        variance = 2 * front.noise_rad**2 * np.min(each.inflation) + _GRID_RAD**2 / _ALIAS_CHI2
        chi2 += (changes - 2 * np.pi * turns) ** 2 / variance
        slipped |= turns != 0
    matched = chi2 < _ALIAS_CHI2 + len(solution.problem.observations)
    return np.asarray((matched & slipped).any(axis=1))
