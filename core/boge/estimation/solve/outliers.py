"""References, or link lengths, that contradict the rest."""

import math
from dataclasses import replace

import numpy as np

from boge.estimation.model.cable import LENIENT_TOLERANCE
from boge.estimation.model.priors import NUISANCE
from boge.estimation.model.sources import SLOWNESS
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task

# In log probability: that a reference is wrong by about the distance found, and roughly what losing
# its weight costs a fit.
_BLUNDER, _LOST_WEIGHT = math.log(0.003), -20.0
_STRETCHED = math.log(0.02)
# A reference is worth a second fit once the rest put it this far off, in χ².
_SUSPECT = 16.0
_MOST_SUSPECTS = 3
_ODD_SLOWNESS = 0.025


def blunder_log_weight(solution: Solution, tempering: float) -> float:
    """The log prior probability that the solution's doubted references, or links, are wrong."""
    survey, total = solution.problem.survey, tempering * _STRETCHED * solution.problem.cable.lenient
    for reference in survey.references:
        if reference.element in survey.doubted:
            # Blunders come in all sizes, though the fit allowed for a large one.
            distance = math.dist(reference.position_m, solution.positions_m[reference.element])
            smaller = float(np.clip(reference.sigma_m / max(distance, 1e-9), 1.0, 20.0))
            total += 3 * math.log(smaller) + tempering * _BLUNDER + (tempering - 1) * _LOST_WEIGHT
    return total


def outlier_hypotheses(task: Task, solution: Solution) -> list[Task]:
    """Other tasks to try if the solution strains its references: one is wrong, or the links are."""
    survey, length_m = solution.problem.survey, task.cable.length_m
    elements = suspects(solution, task.tempering)
    tasks = [replace(task, survey=survey.doubting(each, length_m)) for each in elements]
    tight = np.median(task.array.link_tolerance) < LENIENT_TOLERANCE / 2
    return (
        [*tasks, replace(task, lenient=True)] if tasks and tight and not survey.doubted else tasks
    )


def suspects(solution: Solution, tempering: float) -> list[int]:
    """The elements whose references disagree most with a fit to everything else."""
    survey = solution.problem.survey
    count = len(survey.references)
    if count - len(survey.doubted) < 3:
        return []
    if np.abs(solution.state.sources[:, SLOWNESS]).max() > _ODD_SLOWNESS:
        # An odd sound speed may be the fit's way of obeying a wrong reference.
        broad = solution.problem.layout.broad[NUISANCE]
        solution = replace(solution, members={**solution.members, NUISANCE: broad})
    references = solution.problem.references
    rows = references.rows(solution.state, solution.linear.derivatives)
    spread = (rows @ solution.root).reshape(count, 3, -1)
    free = (1 + 1e-7) * np.eye(3) - spread @ spread.transpose(0, 2, 1)
    # At the exact optimum, since a tight reference magnifies what the solver has left.
    settled = references.residual(solution.state) - rows @ solution.last_step
    residuals = settled.reshape(count, 3, 1)
    chi2 = np.abs(residuals * np.linalg.solve(free, residuals)).sum(axis=(1, 2))
    elements = survey.table[0]
    worst = np.argsort(-chi2)[:_MOST_SUSPECTS]
    return [
        int(elements[index])
        for index in worst
        if chi2[index] > max(tempering * _SUSPECT, 0.3 * chi2.max())
        and elements[index] not in survey.doubted
    ]
