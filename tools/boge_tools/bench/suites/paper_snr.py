"""The paper's benchmark from -20 to 20 dB: both methods, its baselines and the bound."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from boge_tools.bench.accuracy.scoring import bound_m
from boge_tools.bench.baselines.comparison import METHODS, Outcome, evaluate
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Table
from boge_tools.bench.trials import paper_benchmark

_LEVELS_DB = range(-20, 21, 5)
_PUBLISHED_M = {-20: 0.0737, -10: 0.0145, 0: 0.00341}
_SNR, _BOUND, _PUBLISHED = "SNR (dB)", "Cramér-Rao bound", "BOGE's published figure"

_METHOD = (
    "20 elements, half arcs and half arcs with a sinusoid; {trials} trials a point. The paper "
    "states no frequency or snapshot count, so 750 Hz and 1000 are assumed. A held result counts, "
    "with the shape that it holds. `uncalibrated` runs straight between the references. The bound "
    "is for a free shape, so a method whose model fits these shapes can pass it: exact references "
    "fix a pure arc by themselves. ASMLM, WORKS and "
    "AS-TDE are written from the paper's descriptions and are not the authors' code. WORKS hears "
    "four lines and AS-TDE four from each of two sources of known bearing, every line at the "
    "stated SNR; the others hear one. DAS-SC is not rebuilt: the paper reports 4.095 m for it on "
    "the measured SWellEx-96 data."
)


def run(bench: Bench) -> Iterator[Table | Picture]:
    """One set of shapes at every level."""
    seeds = bench.seeds(200)
    shapes, bearings = [], []
    for snr_db in _LEVELS_DB:
        results = bench.map(partial(_trial, snr_db), seeds, f"paper-snr: {snr_db} dB")
        by_method = {name: [outcomes[name] for outcomes, _ in results] for name in METHODS}
        shapes.append(
            {_SNR: snr_db}
            | {name: float(np.mean([o.rmse_m for o in each])) for name, each in by_method.items()}
            | {_BOUND: float(np.mean([bound for _, bound in results]))}
            | {_PUBLISHED: _PUBLISHED_M.get(snr_db, np.nan)}
        )
        bearings.append(
            {_SNR: snr_db}
            | {
                name: float(np.mean([outcome.bearing_error_deg for outcome in each]))
                for name, each in by_method.items()
            }
        )
    yield Table("Mean RMSE (m) against SNR", "simulated", shapes, _METHOD.format(trials=len(seeds)))
    yield Table(
        "Mean bearing error (°) against SNR",
        "simulated",
        bearings,
        "The same trials. Each bearing is the MUSIC peak of the one tone, on that method's shape.",
    )
    yield Picture("errors", _figure(shapes, bearings))


def _trial(snr_db: float, seed: int) -> tuple[dict[str, Outcome], float]:
    trial, rng = paper_benchmark(seed, snr_db), np.random.default_rng([seed, 1])
    outcomes = {name: evaluate(trial, method(trial, rng)) for name, method in METHODS.items()}
    return outcomes, bound_m(trial)


def _figure(shapes: Sequence[dict[str, float]], bearings: Sequence[dict[str, float]]) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    panels = ((left, shapes, "mean RMSE (m)"), (right, bearings, "mean bearing error (°)"))
    for axes, rows, label in panels:
        for name in METHODS:
            style = "o-" if name in ("paper", "joint") else ".--"
            axes.semilogy(_LEVELS_DB, [row[name] for row in rows], style, label=name)
        axes.set(xlabel="SNR per element and snapshot (dB)", ylabel=label)
        axes.grid(alpha=0.3)
    left.semilogy(_LEVELS_DB, [row[_BOUND] for row in shapes], "k:", label=f"{_BOUND}, free shape")
    left.semilogy(list(_PUBLISHED_M), list(_PUBLISHED_M.values()), "k*", ms=9, label=_PUBLISHED)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("The paper's benchmark (simulated; baselines rebuilt from its descriptions)")
    return figure
