"""Scoring shapes against surveyed positions, which the estimator never sees."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from boge.array import Array, reference_table
from boge.errors import InputError
from boge.geometry.nominal import nominal_shape
from boge.typing import Floats
from boge_service.config import Config
from boge_service.config.elements import read_element_table
from boge_tools.recordings.recording import Warn


class Survey:
    """Known positions, compared as they stand: nothing is shifted or turned to fit."""

    def __init__(self, positions_m: Floats, array: Array) -> None:
        self.positions_m = positions_m
        self._array = array
        self._known = np.isfinite(positions_m[:, 0])
        self._calibrated = 0
        self._rmse_sum_m = 0.0
        self._surest: dict[str, Any] | None = None

    def add(self, geometry: Mapping[str, Any]) -> None:
        """Take a published shape into the scores of the whole run."""
        if geometry["status"] != "calibrated":
            return
        rmse_m = self._rmse_m(geometry["positions_m"])
        self._calibrated += 1
        self._rmse_sum_m += rmse_m
        # Chosen by its own sigma: choosing by its error would flatter the estimator.
        sigma_m = math.sqrt(np.mean(np.square(geometry["sigma_m"])))
        if self._surest is None or sigma_m < self._surest["sigma_m"]:
            self._surest = {key: geometry[key] for key in ("version", "end_sample")}
            self._surest |= {"sigma_m": sigma_m, "rmse_m": rmse_m}

    def score(self, geometry: Mapping[str, Any]) -> dict[str, Any]:
        """The errors of this shape, beside those of the uncalibrated array and of the whole run."""
        errors_m = self._errors_m(geometry["positions_m"])
        return {
            "elements": int(self._known.sum()),
            "rmse_m": self._rmse_m(geometry["positions_m"]),
            "horizontal_rmse_m": self._rmse_m(geometry["positions_m"], axes=2),
            "max_error_m": float(np.nanmax(errors_m)),
            "nominal_rmse_m": self._rmse_m(nominal_shape(self._array)[0]),
            "mean_calibrated_rmse_m": (
                self._rmse_sum_m / self._calibrated if self._calibrated else None
            ),
            "surest": self._surest,
            "errors_m": errors_m.tolist(),
        }

    def _errors_m(self, positions_m: Floats, axes: int = 3) -> Floats:
        """Each element's distance from the survey, in the axes that it gives. NaN if none."""
        offsets_m = np.nan_to_num(np.asarray(positions_m) - self.positions_m)[:, :axes]
        return np.where(self._known, np.linalg.norm(offsets_m, axis=1), np.nan)

    def _rmse_m(self, positions_m: Floats, axes: int = 3) -> float:
        return math.sqrt(np.nanmean(self._errors_m(positions_m, axes) ** 2))


def read_survey(
    path: Path, config: Config, warn: Warn, columns: Sequence[str] | None = None
) -> Survey:
    """A survey from an element table, checked against the configured array."""
    array = config.array.model
    origin = config.array.origin
    table = read_element_table(path, elements=array.elements, columns=columns, origin=origin)
    positions_m = table.positions_m
    if table.origin and not origin:
        warn(
            f"the survey {path} is in degrees, but the array has no origin, so the survey's first "
            "position is taken as x = y = 0; set array.origin if it is not"
        )
    if len(positions_m) != array.elements:
        raise InputError(
            f"the survey {path} lists {len(positions_m)} elements, but the array has "
            f"{array.elements}; give each a row, with empty cells where it was not surveyed"
        )
    if not np.isfinite(positions_m).all(axis=1).any():
        raise InputError(f"the survey {path} gives no positions")
    elements, configured_m, sigma_m = reference_table(array.references)
    if not np.nan_to_num(positions_m[:, 2]).any() and (abs(configured_m[:, 2]) > 5 * sigma_m).all():
        warn(f"the survey {path} gives no depths, so shapes are scored in plan")
        positions_m[:, 2] = np.nan
    apart_m = np.linalg.norm(np.nan_to_num(positions_m[elements] - configured_m), axis=1)
    if (apart_m > min(array.link_lengths_m) + 5 * sigma_m).any():
        warn(
            f"the survey {path} puts element {elements[apart_m.argmax()]} {apart_m.max():.1f} m "
            "from its position in array.references; unless it moved, the two frames differ"
        )
    return Survey(positions_m, array)
