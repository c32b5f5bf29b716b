"""The methods that the paper compares, each given its sources, under one evaluator."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.random import Generator

import boge
from boge.conventions import sector_span
from boge.geometry.nominal import nominal_shape
from boge.signal.subspace import signal_subspace
from boge.typing import Complexes, Floats
from boge_tools.bench.baselines.as_tde import as_tde
from boge_tools.bench.baselines.asmlm import asmlm
from boge_tools.bench.baselines.objective import noise_residual
from boge_tools.bench.baselines.works import works
from boge_tools.bench.trials import Trial
from boge_tools.simulator.snapshots import snapshots
from boge_tools.simulator.space import off_bearing_deg, rmse_m

# The lines of a baseline's source, as fractions of the trial's tone.
_LINES = np.array([0.45, 0.62, 0.83, 1.0])
# Two auxiliary sources at right angles fix both coordinates equally well.
_AUXILIARY_OFFSETS_DEG = (-45.0, 45.0)
_BEARING_STEP_DEG = 0.1


@dataclass(frozen=True)
class Outcome:
    """An estimated shape's error, and that of the MUSIC bearing that it gives."""

    rmse_m: float
    bearing_error_deg: float


def tone_hz(trial: Trial) -> float:
    """The frequency of a trial that has one tone."""
    return float(np.asarray(trial.frequency_hz).item())


def evaluate(trial: Trial, positions_m: Floats) -> Outcome:
    """Score a shape, steering it at the trial's own source."""
    start, width = sector_span(trial.sector_deg)
    bearings = np.arange(start, start + width, _BEARING_STEP_DEG)
    signal = signal_subspace(trial.snapshots, 1)[0]
    residual = noise_residual(signal, positions_m, tone_hz(trial), bearings)
    peak = int(residual[1:-1].argmin()) + 1
    before, at, after = residual[peak - 1 : peak + 2]
    offset = np.clip((before - after) / max(2 * (before - 2 * at + after), 1e-12), -1, 1)
    error_deg = off_bearing_deg(bearings[peak] + offset * _BEARING_STEP_DEG, trial.bearing_deg)
    return Outcome(rmse_m(positions_m, trial.positions_m), float(error_deg))


def calibrated(trial: Trial, method: Literal["joint", "paper"], overlap: float = 0.3) -> boge.Fit:
    """One of boge's own methods on a trial."""
    return boge.calibrate(
        trial.array, trial.snapshots, trial.frequency_hz, trial.sector_deg, method, overlap=overlap
    )


def _own(method: Literal["joint", "paper"], trial: Trial, _: Generator) -> Floats:
    return calibrated(trial, method).positions_m


def _uncalibrated(trial: Trial, _: Generator) -> Floats:
    return nominal_shape(trial.array)[0]


def _asmlm(trial: Trial, _: Generator) -> Floats:
    return asmlm(trial.array, trial.snapshots, tone_hz(trial), trial.sector_deg)


def _works(trial: Trial, rng: Generator) -> Floats:
    heard = _lines_from(trial, trial.bearing_deg, rng)
    return works(trial.array, heard, _LINES * tone_hz(trial), trial.sector_deg)


def _as_tde(trial: Trial, rng: Generator) -> Floats:
    start, width = sector_span(trial.sector_deg)
    bearings = [start + width / 2 + offset for offset in _AUXILIARY_OFFSETS_DEG]
    heard = np.array([_lines_from(trial, bearing, rng) for bearing in bearings])
    return as_tde(trial.array, heard, _LINES * tone_hz(trial), bearings)


def _lines_from(trial: Trial, bearing_deg: float, rng: Generator) -> Complexes:
    """A source whose every line is as loud, and heard for as long, as the trial's one tone."""
    hear = partial(snapshots, snr_db=trial.snr_db, count=trial.snapshots.shape[-1])
    lines_hz = _LINES * tone_hz(trial)
    return np.array([hear(rng, trial.positions_m, line, bearing_deg) for line in lines_hz])


METHODS: dict[str, Callable[[Trial, Generator], Floats]] = {
    "paper": partial(_own, "paper"),
    "joint": partial(_own, "joint"),
    "ASMLM": _asmlm,
    "WORKS": _works,
    "AS-TDE": _as_tde,
    "uncalibrated": _uncalibrated,
}
"""From a trial, and a generator for any further sources, to the estimated positions."""
