"""Kernels that fit the link-angle model to a sub-array in its own frame.

The source lies along +x. The parameters are η and, fifth, the cable's mean angle to the source.
"""

import math
from typing import NamedTuple

import numpy as np

from boge.compiled import kernel
from boge.paper.link_kernels import link_angle, solve_in_place, within_bounds
from boge.typing import Floats

# A faint pull towards a straight cable, for stretches that no element hears.
_RIDGE = 1e-4


class Phases(NamedTuple):
    """What a sub-array hears."""

    abscissa: Floats
    lengths_rad: Floats
    """Each link's length times the wavenumber."""
    modulus: Floats
    """(elements,): of mean square 1, and 0 where an element is unusable."""
    angle: Floats


@kernel
def phase_misfit(parameters: Floats, phases: Phases, coherent: bool, system: Floats) -> float:
    """The weighted squared phase error, with its normal equations in the (6, 7) `system`.

    Errors between neighbours have few local minima and find the basin. `coherent` errors are
    from one common phase, the sixth parameter, and their minimum is the residual's own.
    """
    system[:] = 0.0
    gradient, row = np.ones(5), np.zeros(7)
    model = previous = misfit = 0.0
    gap, previous_modulus = 0, 0.0
    for m in range(len(phases.angle)):
        if m:
            angle = parameters[4] + link_angle(parameters, phases.abscissa[m - 1], gradient)
            model += phases.lengths_rad[m - 1] * math.cos(angle)
            slope = -phases.lengths_rad[m - 1] * math.sin(angle)
            for j in range(5):
                row[j] += slope * gradient[j]
        gap += 1
        if phases.modulus[m] == 0:
            continue
        error = phases.angle[m] - model - (parameters[5] if coherent else previous)
        weight = phases.modulus[m] * (1.0 if coherent else previous_modulus / (gap * gap))
        row[5] = 1.0 if coherent else 0.0
        row[6] = error - 2 * math.pi * np.rint(error / (2 * math.pi))
        misfit += weight * row[6] * row[6]
        for i in range(6):
            for j in range(7):
                system[i, j] += weight * row[i] * row[j]
        if not coherent:
            previous, previous_modulus, gap = phases.angle[m] - model, phases.modulus[m], 0
            row[:] = 0.0
    for j in range(3):
        misfit += _RIDGE * parameters[j] ** 2
        system[j, j] += _RIDGE
        system[j, 6] -= _RIDGE * parameters[j]
    return misfit


@kernel
def fit_phases(parameters: Floats, phases: Phases, coherent: bool, iterations: int) -> float:
    """Improve the six `parameters` in place by Levenberg-Marquardt, and return the misfit."""
    system, trial_system = np.zeros((6, 7)), np.zeros((6, 7))
    normal, trial = np.zeros((6, 6)), np.zeros(6)
    misfit = phase_misfit(parameters, phases, coherent, system)
    caution = 0.3
    for _ in range(iterations):
        for i in range(6):
            trial[i] = system[i, 6]
            for j in range(6):
                normal[i, j] = system[i, j]
            # The frequency is the least linear of the parameters, so it takes the shortest steps.
            normal[i, i] += caution * (4.0 if i == 3 else 1.0) * misfit + 1e-9
        solve_in_place(normal, trial)
        for i in range(6):
            trial[i] += parameters[i]
        if not within_bounds(trial):
            trial[3] = parameters[3]
        reached = phase_misfit(trial, phases, coherent, trial_system)
        if not (reached < misfit and within_bounds(trial)):
            caution *= 8
            continue
        settled = reached > 0.995 * misfit
        misfit, caution = reached, caution / 3
        system, trial_system = trial_system, system
        for i in range(6):
            parameters[i] = trial[i]
        if settled:
            break
    return misfit


@kernel
def fit_from_each(starts: Floats, phases: Phases, coherent: bool, iterations: int) -> Floats:
    """`fit_phases` on each row of `starts`: the misfits."""
    misfits = np.zeros(len(starts))
    for index in range(len(starts)):
        misfits[index] = fit_phases(starts[index], phases, coherent, iterations)
    return misfits
