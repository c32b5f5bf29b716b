"""Scores calibrations against the truth."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import boge
from boge.typing import Floats
from boge_tools.bench.accuracy.cases import CASES
from boge_tools.bench.trials import Trial
from boge_tools.simulator.space import off_bearing_deg, rmse_m

# An error this many times the stated sigma is not bad luck.
CONFIDENTLY_WRONG = 5.0


@dataclass(frozen=True)
class Score:
    """How one calibration came out."""

    rmse_m: float
    sigma_m: float
    """The rms of the fit's `sigma_m`: the RMSE that it expected of itself."""
    bearing_error_deg: float
    held: bool
    bound_m: float
    seconds: float

    @property
    def error_over_sigma(self) -> float:
        """Near 1 if the fit knows how good it is."""
        return self.rmse_m / self.sigma_m

    @property
    def confidently_wrong(self) -> bool:
        """Whether a shape was called calibrated, with an error far beyond its sigma."""
        return not self.held and self.error_over_sigma > CONFIDENTLY_WRONG


def score_case(name: str, seed: int, data_dir: Path | None = None) -> Score:
    """Draw one trial of a named case, calibrate from a cold start, and score the result."""
    trial = CASES[name].trial(seed, data_dir)
    began_s = time.perf_counter()
    fit = boge.calibrate(trial.array, trial.snapshots, trial.frequency_hz, trial.sector_deg)
    return score_fit(trial, fit, time.perf_counter() - began_s)


def score_fit(trial: Trial, fit: boge.Fit, seconds: float) -> Score:
    """Compare a fit with its trial's truth."""
    return Score(
        rmse_m=rmse_m(fit.positions_m, trial.positions_m),
        sigma_m=_rms(fit.sigma_m),
        bearing_error_deg=float(off_bearing_deg(fit.bearing_deg, trial.bearing_deg)),
        held=fit.status == "held",
        bound_m=bound_m(trial),
        seconds=seconds,
    )


def bound_m(trial: Trial) -> float:
    """The Cramér-Rao bound on a trial's RMSE, or NaN where white noise is not the limit."""
    if not math.isfinite(trial.snr_db):
        return math.nan
    return _rms(
        boge.cramer_rao_bound(
            trial.array,
            trial.positions_m,
            trial.frequency_hz,
            trial.bearing_deg,
            snr_db=trial.snr_db,
            snapshots=trial.snapshots.shape[-1],
            range_m=trial.range_m,
        )
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
