"""The paper's example shapes: 40 elements in a level plane, and 100 in a tilted one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import boge
from boge.array import reference_table
from boge.conventions import sector_span
from boge.typing import Floats
from boge_tools.bench.baselines.comparison import METHODS, Outcome, evaluate, tone_hz
from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Picture, Row, Table
from boge_tools.bench.trials import Trial, open_water
from boge_tools.simulator import shapes

_LEVEL = {"circular arc": (shapes.arc, 40), "sinusoid": (shapes.sinusoid, 40)}
_TILTED = {
    "rolled catenary": (shapes.rolled_catenary, 100),
    "tilted sinusoid": (shapes.tilted_sinusoid, 100),
}
_STYLES: dict[str, dict[str, Any]] = {
    "true": {"color": "0.75", "lw": 5},
    "paper": {"color": "C0", "ls": "--"},
    "joint": {"color": "C1", "ls": ":"},
    "uncalibrated": {"color": "C5", "lw": 0.8},
}
_COMPARED = ("paper", "joint", "uncalibrated")


def run(bench: Bench) -> Iterator[Table | Picture]:
    """Many draws of each kind for the table, and the first of them for the pictures."""
    seeds = bench.seeds(30)
    rows: list[Row] = []
    for kind, (_, elements) in (_LEVEL | _TILTED).items():
        results = bench.map(partial(_outcomes, kind), seeds, f"paper-shapes: {kind}")
        rows += [
            {
                "shape": kind,
                "elements": elements,
                "method": name,
                "mean RMSE (m)": np.mean([each[name].rmse_m for each in results]),
                "worst (m)": max(each[name].rmse_m for each in results),
                "mean bearing error (°)": np.mean([r[name].bearing_error_deg for r in results]),
            }
            for name in _COMPARED
        ]
    note = (
        f"{len(seeds)} draws of each; three exact references; 1000 snapshots at 500 Hz and 0 dB. "
        "The references alone fix a pure arc, so there the sound has only to confirm it."
    )
    yield Table("The paper's shapes", "simulated", rows, note)
    yield Picture("2d", _level_figure(bench.seed))
    yield Picture("3d", _tilted_figure(bench.seed))


def _estimates(kind: str, seed: int) -> tuple[Trial, dict[str, Floats]]:
    trial, rng = open_water(seed, *(_LEVEL | _TILTED)[kind]), np.random.default_rng(seed)
    return trial, {name: METHODS[name](trial, rng) for name in _COMPARED}


def _outcomes(kind: str, seed: int) -> dict[str, Outcome]:
    trial, estimates = _estimates(kind, seed)
    return {name: evaluate(trial, positions) for name, positions in estimates.items()}


def _level_figure(seed: int) -> Figure:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    for kind, (plan, spectrum) in zip(_LEVEL, figure.subplots(2, 2), strict=True):
        trial, estimates = _estimates(kind, seed)
        _draw_shapes(plan, trial, estimates, dimensions=2)
        plan.set(title=kind, xlabel="along the chord (m)", ylabel="across (m)")
        start, width = sector_span(trial.sector_deg)
        bearings = start + np.linspace(0, width, 2401)
        for name, positions in ({"true": trial.positions_m} | estimates).items():
            levels = boge.music(trial.snapshots, positions, tone_hz(trial), bearings)
            spectrum.plot(bearings - start - width / 2, levels, **_STYLES[name])
        spectrum.set(xlabel="bearing from broadside (°)", ylabel="MUSIC (dB)")
    return _captioned(figure, "40 elements (simulated)")


def _tilted_figure(seed: int) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    for kind, axes in zip(
        _TILTED, figure.subplots(1, 2, subplot_kw={"projection": "3d"}), strict=True
    ):
        _draw_shapes(axes, *_estimates(kind, seed), dimensions=3)
        axes.set(title=kind, xlabel="along (m)", ylabel="across (m)", zlabel="up (m)")
        axes.set_box_aspect((2, 1, 1), zoom=0.95)
        axes.locator_params(nbins=4)
    return _captioned(figure, "100 elements (simulated)")


def _draw_shapes(axes: Axes, trial: Trial, estimates: dict[str, Floats], dimensions: int) -> None:
    """The shapes, turned about the vertical so that the true chord lies along x."""
    chord = trial.positions_m[-1] - trial.positions_m[0]
    turn_deg = -np.degrees(np.arctan2(chord[1], chord[0]))

    def coordinates(positions_m: Floats) -> Floats:
        turned = shapes.turned(positions_m - trial.positions_m[0], np.eye(3)[2], turn_deg)
        return turned.T[:dimensions]

    for name, positions in ({"true": trial.positions_m} | estimates).items():
        axes.plot(*coordinates(positions), label=name, **_STYLES[name])
    axes.plot(*coordinates(reference_table(trial.array.references)[1]), "k^", label="references")


def _captioned(figure: Figure, title: str) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(title)
    return figure
