"""Cold-start calibrations of freshly drawn shapes, beside their targets and the bound."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from boge_tools.bench.accuracy.cases import CASES, STRESSES, TARGETS, Case
from boge_tools.bench.accuracy.scoring import CONFIDENTLY_WRONG, Score, score_case
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Row, Table

_HONEST = (0.67, 1.5)
_GROUPS = {
    "the paper's benchmark": [name for name in TARGETS if name.startswith("paper")],
    "the other targets": [name for name in TARGETS if not name.startswith("paper")],
    "the harder scenes": list(STRESSES),
    "all": list(CASES),
}
_METHOD = (
    "Unless stated: 1 m links; the first, middle and last elements as references; links and "
    "references exact; 1000 snapshots at 500 Hz and 0 dB; a far source within 35° of broadside; "
    "a 120° sector. Held trials count towards the RMSE. `error / sigma` is the median over the "
    "trials of the RMSE over the rms `sigma_m`. `wrong` counts trials called calibrated with that "
    f"ratio above {CONFIDENTLY_WRONG:g}. The paper states no frequency or snapshot count for its "
    "benchmark, so 750 Hz and 1000 are assumed. Half its shapes are pure arcs, which exact "
    "references fix by themselves."
)


def run(bench: Bench) -> Iterator[Table | Picture]:
    """Every case that its data allow."""
    scores = {
        name: bench.map(
            partial(score_case, name, data_dir=bench.data_dir),
            bench.seeds(case.trials),
            f"accuracy: {name}",
        )
        for name, case in CASES.items()
        if not case.missing(bench.data_dir)
    }

    def rows(cases: dict[str, Case], measured: bool) -> list[Row]:
        return [
            _row(case, scores[name])
            if name in scores
            else {"case": case.title, "skipped": case.missing(bench.data_dir)}
            for name, case in cases.items()
            if case.measured == measured
        ]

    yield Table("Accuracy against the targets", "simulated", rows(TARGETS, False), _METHOD)
    yield Table(
        "Harder scenes",
        "simulated",
        rows(STRESSES, False),
        "These have no target. The error should match `sigma_m`, or the result be held.",
    )
    yield Table(
        "Outside recordings",
        "measured",
        rows(CASES, True),
        "The room's echoes and microphones are real; its bend and noise are added. The towed "
        "array has no surveyed shape, so its result should be held or have a large sigma.",
    )
    yield Table(
        "Actual over stated error",
        "simulated",
        [_honesty(title, names, scores) for title, names in _GROUPS.items()],
        "Over all the simulated trials that were called calibrated. The median should be from "
        f"{_HONEST[0]:g} to {_HONEST[1]:g}.",
    )
    yield Picture("sigma", _error_against_sigma(scores))


def _row(case: Case, scores: Sequence[Score]) -> Row:
    rmse_m = [score.rmse_m for score in scores]
    stated: Row = {
        "least sigma (m)": min(score.sigma_m for score in scores),
        "held": sum(score.held for score in scores),
    }
    if not case.has_truth:
        return {"case": case.title, "trials": len(scores), **stated}
    average_m = float(np.median(rmse_m) if case.average == "median" else np.mean(rmse_m))
    bearings_deg = [score.bearing_error_deg for score in scores if not score.held]
    target: Row = {}
    if case.target_m is not None:
        target = {"target (m)": case.target_m, "met": average_m <= case.target_m}
    return {
        "case": case.title + (" (median)" if case.average == "median" else ""),
        "trials": len(scores),
        "RMSE (m)": average_m,
        **target,
        "worst (m)": max(rmse_m),
        "bound (m)": np.mean([score.bound_m for score in scores]),
        "error / sigma": np.median([score.error_over_sigma for score in scores]),
        "held": stated["held"],
        "wrong": sum(score.confidently_wrong for score in scores),
        "median bearing error (°)": np.median(bearings_deg) if bearings_deg else None,
        "median time (ms)": 1000 * np.median([score.seconds for score in scores]),
    }


def _honesty(title: str, names: Sequence[str], scores: dict[str, list[Score]]) -> Row:
    simulated = (scores.get(name, []) for name in names if not CASES[name].measured)
    ratios = [each.error_over_sigma for trials in simulated for each in trials if not each.held]
    middle, high = np.percentile(ratios or [np.nan], [50, 95])
    return {
        "cases": title,
        "trials": len(ratios),
        "median": middle,
        "met": _HONEST[0] <= middle <= _HONEST[1],
        "p95": high,
        "wrong": sum(ratio > CONFIDENTLY_WRONG for ratio in ratios),
    }


def _error_against_sigma(scores: dict[str, list[Score]]) -> Figure:
    figure = Figure(figsize=(6.5, 6), layout="constrained")
    axes = figure.subplots()
    groups: dict[str, list[Score]] = {}
    for name, trials in scores.items():
        for score in trials if CASES[name].has_truth else ():
            origin = "measured, with an added bend" if CASES[name].measured else "simulated"
            groups.setdefault(f"{origin}, held" if score.held else origin, []).append(score)
    for label, group in groups.items():
        axes.loglog([s.sigma_m for s in group], [s.rmse_m for s in group], ".", ms=4, label=label)
    span = np.array(axes.get_xlim())
    axes.plot(span, span, "k", lw=1, label="error = sigma")
    axes.plot(span, CONFIDENTLY_WRONG * span, "k:", lw=1, label=f"{CONFIDENTLY_WRONG:g} × sigma")
    axes.set(xlabel="rms sigma_m (m)", ylabel="RMSE (m)", title="Actual against stated error")
    axes.legend()
    return figure
