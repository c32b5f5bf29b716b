"""Heading sensors on links."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.conventions import bearing_difference, bearing_of
from boge.estimation.model.model import Derivatives, Prediction
from boge.typing import Floats

_FINEST_DEG = 0.01


@dataclass(frozen=True)
class Heading:
    """The measured bearing from element `link` to the next."""

    link: int
    heading_deg: float
    sigma_deg: float


class Headings:
    """One row for each sensor."""

    def __init__(self, headings: Sequence[Heading]) -> None:
        self._links = np.array([each.link for each in headings], dtype=np.int64)
        self._headings_deg = np.array([each.heading_deg for each in headings])
        self._weights = 1 / np.radians([max(each.sigma_deg, _FINEST_DEG) for each in headings])
        self.log_constant = float(np.log(self._weights / math.sqrt(math.tau)).sum())

    def residual(self, prediction: Prediction) -> Floats:
        """Measured less predicted."""
        errors_deg = bearing_difference(self._headings_deg, bearing_of(self._steps(prediction)))
        return np.asarray(np.radians(errors_deg) * self._weights)

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """The derivatives of the links' bearings."""
        east, north, _ = self._steps(prediction).T[:, :, None]
        moves = derivatives.positions(self._links + 1) - derivatives.positions(self._links)
        turns = (north * moves[:, 0] - east * moves[:, 1]) / (east**2 + north**2 + 1e-12)
        return np.asarray(turns * self._weights[:, None])

    def _steps(self, prediction: Prediction) -> Floats:
        return np.asarray(prediction.offsets_m[self._links + 1] - prediction.offsets_m[self._links])
