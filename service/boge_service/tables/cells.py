"""Numbers, angles and yes-or-no values, as people and spreadsheets write them.

Each function raises `ValueError` with the rest of a sentence that begins with the cell.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_BLANKS = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_YES = {"1", "y", "yes", "t", "true", "x", "*", "✓", "✔", "on", "ja", "oui", "si", "sí"}
_YES |= {"wahr", "vrai", "verdadero", "vero"}
_NO = {"0", "n", "no", "f", "false", "off", "nein", "nei", "non", "falsch", "faux", "falso"}
_PLAIN = str.maketrans({**dict.fromkeys("−–—‐", "-"), "’": "'", "′": "'", "″": '"', "º": "°"})
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060]")
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>[.,]?\d[\d.,' ]*?)(?:[eEdD](?P<power>[+-]?\d{1,3}))?"
    r" ?(?P<unit>[A-Za-z%°]*)",
    re.ASCII,
)
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?) ?(?P<degrees>{_PART})"
    rf"(?:(?:[°:] ?| )(?P<minutes>{_PART})(?:(?:[':] ?| )(?P<seconds>{_PART}))?)?"
    r"[°'\"]* ?(?P<after>[NSEW]?)"
)
_LONGEST_CELL = 64


def cleaned(cell: str) -> str:
    """The cell without padding, typographic signs, or a spreadsheet's marks for "this is text"."""
    if not cell.isascii():
        cell = _INVISIBLE.sub("", unicodedata.normalize("NFKC", cell.translate(_PLAIN)))
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'").strip() if cell.startswith("'") else cell


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return cell.lower() in _BLANKS


def looks_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, even if it is a bad one."""
    return bool(re.match(r"[+\-NSEW]? ?[.,]?\d", cell))


@dataclass(frozen=True)
class Marks:
    """What a table's plain cases show that a point and a comma mean in it."""

    decimal: frozenset[str]
    grouping: frozenset[str]

    @classmethod
    def shown_by(cls, cells: Iterable[str]) -> "Marks":
        """From the cells that can be read in only one way."""
        decimal: set[str] = set()
        grouping: set[str] = set()
        for match in filter(None, map(_matched, cells)):
            if match["power"] or not _TWO_READINGS.fullmatch(match["digits"]):
                whole, mark, _ = _split(match["digits"])
                decimal.update(mark)
                grouping.update(set(whole) & set(".,"))
        return cls(frozenset(decimal), frozenset(grouping))


def has_two_readings(cell: str) -> bool:
    """Whether the cell is like 1,234: a fraction to some readers, and thousands to others."""
    match = _matched(cell)
    return bool(match and not match["power"] and _TWO_READINGS.fullmatch(match["digits"]))


def number(cell: str, marks: Marks) -> tuple[float, str]:
    """The cell's value, and the unit written after it, if any."""
    match = _matched(cell)
    if match is None:
        raise ValueError("is not a number")
    whole, mark, fraction = _split(match["digits"])
    if has_two_readings(cell) and (mark in marks.decimal) == (mark in marks.grouping):
        raise ValueError(
            f"could be {whole}{fraction} or {whole} and a fraction; write it as "
            f"{whole}{fraction} or as {whole}.{fraction}0"
        )
    if has_two_readings(cell) and mark in marks.grouping:
        whole, fraction = whole + fraction, ""
    if whole and not whole.isdigit() and not _GROUPED.fullmatch(whole):
        raise ValueError("is not a number")
    value = float(
        f"{match['sign']}0{re.sub(r'[^0-9]', '', whole)}.{fraction}e{match['power'] or 0}"
    )
    if not math.isfinite(value):
        raise ValueError("is too large")
    return value, match["unit"].lower()


def degrees(cell: str, hemispheres: str) -> float:
    """An angle in decimal degrees, or with minutes and seconds. `hemispheres` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(cell.upper()[:_LONGEST_CELL])
    if match is None:
        return number(cell, Marks(frozenset(".,"), frozenset()))[0]
    side = match["before"] + match["after"]
    if side not in ("", "+", "-", *hemispheres):
        raise ValueError(f"must have one sign, or one of {' and '.join(hemispheres)}")
    whole, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if max(minutes, seconds) >= 60:
        raise ValueError("has 60 or more minutes or seconds")
    return (-1 if side in ("-", "S", "W") else 1) * (whole + minutes / 60 + seconds / 3600)


def flag(cell: str, also_yes: Iterable[str] = ()) -> bool:
    """Yes or no, in the usual spellings."""
    word = re.sub(r"^([01])[.,]0+$", r"\1", cell.lower())
    if word not in {*_YES, *_NO, *also_yes}:
        raise ValueError("is neither yes nor no")
    return word not in _NO


def _matched(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST_CELL else None


def _split(digits: str) -> tuple[str, str, str]:
    """The whole part, the decimal mark and the fraction. A mark used twice is no decimal mark."""
    match = re.fullmatch(r"(.*)([.,])(\d*)", digits.strip())
    if match is None or match[2] in match[1]:
        return digits.strip(), "", ""
    return match[1], match[2], match[3]
