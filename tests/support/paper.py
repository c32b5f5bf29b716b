"""Running the published method on simulated trials."""

import numpy as np

from boge.paper.calibration import run_boge
from boge.paper.problem import flat_problem
from boge.signal.subspace import signal_subspace


def _heard(trial, excluded, sources):
    usable = ~np.isin(np.arange(trial.array.elements), excluded)
    return signal_subspace(trial.snapshots * usable[:, None], sources)[0], usable


def problem_of(trial):
    signal, usable = _heard(trial, (), 1)
    return flat_problem(trial.array, signal, trial.frequency_hz, usable, trial.sector_deg)


def fit_of(*arguments, **options):
    return run_boge(*arguments, **options).fit


def run_paper(trial, function=fit_of, *, excluded=(), sources=1, **options):
    signal, usable = _heard(trial, excluded, sources)
    options = {"usable": usable, "sector_deg": trial.sector_deg, "seed": 0} | options
    return function(trial.array, signal, trial.frequency_hz, **options)


def true_points(trial, problem):
    """The true shape in the problem's plane."""
    return problem.plane.flatten(trial.positions_m) @ np.array([1, 1j])
