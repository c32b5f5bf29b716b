"""BOGE on sub-arrays: with and without borrowed anchors, and through the pipeline."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from boge.paper.calibration import run_boge
from boge.signal.subspace import signal_subspace
from boge_tools.bench.baselines.comparison import tone_hz
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.tracking.measures import SETTLING_S, between
from boge_tools.bench.tracking.rows import follow
from boge_tools.bench.trials import Trial, open_water
from boge_tools.simulator import shapes
from boge_tools.simulator.scenarios import LAKE_BUOYS, named_scenario
from boge_tools.simulator.space import rmse_m

_LONG = partial(open_water, draw=shapes.smooth, elements=238, references=LAKE_BUOYS)
_CASES: dict[str, Callable[[int], Trial]] = {
    "100 elements, 3 references": partial(open_water, draw=shapes.smooth, elements=100),
    "the same at -10 dB": partial(open_water, draw=shapes.smooth, elements=100, snr_db=-10),
    "238 elements, 10 references": _LONG,
    "the same, source at 800 m": partial(_LONG, range_m=800.0),
}
_WAYS = {"curves through anchors": True, "free fit": False}
_COLUMNS = ("mean RMSE (m)", "share held", "mean evaluations", "mean CPU time (ms)")
_SCENE_S = 40.0


def run(bench: Bench) -> Iterator[Table]:
    """Both ways on the same trials, then the lake with `method = "paper"`."""
    seeds = bench.seeds(20)
    rows: list[Row] = []
    for case in _CASES:
        results = np.mean(bench.map(partial(_trial, case), seeds, f"paper-subarrays: {case}"), 0)
        rows += [
            {"case": case, "Phase I": way, **dict(zip(_COLUMNS, means, strict=True))}
            for way, means in zip(_WAYS, results, strict=True)
        ]
    note = (
        f"{len(seeds)} smooth shapes outside the paper's model; 1000 snapshots at 500 Hz, and 0 dB "
        "unless stated. Only the sub-arrays with fewer than three references differ. Evaluations "
        "are those along the curves and in Phase II."
    )
    yield Table("Phase I on sub-arrays", "simulated", rows, note)
    lakes = bench.map(_lake, seeds[:3], "paper-subarrays: the lake")
    note = f"Through the pipeline, from {SETTLING_S:g} to {_SCENE_S:g} s."
    yield Table('The lake with `method = "paper"`', "simulated", list(lakes), note)


def _trial(case: str, seed: int) -> list[tuple[float, ...]]:
    trial = _CASES[case](seed)
    boge = partial(
        run_boge,
        trial.array,
        signal_subspace(trial.snapshots, 1)[0],
        tone_hz(trial),
        usable=np.ones(trial.array.elements, bool),
        sector_deg=trial.sector_deg,
        seed=0,
        whole=False,
    )
    # Loads the kernels and fills the caches, so that neither way is charged for it.
    boge()
    results: list[tuple[float, ...]] = []
    for anchors in _WAYS.values():
        began_s = time.process_time()
        result = boge(anchors=anchors)
        elapsed_ms = 1000 * (time.process_time() - began_s)
        error_m = rmse_m(result.fit.positions_m, trial.positions_m)
        results.append((error_m, result.fit.status == "held", result.evaluations, elapsed_ms))
    return results


def _lake(seed: int) -> Row:
    rows = between(follow(named_scenario("lake", seed), _SCENE_S, "paper"), SETTLING_S)
    return {
        "seed": seed,
        "mean RMSE (m)": np.mean([row.rmse_m for row in rows]),
        "median error / sigma": np.median([row.rmse_m / row.sigma_m for row in rows]),
        "share calibrated": np.mean([row.geometry["status"] == "calibrated" for row in rows]),
    }
