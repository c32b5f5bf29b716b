"""The published method on 100 elements, with sub-arrays that overlap by 10 to 50 %."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from boge_tools.bench.baselines.comparison import calibrated, evaluate
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Table
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes

_PERCENTS = (10, 20, 30, 40, 50)
_OVERLAP, _RMSE, _BEARING = "overlap (%)", "mean RMSE (m)", "mean bearing error (°)"


def run(bench: Bench) -> Iterator[Table | Picture]:
    """One set of shapes at every overlap."""
    seeds = bench.seeds(50)
    by_overlap = np.array(bench.map(_trial, seeds, "paper-overlap")).transpose(1, 2, 0)
    rows = [
        {
            _OVERLAP: percent,
            _RMSE: float(rmse_m.mean()),
            "worst (m)": float(rmse_m.max()),
            _BEARING: float(bearing_deg.mean()),
            "held": int(held.sum()),
            "median time (ms)": 1000 * float(np.median(seconds)),
        }
        for percent, (rmse_m, bearing_deg, held, seconds) in zip(_PERCENTS, by_overlap, strict=True)
    ]
    yield Table(
        "Overlap of the sub-arrays",
        "simulated",
        rows,
        f'`method="paper"` on {len(seeds)} smooth shapes outside its model: 100 elements, three '
        "references, 1000 snapshots at 500 Hz and 0 dB. The paper reports bearing errors above 13° "
        "at 10 and 20 %, and 0.2 m at 30 %. Here the alignment also uses the direction to the "
        "source, which the sub-arrays share, so the overlap does not have to fix their rotation.",
    )
    yield Picture("errors", _figure(rows))


def _trial(seed: int) -> list[tuple[float, float, bool, float]]:
    trial = open_water(seed, shapes.smooth, 100)
    # Fills the cache of feasible curves, so that the first overlap is not charged for them.
    calibrated(trial, "paper")
    results = []
    for percent in _PERCENTS:
        began_s = time.perf_counter()
        fit = calibrated(trial, "paper", percent / 100)
        seconds = time.perf_counter() - began_s
        outcome = evaluate(trial, fit.positions_m)
        results.append((outcome.rmse_m, outcome.bearing_error_deg, fit.status == "held", seconds))
    return results


def _figure(rows: Sequence[dict[str, float]]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, column in zip(figure.subplots(1, 2), (_RMSE, _BEARING), strict=True):
        values = [row[column] for row in rows]
        axes.plot(_PERCENTS, values, "o-")
        axes.set(xlabel=_OVERLAP, ylabel=column, xticks=_PERCENTS, ylim=(0, 1.2 * max(values)))
        axes.grid(alpha=0.3)
    figure.suptitle("The published method on 100 elements (simulated)")
    return figure
