"""The contacts of the bearing-time record as a CSV table: a line for each peak of each row."""

import csv
from collections.abc import Mapping
from typing import Any, TextIO

from boge_tools.recordings.formats.clock import iso_utc

_COLUMNS = (
    *("time_s", "utc", "end_sample", "track", "bearing_deg", "bearing_sigma_deg", "elevation_deg"),
    *("range_m", "level_db", "snr_db", "ambiguous", "tones_hz", "source", "geometry_version"),
    "kinds",
)
# A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class ContactTable:
    """Writes to a file that was opened with `newline=""`. What is not known is left empty."""

    def __init__(self, file: TextIO) -> None:
        self._table = csv.DictWriter(file, _COLUMNS, extrasaction="ignore")
        self._table.writeheader()

    def add(self, row: Mapping[str, Any]) -> None:
        """Append the peaks of one `bearings` map."""
        time_ns = row.get("time_ns")
        for peak in row["peaks"]:
            source = peak.get("source") or ""
            cells = {
                "utc": "" if time_ns is None else iso_utc(time_ns),
                "ambiguous": int(peak.get("ambiguous", False)),
                "tones_hz": " ".join(map(str, peak.get("tones_hz", ()))),
                "kinds": " ".join(peak.get("kinds", ())),
                "source": "'" + source if source.startswith(_FORMULA_STARTS) else source,
            }
            self._table.writerow({**row, **peak, **cells})
