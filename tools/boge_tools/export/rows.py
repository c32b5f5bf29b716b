"""Published bearing rows as arrays on one grid, with a time that never runs backwards."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from boge.conventions import wrap_bearing
from boge.typing import Floats

SPECTRA = {
    "music_db": "MUSIC",
    "conventional_db": "Conventional beamformer",
    "mvdr_db": "MVDR",
    "broadband_db": "Broadband beamformer",
}
_RESTART_PAUSE_S = 1.0


@dataclass(frozen=True, eq=False)
class Row:
    """One row of the bearing-time record."""

    time_s: float
    """As published, but carried on where the sender restarts its count."""
    bearings_deg: Floats
    """Rising, so past 360 in a sector that crosses north."""
    spectra_db: dict[str, Floats]
    body: Mapping[str, Any]


class RowReader:
    """Turns `bearings` maps into Rows. The first map fixes the grid."""

    def __init__(self, broadband: bool, mvdr: bool = False) -> None:
        wanted = {"broadband_db": broadband, "mvdr_db": mvdr}
        self._names = [name for name in SPECTRA if wanted.get(name, True)]
        self._grid: Floats | None = None
        self._last_s = -np.inf
        self._shift_s = 0.0

    def read(self, body: Mapping[str, Any]) -> Row:
        """The next row. A spectrum that the map lacks is NaN."""
        bearings = body["start_deg"] + body["step_deg"] * np.arange(len(body["music_db"]))
        grid = self._grid = bearings if self._grid is None else self._grid
        if body["time_s"] + self._shift_s <= self._last_s:
            self._shift_s = self._last_s + _RESTART_PAUSE_S - body["time_s"]
        self._last_s = body["time_s"] + self._shift_s
        spectra = {name: _on_grid(body.get(name), bearings, grid) for name in self._names}
        return Row(self._last_s, grid, spectra, body)


def _on_grid(levels_db: list[float] | None, bearings_deg: Floats, grid_deg: Floats) -> Floats:
    if not levels_db:
        return np.full(len(grid_deg), np.nan, np.float32)
    levels = np.array(levels_db, np.float32)
    if np.array_equal(bearings_deg, grid_deg):
        return levels
    within = bearings_deg[0] + wrap_bearing(grid_deg - bearings_deg[0])
    return np.asarray(np.interp(within, bearings_deg, levels, right=np.nan), np.float32)
