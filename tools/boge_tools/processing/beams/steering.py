"""Where the published rows and shapes say that a beam should point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from boge.conventions import bearing_difference
from boge.signal.responses import KEYS, Responses
from boge.signal.steering import Looks, leads_m
from boge.typing import Floats


class Aim(NamedTuple):
    """From the centroid of the elements."""

    bearing_deg: float
    elevation_deg: float = 0.0
    inverse_range_per_m: float = 0.0


@dataclass(frozen=True, eq=False)
class Shape:
    """What steering needs of a `geometry` message."""

    version: int
    calibrated: bool
    centred_m: Floats
    responses: Responses

    @classmethod
    def of(cls, geometry: Mapping[str, Any]) -> "Shape":
        """From the published map."""
        positions_m = np.array(geometry["positions_m"])
        return cls(
            geometry["version"],
            geometry["status"] == "calibrated",
            positions_m - positions_m.mean(axis=0),
            Responses(*(np.array(geometry[key]) for key in KEYS)),
        )

    def leads_m(self, aims: list[Aim]) -> Floats:
        """(aims, elements)."""
        bearings_deg, elevations_deg, inverse_ranges = np.array(aims).T
        toward = Looks.towards(bearings_deg, 1.0, elevation_deg=elevations_deg).table[:3].T
        return leads_m(self.centred_m, toward, inverse_ranges[:, None])


class PublishedShapes:
    """Goes through a run's rows in order, and holds the shape that the newest of them used."""

    def __init__(self, folder: Path) -> None:
        self._rows, self._shapes = (
            _maps(folder / "bearings.jsonl"),
            _maps(folder / "geometry.jsonl"),
        )
        self._next_row = next(self._rows, None)
        self.shape = Shape.of(next(self._shapes))
        self.row = -1
        """The index of the newest row."""

    def reach(self, end_sample: int) -> None:
        """Move on to the row that ends here."""
        while (row := self._next_row) and row["end_sample"] <= end_sample:
            self.row, self._next_row = self.row + 1, next(self._rows, None)
            while self.shape.version < row["geometry_version"]:
                self.shape = Shape.of(next(self._shapes))
            if row["end_sample"] == end_sample:
                break  # The next row may be the first of a new count.


class TrackAims:
    """One track's aim at each row, in rising order. It reads ahead to bridge a fade."""

    def __init__(self, folder: Path, track: int) -> None:
        self._peaks = (
            (index, _aim_at(peak))
            for index, row in enumerate(_maps(folder / "bearings.jsonl"))
            for peak in row["peaks"]
            if peak["track"] == track
        )
        self._before: tuple[int, Aim] | None = None
        self._after = next(self._peaks, None)
        self.exists = self._after is not None

    def at(self, row: int, reach: int) -> Aim | None:
        """None if the row is over `reach` rows before the track's first peak or after its last."""
        while self._after and self._after[0] <= row:
            self._before, self._after = self._after, next(self._peaks, None)
        if self._before and self._after:
            (first, aim), (last, later) = self._before, self._after
            turn_deg = float(bearing_difference(later.bearing_deg, aim.bearing_deg))
            share = (row - first) / (last - first)
            return aim._replace(bearing_deg=aim.bearing_deg + share * turn_deg)
        nearest = self._before or self._after
        return nearest[1] if nearest and abs(row - nearest[0]) <= reach else None


def highest_track(folder: Path) -> int:
    """0 if the rows hold no contact."""
    rows = _maps(folder / "bearings.jsonl")
    return max((peak["track"] for row in rows for peak in row["peaks"]), default=0)


def _aim_at(peak: Mapping[str, Any]) -> Aim:
    return Aim(peak["bearing_deg"], peak.get("elevation_deg", 0.0), 1 / peak.get("range_m", np.inf))


def _maps(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as file:
        yield from map(orjson.loads, file)
