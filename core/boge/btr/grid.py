"""The bearings of a row, and the peaks of values on them."""

import math

import numpy as np

from boge.conventions import sector_span, wrap_bearing
from boge.typing import Floats, Integers, Sector

_STEPS_DEG = (0.05, 0.1, 0.25)
_PREFERRED_CELLS = 721


class Grid:
    """Evenly spaced bearings, clockwise across a sector or all round."""

    def __init__(self, sector_deg: Sector | None, step_deg: float | None = None) -> None:
        self.sector_deg = sector_deg
        self.start_deg, width = sector_span(sector_deg)
        fitting = (step for step in _STEPS_DEG if width / step < _PREFERRED_CELLS)
        self.step_deg = step_deg or next(fitting, _STEPS_DEG[-1])
        self._closed = width > 360.0 - self.step_deg
        self.edge_mode = "wrap" if self._closed else "mirror"
        """How a filter should carry on past the ends."""
        cells = math.ceil(width / self.step_deg - 1e-9) + (not self._closed)
        cells = min(cells, round(360.0 / self.step_deg))
        self.bearings_deg = wrap_bearing(self.start_deg + self.step_deg * np.arange(cells))

    def __len__(self) -> int:
        return len(self.bearings_deg)

    def cells_of(self, bearings_deg: Floats) -> Integers:
        """The nearest cell to each bearing of the sector."""
        past_deg = wrap_bearing(bearings_deg - self.start_deg + self.step_deg / 2)
        return np.asarray(np.minimum(past_deg / self.step_deg, len(self) - 1), dtype=int)

    def peaks(self, values: Floats, least: float) -> tuple[Floats, Floats]:
        """Local maxima of at least `least`, highest first: bearings between cells, and heights."""
        ends = (values[-1:], values[:1]) if self._closed else ([-np.inf], [-np.inf])
        padded = np.concatenate([ends[0], values, ends[1]])
        cells = np.flatnonzero((values >= least) & (values > padded[:-2]) & (values >= padded[2:]))
        before, at, after = padded[cells], values[cells], padded[cells + 2]
        inside = np.isfinite(before + after)
        # A beam's amplitude is much nearer to a parabola than its power is.
        before, at, after = np.sqrt(np.maximum(np.where(inside, [before, at, after], at), 0.0))
        shifts = (after - before) / np.maximum(2 * ((at - before) + (at - after)), 1e-300)
        heights = (at + shifts * (after - before) / 4) ** 2
        order = np.argsort(-heights, kind="stable")
        bearings = wrap_bearing(self.bearings_deg[cells] + self.step_deg * shifts)
        return bearings[order], heights[order]
