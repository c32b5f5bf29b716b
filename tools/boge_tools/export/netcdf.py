"""The bearing-time record as classic NetCDF (64-bit offsets), written a row at a time.

SciPy's writer keeps every record in memory, so it is given only the first. The format ends with the
records one after another, so the rest are appended. SciPy alone can read the result, which is not
true of NetCDF-4.
"""

import math
import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.io import netcdf_file

from boge.conventions import wrap_bearing
from boge_tools.export.rows import SPECTRA, Row

FORMAT_VERSION = 1
_COUNT_OFFSET = 4  # The number of records follows the magic number.
_DESCRIPTIONS = {
    "bearing": ("degree", "bearing to the source, clockwise from north"),
    "time": ("s", "time at the end of the row, on the sample count"),
    "end_sample": ("1", "one past the newest sample in the row"),
    "geometry_version": ("1", "version of the geometry that the row was steered with"),
    "utc": ("seconds since 1970-01-01 00:00:00", "clock time at the end of the row"),
    **{name: ("dB", f"{title} level") for name, title in SPECTRA.items()},
}


class NetcdfWriter:
    """Appends Rows to a new file, which the first of them creates."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._count = 0

    def add(self, row: Row) -> None:
        """Append one row."""
        if self._file is None:
            self._file = self._create(row)
        else:
            values = self._values(row)
            record = tuple(values[name] for name in self._record.names or ())
            self._file.write(np.array(record, self._record).tobytes())
        self._count += 1

    def close(self) -> None:
        """State the number of rows in the header."""
        if self._file is not None:
            with self._file as file:
                self._file = None
                file.seek(_COUNT_OFFSET)
                file.write(self._count.to_bytes(4, "big"))

    def _values(self, row: Row) -> dict[str, Any]:
        return {
            "time": row.time_s,
            "end_sample": row.body["end_sample"],
            "geometry_version": row.body["geometry_version"],
            "utc": (row.body.get("time_ns") or math.nan) / 1e9,
            **{name: levels[self._columns] for name, levels in row.spectra_db.items()},
        }

    def _create(self, row: Row) -> BinaryIO:
        # A coordinate must rise, so a sector that crosses north starts again at 0.
        bearings, self._columns = np.unique(
            wrap_bearing(row.bearings_deg.round(9)).round(9), return_index=True
        )
        values = self._values(row)
        coordinates = ["end_sample", "utc"] if row.body.get("time_ns") else ["end_sample"]
        with netcdf_file(self._path, "w", version=2) as file:
            file.title, file.boge_format_version = "Bearing-time record", str(FORMAT_VERSION)
            file.createDimension("time", None)
            file.createDimension("bearing", len(bearings))
            _variable(file, "bearing", "d", "bearing")[:] = bearings
            # Classic NetCDF has no 64-bit integer; a double holds any sample count exactly.
            for name in ("time", *coordinates):
                _variable(file, name, "d", "time")[0] = values[name]
            _variable(file, "geometry_version", "i", "time")[0] = values["geometry_version"]
            for name in row.spectra_db:
                spectrum = _variable(file, name, "f", "time", "bearing")
                spectrum[0], spectrum.coordinates = values[name], " ".join(coordinates)
        # A record holds the variables in the header's order, which is SciPy's to choose.
        with netcdf_file(self._path, mmap=False) as file:
            recorded = {name: each.data for name, each in file.variables.items() if each.isrec}
        self._record = np.dtype([(name, x.dtype, x.shape[1:]) for name, x in recorded.items()])
        appending = self._path.open("r+b")
        appending.seek(0, os.SEEK_END)
        return appending


def _variable(file: Any, name: str, type_code: str, *dimensions: str) -> Any:
    variable = file.createVariable(name, type_code, dimensions)
    variable.units, variable.long_name = _DESCRIPTIONS[name]
    return variable
