"""The paper's benchmark by kind of shape: how much of the result the shapes' priors give."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from boge_tools.bench.baselines.comparison import calibrated
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.trials import open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.space import rmse_m

_KINDS = {
    "arc": shapes.arc,
    "arc and sinusoid": shapes.arc_sinusoid,
    "smooth, in neither family": shapes.smooth,
}
_LEVELS_DB = (-20, -10, 0)


def run(bench: Bench) -> Iterator[Table]:
    """Each kind of shape at the three levels for which the paper gives figures."""
    seeds = bench.seeds(30)
    rows: list[Row] = []
    for kind in _KINDS:
        for level_db in _LEVELS_DB:
            errors = bench.map(partial(_errors_m, kind, level_db), seeds, f"paper-priors: {kind}")
            joint, paper = np.mean(errors, axis=0)
            rows.append({"shape": kind, "SNR (dB)": level_db, "joint": joint, "paper": paper})
    note = (
        f"Mean RMSE in metres over {len(seeds)} trials of `boge.calibrate`: 20 elements, three "
        "exact references, 1000 snapshots at 750 Hz. Held trials count. The first two kinds are "
        "built into both methods, and the references fix an arc with no sound at all."
    )
    yield Table("The paper's benchmark, by kind of shape", "simulated", rows, note)


def _errors_m(kind: str, level_db: float, seed: int) -> tuple[float, ...]:
    trial = open_water(seed, _KINDS[kind], 20, frequency_hz=750.0, snr_db=level_db)
    fits = calibrated(trial, "joint"), calibrated(trial, "paper")
    return tuple(rmse_m(fit.positions_m, trial.positions_m) for fit in fits)
