"""What a column's heading means, and the unit that it states."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeAlias

Vocabulary: TypeAlias = Mapping[str, str]
"""For each column that a reader knows, the other names it goes by, with commas between."""

METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "inch": 0.0254}
METRES |= {"yd": 0.9144, "fathom": 1.8288}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}

_UNIT_SPELLINGS = {
    **{unit: unit for unit in (*METRES, *DEGREES, "%")},
    **dict.fromkeys(("°", "degree", "degrees", "dd"), "deg"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("percent", "pct"), "%"),
    **dict.fromkeys(("feet", "foot"), "ft"),
    "inches": "inch",
    "yards": "yd",
    "fathoms": "fathom",
    **{
        f"{prefix}{stem}": f"{letter}m"
        for prefix, letter in (("", ""), ("milli", "m"), ("centi", "c"), ("kilo", "k"))
        for stem in ("metre", "metres", "meter", "meters")
    },
}
# Words that add nothing to the name of a column.
_FILLER = {"utm", "wgs84", "wgs", "84", "local", "grid", "position", "pos", "coordinate", "coord"}
_FILLER |= {"in", "is", "the", "of", "number", "num", "no", "nr", "id", "decimal", "positive"}
_FILLER |= {"nominal", "measured", "surveyed", "approx", "estimated"}
_BRACKETED = re.compile(r"[(\[{].*")
_LONGEST_HEADING = 80


@dataclass(frozen=True)
class Column:
    """A recognised column."""

    index: int
    title: str
    unit: str
    """One of `METRES`, `DEGREES` or "%"; empty if none is stated; as written if it is unknown."""
    beneath: str = ""
    """What the rows between the header and the data say about it."""


def unit_named(word: str) -> str:
    """The usual symbol of a unit, or the word itself if it is unknown."""
    return _UNIT_SPELLINGS.get(word, word)


def unit_in(text: str) -> str:
    """The first unit that the text names, or nothing."""
    words = words_in(text)
    if words[-1:] == ["in"]:
        return "inch"
    return next((_UNIT_SPELLINGS[word] for word in words if word in _UNIT_SPELLINGS), "")


class HeadingLookup:
    """Looks headings up in a vocabulary, whatever their case, punctuation and unit."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.keys = tuple(vocabulary)
        self._keys_by_name = {
            _name(alias): key
            for key, aliases in vocabulary.items()
            for alias in (key, *aliases.split(","))
            if alias.strip()
        }
        # Keys such as sigma_m and sigma_deg share a name, and differ in being an angle.
        self._keys_by_kind = {
            (_name(key), unit_in(key) in DEGREES): key for key in vocabulary if unit_in(key)
        }

    def recognise(self, title: str, index: int) -> tuple[str, Column] | None:
        """The key of the column with this heading, and the column; None if it is unknown."""
        name, unit = _name(title), unit_in(title)
        if key := self._keys_by_kind.get((name, unit in DEGREES), self._keys_by_name.get(name)):
            return key, Column(index, title, unit)
        remark = _BRACKETED.search(title)
        if remark and (key := self._keys_by_name.get(_name(title[: remark.start()]))):
            return key, Column(index, title, unit or remark[0].strip("()[]{} "))
        return None

    def near_miss(self, title: str) -> str | None:
        """The key that an unknown heading seems to be a misspelling of."""
        names = [name for name in self._keys_by_name if len(name) > 4]
        # Two letters swapped in a short word are too large a share of it to be close.
        swapped = [name for name in names if sorted(name) == sorted(_name(title))]
        close = get_close_matches(_name(title), names, n=1, cutoff=0.85) or swapped
        return self._keys_by_name[close[0]] if close else None


def words_in(text: str) -> list[str]:
    """The words of a heading in lower case, however they were parted."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]+$)", " ", text[:_LONGEST_HEADING])
    return re.findall(r"[^\W_]+|[%°]", spaced.lower())


def _name(title: str) -> str:
    words = [word for word in words_in(title) if word not in _UNIT_SPELLINGS]
    return "".join([word for word in words if word not in _FILLER] or words) or title.strip()
