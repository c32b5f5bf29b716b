"""The clock time of a recording's first sample, as headers and file names give it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

JITTER_S = 0.05
"""How far a computer's time stamp may lie from the sample that it marks."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ZONE_STEP_NS = 15 * 60 * 10**9
_MOST_ZONE_NS = 14 * 3600 * 10**9
_DATE = r"(?P<date>(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d)"
_TIME = r"(?P<time>\d\d[-_.:h]?\d\d[-_.:m]?\d\d)(?P<fraction>\.\d{3,6})?s?"
_ZONE = r"(?P<zone>[-_]?(?:Z|UTC|GMT)(?![a-z])|\+\d\d:?\d\d|(?<=T\d{6})-\d\d[03]0)?"
# In order of preference. Four digits after a date could be a take's number, unless a T marks them.
_STAMPS = [
    re.compile(rf"(?<!\d){pattern}{_ZONE}(?!\d)", re.IGNORECASE)
    for pattern in (
        rf"{_DATE}[-_.T $/]{{0,2}}{_TIME}",
        rf"{_DATE}T(?P<time>\d\d[-:]?\d\d)",
        r"(?P<date>\d{6})[-_T]?(?P<time>\d{6})",
    )
]


@dataclass(frozen=True)
class Clock:
    """When a first sample was taken."""

    start_ns: int
    resolution_s: float = JITTER_S
    """Two times that differ by less than this may be the same."""
    zoned: bool = True
    """False if no time zone was stated, and UTC is assumed."""
    from_name: bool = False

    @classmethod
    def at(cls, moment: datetime, resolution_s: float = JITTER_S) -> Self:
        """From a date and time, with or without a zone."""
        return cls(unix_ns(moment), resolution_s, zoned=moment.tzinfo is not None)

    def after(self, seconds: float) -> Self:
        """The clock of a later sample."""
        return replace(self, start_ns=self.start_ns + round(seconds * 1e9))


def unix_ns(moment: datetime) -> int:
    """A time with no zone is taken as UTC."""
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    return since // timedelta(microseconds=1) * 1000


def iso_utc(time_ns: int) -> str:
    """ISO 8601, to the nearest millisecond."""
    moment = _EPOCH + timedelta(milliseconds=(time_ns + 500_000) // 10**6)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def best_clock(header: Clock | None, path: Path) -> Clock | None:
    """The header's clock, or else the name's. A name may also tell the header's time zone."""
    named = _stamp(path.name) or _stamp(f"{path.parent.name}/{path.name}")
    if header is None or named is None:
        return header or named
    if named.zoned and not header.zoned:
        ahead_ns = header.start_ns - named.start_ns
        zone_ns = round(ahead_ns / _ZONE_STEP_NS) * _ZONE_STEP_NS
        slack_ns = (header.resolution_s + named.resolution_s) * 1e9
        if abs(ahead_ns - zone_ns) <= slack_ns and abs(zone_ns) <= _MOST_ZONE_NS:
            return replace(header, start_ns=header.start_ns - zone_ns, zoned=True)
    return header


def without_stamps(text: str) -> str:
    """A path with its time stamps removed."""
    for pattern in _STAMPS:
        text = pattern.sub(lambda found: "" if _parsed(found) else found[0], text)
    return text


def _stamp(text: str) -> Clock | None:
    clocks = (_parsed(found) for pattern in _STAMPS for found in pattern.finditer(text))
    return next(filter(None, clocks), None)


def _parsed(found: re.Match[str]) -> Clock | None:
    date, time = (re.sub(r"\D", "", found[part]) for part in ("date", "time"))
    fraction, zone = found.groupdict().get("fraction") or "", found["zone"] or ""
    zone = "Z" if zone[-1:].isalpha() else zone
    resolution_s = JITTER_S if fraction else 1.0 if len(time) == 6 else 60.0
    with suppress(ValueError):
        moment = datetime.fromisoformat(f"{('20' + date)[-8:]}T{time}{fraction}{zone}")
        return replace(Clock.at(moment, resolution_s), from_name=True)
    return None
