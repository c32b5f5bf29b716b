"""Other ships, from AIS (ITU-R M.1371): where they are, how large, and what they are called."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import pyais
from pyais.exceptions import AISBaseException
from pyais.messages import AISSentence

from boge_service.feeds.navigation.sentences import Unused

MAX_SHIPS = 4096
MAX_UNFINISHED = 32

_CLASS_A, _CLASS_B, _STATIC, _BASE_STATION = (1, 2, 3), (18, 19), (5, 19, 24), 4
# A position report is 168 bits, and its second ends by this one.
_POSITION_BITS = 143
# The accuracy flag says only whether a fix is better than 10 m.
_GOOD_FIX_M, _POOR_FIX_M = 5.0, 10.0
# Until a ship has given its size: class A is for merchant ships, and class B for small craft.
_CLASS_A_LENGTH_M, _CLASS_B_LENGTH_M = 100.0, 20.0
# From here up the second means that there is no time, or that the fix is not a measurement.
_NO_SECOND = 60


@dataclass(frozen=True)
class ShipReport:
    """Where a ship's sound comes from."""

    name: str
    latitude: float
    longitude: float
    depth_m: float
    sigma_m: float
    second: int | None
    """Of the UTC minute in which the fix was taken."""


@dataclass
class _Ship:
    name: str
    length_m: float = 0.0
    draught_m: float = 0.0


class Ships:
    """Joins sentences into messages, and remembers what each ship has said of itself."""

    def __init__(self) -> None:
        self._parts: dict[tuple[object, ...], list[str]] = {}
        self._ships: dict[int, _Ship] = {}

    def read(self, sentence: str) -> ShipReport | datetime | None:
        """A position, or a base station's time, if the sentence gives one. Raises `Unused`."""
        try:
            if not (parts := self._joined(sentence)):
                return None
            message: Any = pyais.decode(*parts)
        except (AISBaseException, ValueError):
            raise Unused("malformed") from None
        if message.msg_type == _BASE_STATION:
            return _time_of(message)
        if message.msg_type not in (*_CLASS_A, *_CLASS_B, *_STATIC):
            raise Unused("ignored")
        if not message.mmsi:
            raise Unused("malformed")
        if message.msg_type in _STATIC:
            self._describe(message)
        if message.msg_type not in (*_CLASS_A, *_CLASS_B):
            return None
        if 6 * sum(len(part.split(",")[5]) for part in parts) < _POSITION_BITS:
            raise Unused("malformed")
        return self._report(message)

    def _joined(self, sentence: str) -> list[str]:
        part = AISSentence(sentence.encode())
        if part.frag_cnt == 1:
            return [sentence]
        key = sentence[:6], part.seq_id, part.channel, part.frag_cnt
        earlier = self._parts.pop(key, [])
        parts = [*(earlier if part.frag_num > 1 else ()), sentence]
        if len(parts) != part.frag_num:
            raise Unused("incomplete")
        if len(parts) == part.frag_cnt:
            return parts
        self._parts[key] = parts
        if len(self._parts) > MAX_UNFINISHED:
            del self._parts[next(iter(self._parts))]
        return []

    def _ship(self, mmsi: int) -> _Ship:
        ship = self._ships[mmsi] = self._ships.pop(mmsi, _Ship(f"{mmsi:09}"))
        if len(self._ships) > MAX_SHIPS:
            del self._ships[next(iter(self._ships))]
        return ship

    def _describe(self, message: Any) -> None:
        ship = self._ship(message.mmsi)
        if (name := (getattr(message, "shipname", "") or "").strip("@ ")) and name != ship.name:
            taken = any(other.name == name for other in self._ships.values())
            ship.name = f"{name} ({message.mmsi:09})" if taken else name
        ends_m = (getattr(message, key, 0) or 0 for key in ("to_bow", "to_stern"))
        ship.length_m = sum(ends_m) or ship.length_m
        ship.draught_m = getattr(message, "draught", 0) or ship.draught_m

    def _report(self, message: Any) -> ShipReport:
        if abs(message.lat) > 90 or abs(message.lon) > 180 or message.second > _NO_SECOND:
            raise Unused("unavailable")
        ship = self._ship(message.mmsi)
        usual_m = _CLASS_A_LENGTH_M if message.msg_type in _CLASS_A else _CLASS_B_LENGTH_M
        fix_m = _GOOD_FIX_M if message.accuracy else _POOR_FIX_M
        return ShipReport(
            ship.name,
            message.lat,
            message.lon,
            # About where the propeller is.
            depth_m=ship.draught_m * 2 / 3,
            sigma_m=math.hypot(fix_m, (ship.length_m or usual_m) / 2),
            second=message.second if message.second < _NO_SECOND else None,
        )


def _time_of(message: Any) -> datetime:
    try:
        fields = message.year, message.month, message.day, message.hour, message.minute
        return datetime(*fields, message.second, tzinfo=UTC)
    except (TypeError, ValueError):
        raise Unused("unavailable") from None
