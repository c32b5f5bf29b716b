"""The joint method with and without BOGE's shapes among its starts."""

import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from boge.calibration import subspace_estimates
from boge.estimation.batch import BogeStart, calibrate_joint
from boge.estimation.measurements.survey import Survey
from boge.estimation.task import Task
from boge_tools.bench.accuracy.cases import CASES
from boge_tools.bench.accuracy.scoring import Score, score_fit
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.trials import Trial

_CASES = (
    *("paper-20db", "paper-10db", "paper+0db", "smooth-20", "sharp-20", "oblique"),
    *("sparse", "smooth-100", "near-238", "hanging-238"),
)
_STARTS: dict[str, BogeStart] = {"with": "always", "without": "never"}
# An error this many times the other's is not the same solution.
_CLEARLY = 1.5


def run(bench: Bench) -> Iterator[Table]:
    """Both ways on the same trials."""
    rows: list[Row] = []
    for name in _CASES:
        seeds = bench.seeds(min(CASES[name].trials, 100))
        results = bench.map(partial(_scores, name), seeds, f"paper-start: {name}")
        errors_m = np.array([[score.rmse_m for score in pair] for pair in results])
        wins = np.sum(_CLEARLY * errors_m < errors_m[:, ::-1], axis=0)
        for start, scores, won in zip(_STARTS, zip(*results, strict=True), wins, strict=True):
            heading: Row = {"case": CASES[name].title, "trials": len(seeds), "BOGE's start": start}
            rows.append({**heading, **_figures(scores), "better": won})
    note = (
        "The cases and columns are those of the accuracy suite, and each calibration is cold. "
        "Without BOGE, the joint method has only the starts that it finds for itself. `better` "
        f"counts trials in which the other way's error was over {_CLEARLY:g} times as large."
    )
    yield Table("The joint method with and without BOGE's start", "simulated", rows, note)


def _figures(scores: Sequence[Score]) -> Row:
    return {
        "mean RMSE (m)": np.mean([score.rmse_m for score in scores]),
        "worst (m)": max(score.rmse_m for score in scores),
        "held": sum(score.held for score in scores),
        "wrong": sum(score.confidently_wrong for score in scores),
        "median time (ms)": 1e3 * np.median([score.seconds for score in scores]),
    }


def _scores(name: str, seed: int) -> list[Score]:
    trial = CASES[name].trial(seed)
    return [_score(trial, boge_start) for boge_start in _STARTS.values()]


def _score(trial: Trial, boge_start: BogeStart) -> Score:
    began_s = time.perf_counter()
    task = Task(trial.array, Survey(trial.array.references), trial.sector_deg)
    subspaces = subspace_estimates(task, trial.snapshots, trial.frequency_hz)
    fit = calibrate_joint(task, subspaces, 0, boge_start)
    return score_fit(trial, fit, time.perf_counter() - began_s)
