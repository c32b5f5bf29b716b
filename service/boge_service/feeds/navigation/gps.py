"""The own ship's instruments: its position, its heading and the time."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import pynmeagps

from boge_service.feeds.navigation.sentences import Unused

_POSITIONS, _HEADINGS = ("GGA", "RMC", "GLL", "GNS"), ("HDT", "THS")
_READ = (*_POSITIONS, *_HEADINGS, "VTG", "ZDA")
# GGA's qualities, and the other sentences' modes, of a position that was really measured.
_MEASURED_QUALITIES, _MEASURED_MODES = range(1, 6), set("ADFPR")
# Below this speed, the course over the ground says little of where the bow points.
_LEAST_KNOTS = 1.0


@dataclass(frozen=True)
class OwnShipReport:
    """What one sentence says. The rest is None."""

    second_of_day: float | None = None
    day_s: float | None = None
    """Unix time of the midnight before."""
    place: tuple[float, float] | None = None
    """Latitude and longitude."""
    heading_deg: float | None = None
    course_deg: float | None = None


def read(sentence: str) -> OwnShipReport:
    """Raises `Unused` if the sentence says nothing of use."""
    kind = sentence[3:].partition(",")[0]
    if kind not in _READ or sentence[1] == "P":
        raise Unused("ignored")
    try:
        fields = vars(pynmeagps.NMEAReader.parse(sentence.encode()))
    except (pynmeagps.NMEAParseError, pynmeagps.NMEATypeError, TypeError, ValueError):
        raise Unused("malformed") from None
    moment = fields.get("time")
    second = _second_of_day(moment) if isinstance(moment, time) else None
    valid = _is_measured(fields)
    under_way = (_number(fields, "spd", "sogn") or 0.0) >= _LEAST_KNOTS
    report = OwnShipReport(
        second_of_day=second if valid else None,
        day_s=_day_s(fields) if valid else None,
        place=_place(fields) if valid and second is not None else None,
        heading_deg=_number(fields, "headingT", "headt") if valid else None,
        course_deg=_number(fields, "cog", "cogt") if valid and under_way else None,
    )
    if report == OwnShipReport() or (kind in _POSITIONS and report.place is None):
        raise Unused("unavailable")
    return report


def _second_of_day(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def _is_measured(fields: dict[str, Any]) -> bool:
    mode = fields.get("posMode") or fields.get("mi") or "A"
    return (
        fields.get("status", "A") == "A"
        and fields.get("quality", 1) in _MEASURED_QUALITIES
        and bool(_MEASURED_MODES & set(str(mode)))
    )


def _number(fields: dict[str, Any], *keys: str) -> float | None:
    """The first of these fields that holds an angle or a speed."""
    values = (fields.get(key) for key in keys)
    return next((float(v) for v in values if isinstance(v, int | float) and abs(v) <= 360), None)


def _place(fields: dict[str, Any]) -> tuple[float, float] | None:
    latitude, longitude = _number(fields, "lat"), _number(fields, "lon")
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
        return None
    signed = fields.get("NS") in ("N", "S") and fields.get("EW") in ("E", "W")
    return (latitude, longitude) if signed else None


def _day_s(fields: dict[str, Any]) -> float | None:
    try:
        day = fields.get("date") or date(fields["year"], fields["month"], fields["day"])
        return datetime.combine(day, time(), UTC).timestamp()
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
