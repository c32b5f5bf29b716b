"""Bayesian optimisation beside a dense search of the same feasible curves."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from boge.paper.phase1.bayesian_optimisation import candidates, minimise
from boge.paper.phase1.search import Search, search_curves
from boge.paper.problem import flat_problem, lifted
from boge.signal.subspace import signal_subspace
from boge.typing import Floats
from boge_tools.bench.baselines.comparison import tone_hz
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Row, Table
from boge_tools.bench.trials import Trial, open_water, paper_benchmark
from boge_tools.simulator import shapes
from boge_tools.simulator.space import rmse_m

_SCENES: dict[str, Callable[[int], Trial]] = {
    "the benchmark, 0 dB": paper_benchmark,
    "the benchmark, -20 dB": partial(paper_benchmark, snr_db=-20),
    "40 elements": partial(open_water, draw=shapes.arc_sinusoid, elements=40),
    "100 elements": partial(open_water, draw=shapes.arc_sinusoid, elements=100),
}
_COLUMNS = ("mean evaluations", "mean time (ms)", "mean RMSE (m)")
# A residual this much above the other search's is another basin's.
_MISSED = 1e-3


def _dense(
    objective: Callable[[float], float],
    length_scale: float,
    witnesses: Floats,
    _: np.random.Generator,
) -> float:
    """Evaluate every point that Bayesian optimisation may choose from."""
    return float(min([*witnesses, *candidates(length_scale)], key=objective))


_SEARCHES: dict[str, Search] = {"Bayesian optimisation": minimise, "dense": _dense}


def run(bench: Bench) -> Iterator[Table | Picture]:
    """Both searches on the same trials."""
    seeds = bench.seeds(100)
    rows: list[Row] = []
    for scene in _SCENES:
        results = np.array(bench.map(partial(_trial, scene), seeds, f"paper-search: {scene}"))
        residuals = results[..., -1]
        missed = (residuals > residuals.min(axis=1, keepdims=True) + _MISSED).sum(axis=0)
        for name, means, misses in zip(_SEARCHES, results.mean(axis=0), missed, strict=True):
            figures = dict(zip(_COLUMNS, means[:-1], strict=True))
            rows.append({"scene": scene, "search": name, **figures, "missed": misses})
    yield Table(
        "Bayesian optimisation beside a dense search",
        "simulated",
        rows,
        f"Phase I on the whole array's curves, {len(seeds)} trials a scene, with shapes that the "
        "model can take. The dense search evaluates the whole grid on which expected improvement "
        "is maximised; both end with the same local polish. Times leave out tracing the curves. "
        "`missed` counts trials in which the other search found a better basin.",
    )
    yield Picture("searches", _figure(rows))


def _trial(scene: str, seed: int) -> list[tuple[float, ...]]:
    """For each search, the values of `_COLUMNS` and then the least residual."""
    trial = _SCENES[scene](seed)
    signal, usable = signal_subspace(trial.snapshots, 1)[0], np.ones(trial.array.elements, bool)
    problem = flat_problem(trial.array, signal, tone_hz(trial), usable, trial.sector_deg)
    # Traces the curves and loads the kernels, so that neither search is charged for it.
    search_curves(problem, np.random.default_rng(seed))
    results: list[tuple[float, ...]] = []
    for search in _SEARCHES.values():
        began_s = time.perf_counter()
        optima = search_curves(problem, np.random.default_rng(seed), search)
        elapsed_ms = 1000 * (time.perf_counter() - began_s)
        error_m = rmse_m(lifted(trial.array, problem, optima[0].points_m), trial.positions_m)
        evaluations = sum(optimum.evaluations for optimum in optima)
        results.append((evaluations, elapsed_ms, error_m, optima[0].residual))
    return results


def _figure(rows: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, column in zip(figure.subplots(1, 3, sharey=True), _COLUMNS, strict=True):
        for offset, name in zip((-0.2, 0.2), _SEARCHES, strict=True):
            values = np.array([row[column] for row in rows if row["search"] == name], float)
            bars = axes.barh(np.arange(len(_SCENES)) + offset, values, 0.4, label=name)
            axes.bar_label(
                bars,
                [f"{value:.3g}" if value < 1000 else f"{value:.0f}" for value in values],
                padding=2,
            )
        axes.set(xlabel=column, yticks=range(len(_SCENES)), yticklabels=list(_SCENES))
        axes.margins(x=0.3)
    figure.axes[0].invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Two searches of the same curves (simulated)")
    return figure
