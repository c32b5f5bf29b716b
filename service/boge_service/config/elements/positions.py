"""An element table's positions, in boge's frame: metres east, north and up."""

import numpy as np

from boge.typing import Floats, Mask
from boge_service.config.geodesy import Origin
from boge_service.config.section import MAX_DISTANCE_M
from boge_service.tables.layout import Row
from boge_service.tables.table import Table

_SHORTEST_LINK_M = 1e-3
# How far (0, 0, 0) lies off the cable, in longest links: it is surely a position below the first
# figure, and surely a placeholder above the second.
_ON_CABLE, _OFF_CABLE = 5.0, 500.0


def read_positions(
    table: Table, marked: Mask, origin: Origin | None, notes: list[str]
) -> tuple[Floats, Mask, Origin | None]:
    """Each row's position, NaN where it has none, and which rows are placeholders of zeros.

    Zeros in a `marked` row are always a position. Last comes the origin, for a table in degrees.
    """
    level = _level_columns(table)
    if level is None:
        return np.full((len(table.rows), 3), np.nan), np.zeros(len(table.rows), dtype=bool), None
    positions = np.array([_position(table, row, level) for row in table.rows])
    _check_depths(table, positions)
    zeros = (positions == 0).all(axis=1)
    if level == ("longitude", "latitude"):
        placeholders = zeros & ~marked
        positions[placeholders] = np.nan
        positions, origin = _projected(positions, origin, notes)
        return positions, placeholders, origin
    placeholders = _placeholders(table, positions, zeros, marked)
    positions[placeholders] = np.nan
    _check_not_degrees(table, positions[np.isfinite(positions[:, 0]), :2])
    return positions, placeholders, None


def _level_columns(table: Table) -> tuple[str, str] | None:
    if "z" in table.columns and "depth" in table.columns:
        titles = " and ".join(repr(table.columns[key].title) for key in ("z", "depth"))
        raise table.error(table.header, f"columns {titles} both give the height; remove one")
    pairs = (("x", "y"), ("longitude", "latitude"))
    for pair in pairs:
        if all(key in table.columns for key in pair):
            return pair
    for pair in pairs:
        for key, other in (pair, pair[::-1]):
            if key in table.columns:
                title = table.columns[key].title
                raise table.error(table.header, f"column {title!r} has no {other} column beside it")
    return None


def _position(table: Table, row: Row, level: tuple[str, str]) -> list[float]:
    if level == ("x", "y"):
        values = {key: table.number(row, key) for key in level}
    else:
        values = {"longitude": table.degrees(row, "longitude", "EW")}
        values["latitude"] = table.degrees(row, "latitude", "NS")
    if all(value is None for value in values.values()):
        return [np.nan] * 3
    vertical = "depth" if "depth" in table.columns else "z"
    values[vertical] = table.number(row, vertical) if vertical in table.columns else 0.0
    position = []
    for key, value in values.items():
        if value is None:
            raise table.error(
                row, f"{table.columns[key].title!r} is empty; give the whole position"
            )
        limit = {"latitude": 90, "longitude": 360}.get(key, MAX_DISTANCE_M)
        if abs(value) > limit:
            raise table.error(row, f"{key} is {value:g}, beyond ±{limit:g}; check the columns")
        position.append(0.0 - value if key == "depth" else value)
    return position


def _check_depths(table: Table, positions: Floats) -> None:
    heights = np.nan_to_num(positions[:, 2])
    if "depth" in table.columns and heights.max() > 0 and heights.min() >= 0:
        raise table.error(
            table.rows[int(np.argmax(heights > 0))],
            "the depths are negative, which would be above the surface; make them positive, or "
            "call the column z if it counts upwards",
        )


def _check_not_degrees(table: Table, level_m: Floats) -> None:
    """An array a few millimetres across, but metres from the origin, is really in degrees."""
    if len(level_m) < 2 or not 1 < np.abs(level_m).max() <= 360:
        return
    steps = np.linalg.norm(np.diff(level_m, axis=0), axis=1)
    if 0 < steps.max() < _SHORTEST_LINK_M:
        raise table.error(
            table.header,
            "the positions are less than a millimetre apart; if they are degrees, call the "
            "columns longitude and latitude",
        )


def _placeholders(table: Table, positions: Floats, zeros: Mask, marked: Mask) -> Mask:
    """Which rows of zeros mean "not surveyed", as opposed to the origin."""
    if (zeros & marked).any():
        return zeros & ~marked
    real = np.flatnonzero(np.isfinite(positions[:, 0]) & ~zeros)
    if not zeros.any() or len(real) < 2:
        return zeros if zeros.sum() > 1 else np.zeros_like(zeros)
    longest = np.linalg.norm(np.diff(positions[real], axis=0), axis=1).max()
    distance = np.linalg.norm(positions, axis=1)
    if distance[real].min() > _OFF_CABLE * longest:
        return zeros
    placeholders = zeros.copy()
    for run in np.split(at := np.flatnonzero(zeros), np.flatnonzero(np.diff(at) > 1) + 1):
        after = int(np.searchsorted(real, run[0]))
        beside = real[max(after - 1, 0) : after + 1]
        on_cable = distance[beside].max() <= _ON_CABLE * longest
        if on_cable and len(run) == 1:
            placeholders[run] = False
        elif on_cable or (len(run) == 1 and len(beside) == 1):
            raise table.error(
                table.rows[run[0]],
                "a position of zeros here could be the origin or a placeholder; empty the cells "
                "of a placeholder, or mark the origin as a reference",
            )
    return placeholders


def _projected(
    geodetic: Floats, origin: Origin | None, notes: list[str]
) -> tuple[Floats, Origin | None]:
    """(longitude, latitude, height) in metres from the origin, or else from the first of them."""
    known = geodetic[np.isfinite(geodetic[:, 0])]
    if not len(known):
        return geodetic, None
    origin = origin or Origin(latitude=known[0, 1], longitude=known[0, 0])
    notes.append(
        f"x and y are metres east and north of latitude {origin.latitude:.8f}, "
        f"longitude {origin.longitude:.8f}"
    )
    level_m = origin.east_north_m(geodetic[:, 1], geodetic[:, 0])
    return np.column_stack([level_m, geodetic[:, 2]]), origin
