"""One line of NMEA 0183: its sentence, its checksum, and the time that a logger put on it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from operator import xor

from boge_service.messages import ReferenceFix, SourceFix
from boge_service.metrics.navigation import Outcome

MAX_LINE_CHARACTERS = 1024
SENTENCE = re.compile(r"[$!]([A-Z][A-Z0-9]{3,9},[ -#%-)+-~]*)\*([0-9A-Fa-f]{2})")

_TAG_BLOCK = re.compile(r"\\([^\\*]*)\*([0-9A-Fa-f]{2})\\")
_DATE_AND_TIME = re.compile(
    r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)[T _,;\t]+(\d\d:?\d\d:?\d\d(?:\.\d+)?)(Z|[+-]\d\d:?\d\d)?"
)
# Unix seconds or milliseconds, from 2001 to 2065.
_UNIX_TIME = re.compile(r"(?<![\d.])([12]\d{9})(?:\.(\d+)|(\d{3}))?(?!\d)")


class Unused(Exception):
    """A sentence gives no reading. `outcome` labels the counter."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome


@dataclass(frozen=True)
class TimedFix:
    """A reading whose sample is still to be found from its Unix time."""

    time_s: float
    reading: SourceFix | ReferenceFix


def sentence_in(line: str) -> tuple[str, float | None]:
    """The sentence, and the Unix time in a tag block or a stamp beside it. Raises `Unused`."""
    found = SENTENCE.search(line) if len(line) <= MAX_LINE_CHARACTERS else None
    if not found:
        raise Unused("malformed")
    if not _sums_to(found[1], found[2]):
        raise Unused("checksum")
    beside = f"{line[: found.start()]} {line[found.end() :]}"
    if tags := _TAG_BLOCK.search(beside):
        if not _sums_to(tags[1], tags[2]):
            raise Unused("checksum")
        stamps = [field for field in tags[1].split(",") if field.startswith("c:")]
        beside = stamps[0] if stamps else beside.replace(tags[0], " ")
    return found[0], _stamp_s(beside)


def nearest_s(within_s: float, period_s: float, near_s: float) -> float:
    """The time nearest to `near_s` that lies `within_s` into a minute or a day."""
    return within_s + period_s * round((near_s - within_s) / period_s)


def _sums_to(text: str, checksum: str) -> bool:
    return reduce(xor, map(ord, text), 0) == int(checksum, 16)


def _stamp_s(text: str) -> float | None:
    if unix := _UNIX_TIME.search(text):
        return float(f"{unix[1]}.{unix[2] or unix[3] or 0}")
    if not (found := _DATE_AND_TIME.search(text)):
        return None
    try:
        moment = datetime.fromisoformat("{}-{}-{}T{}{}".format(*found.groups("")))
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
