"""Unattended scenes through the whole pipeline: moving sources, moving cables, bad channels."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from boge_service.config import config_from_dict
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Row, Table
from boge_tools.bench.tracking.beams import Uncalibrated, sharpness
from boge_tools.bench.tracking.measures import MEASURES, SETTLING_S, Measure, Rows, between
from boge_tools.bench.tracking.rows import Body, follow
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation

_TRIALS = 3
History = list[tuple[float, float, float]]
"""Time, RMSE and rms sigma at each row."""


def run(bench: Bench) -> Iterator[Table | Picture]:
    """Each scenario from several seeds, then the demo's rows with and without calibration."""
    seeds = bench.seeds(_TRIALS)
    scenes = [(name, seed) for name in MEASURES for seed in seeds]
    results = dict(zip(scenes, bench.map(_run, scenes, "tracking: scenes"), strict=True))
    runs = {name: [results[name, seed] for seed in seeds] for name in MEASURES}
    yield Table(
        "Unattended scenes",
        "simulated",
        [
            _row(name, measures)
            for name, trials in runs.items()
            for measures in zip(*(measures for measures, _ in trials), strict=True)
        ],
        f"`boge simulate --list` describes the scenes. Figures are from {SETTLING_S:g} s on unless "
        "stated, against the truth at each row's `end_sample`. A limit is met only if every trial "
        "keeps it. The straight line joins the true ends of the cable.",
    )
    yield Picture("errors", _histories({name: trials[0][1] for name, trials in runs.items()}))
    with bench.step("tracking: the demo, uncalibrated"):
        yield from _demo(bench.seed)


def _run(scene: tuple[str, int]) -> tuple[list[Measure], History]:
    name, seed = scene
    scenario = named_scenario(name, seed)
    rows = follow(scenario)
    history = [(row.time_s, row.rmse_m, row.sigma_m) for row in rows]
    return list(MEASURES[name](scenario, rows)), history


def _row(name: str, trials: Sequence[Measure]) -> Row:
    values, limit = [measure.value for measure in trials], trials[0].at_most
    return {
        "scene": name,
        "measure": trials[0].name,
        "trials": len(trials),
        "mean": np.mean(values),
        "least": np.min(values),
        "most": np.max(values),
        "limit": limit,
        "met": None if limit is None else all(measure.met for measure in trials),
    }


def _demo(seed: int) -> Iterator[Table | Picture]:
    scenario = named_scenario("current", seed)
    scored = follow(scenario)
    plain = Uncalibrated(config_from_dict(scenario.config()), scenario)
    records = {
        "uncalibrated": [row for m in Simulation(scenario).messages() for row in plain.feed(m)],
        "calibrated": [row.row for row in scored],
    }
    settled = len(between(scored, SETTLING_S))
    yield Table(
        "The demo's bearing rows",
        "simulated",
        [{"rows": name, **sharpness(rows[-settled:])} for name, rows in records.items()],
        "Uncalibrated rows use the shape that the moorings alone imply, focused at the true "
        "range. The width is that of all bearings within 3 dB of the peak, and is never much "
        f"under the rows' step of {scored[0].row['step_deg']:g}°. The floor is a row's median.",
    )
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    for axes, (name, rows) in zip(figure.subplots(1, 2), records.items(), strict=True):
        _draw_record(axes, rows[-len(scored) :], scored)
        axes.set_title(f"Simulated current, {name}")
    figure.colorbar(figure.axes[-1].images[0], ax=figure.axes, label="conventional beam (dB)")
    yield Picture("current", figure)


def _draw_record(axes: Axes, rows: Sequence[Body], scored: Rows) -> None:
    levels = np.array([row["conventional_db"] for row in rows])
    bearings = scored[0].bearings_deg - 360.0
    extent = (bearings[0], bearings[-1], scored[0].time_s, scored[-1].time_s)
    relative = levels - levels.max(axis=1, keepdims=True)
    axes.imshow(relative, origin="lower", aspect="auto", extent=extent, vmin=-25, vmax=0)
    axes.set(xlabel="bearing from north (°)", ylabel="time (s)", xlim=(-45, 15))


def _histories(histories: dict[str, History]) -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    for index, (name, history) in enumerate(histories.items()):
        axes = figure.add_subplot(3, 4, index + 1)
        times, errors, sigmas = np.transpose(history)
        axes.semilogy(times, errors, label="RMSE")
        axes.semilogy(times, sigmas, label="rms sigma_m")
        axes.set(title=name, ylim=(0.003, 10))
    figure.legend(handles=figure.axes[0].lines, loc="outside upper right", ncols=2)
    figure.supxlabel("time in the simulated scene (s)")
    figure.supylabel("the geometry that each row used (m)")
    return figure
