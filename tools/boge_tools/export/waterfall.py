"""A bearing-time record of any length, reduced to a picture's worth of rows as it arrives."""

import numpy as np

from boge.typing import Floats
from boge_tools.export.rows import Row

MOST_BANDS = 1024
_MOST_NAMES = 24
_GAP_IN_ROWS = 3.0


class Waterfall:
    """Bands of consecutive rows, each keeping its highest levels so that brief contacts show.

    When the bands are all used, neighbours are merged, and each band holds twice as many rows.
    """

    def __init__(self, first: Row) -> None:
        self.bearings_deg = first.bearings_deg
        self.names = list(first.spectra_db)
        self.sources: dict[str, tuple[float, float]] = {}
        """The time and bearing at which each of the first few known sources was first heard."""
        shape = (MOST_BANDS, len(self.names), len(self.bearings_deg))
        self._levels_db = np.empty(shape, np.float32)
        self._first_s = np.empty(MOST_BANDS)
        self._last_s = np.empty(MOST_BANDS)
        self._rows = 0
        self._rows_per_band = 1
        self.add(first)

    def add(self, row: Row) -> None:
        """Take the next row."""
        if self._rows == MOST_BANDS * self._rows_per_band:
            self._merge_neighbours()
        band, place = divmod(self._rows, self._rows_per_band)
        if place == 0:
            self._levels_db[band] = np.nan
            self._first_s[band] = row.time_s
        levels_db = np.array(list(row.spectra_db.values()))
        # Where nothing is heard a row is level at 0 dB, which would look like sound all round.
        levels_db[~levels_db.any(axis=1)] = -np.inf
        np.fmax(self._levels_db[band], levels_db, out=self._levels_db[band])
        self._last_s[band] = row.time_s
        self._rows += 1
        for peak in row.body["peaks"]:
            if peak.get("source") and len(self.sources) < _MOST_NAMES:
                self.sources.setdefault(peak["source"], (row.time_s, peak["bearing_deg"]))

    def image(self, pixels: int) -> tuple[float, float, Floats]:
        """The first and last time, and levels (pixels, spectra, bearings) evenly between them.

        Gaps in the recording are NaN, and silence is -inf.
        """
        bands = -(-self._rows // self._rows_per_band)
        first_s, last_s = self._first_s[:bands], self._last_s[:bands]
        row_s = float(np.median(first_s[1:] - last_s[:-1])) if bands > 1 else 1.0
        start_s, end_s = first_s[0] - row_s, last_s[-1]
        times_s = np.linspace(start_s, end_s, pixels + 1)[1:]
        band = np.searchsorted(last_s, times_s)
        levels = self._levels_db[band]
        levels[first_s[band] - times_s > _GAP_IN_ROWS * row_s] = np.nan
        # A band shorter than a pixel must not fall between two pixels.
        for each, pixel in enumerate(np.searchsorted(times_s, last_s)):
            np.fmax(levels[pixel], self._levels_db[each], out=levels[pixel])
        return start_s, end_s, levels

    def _merge_neighbours(self) -> None:
        half = MOST_BANDS // 2
        self._levels_db[:half] = np.fmax(self._levels_db[0::2], self._levels_db[1::2])
        self._first_s[:half] = self._first_s[0::2]
        self._last_s[:half] = self._last_s[1::2]
        self._rows_per_band *= 2
