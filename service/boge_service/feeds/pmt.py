"""GNU Radio's stream tags, whose keys and values are serialised polymorphic types (PMTs)."""

import struct
from dataclasses import dataclass
from typing import Any

from boge_service.feeds.contract import MAX_NESTING, Part, Rejected, too_deep

MAX_VALUES = 20_000
"""In all the tags of one message. It bounds the time spent on them."""

_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: ">dd", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _UNIFORM_VECTOR = 0x02, 0x0A
_PAIRS, _SEQUENCES = (0x07, 0x09), (0x08, 0x0C)
# By subtype: u8, s8, u16, s16, u32, s32, u64, s64, f32, f64, c32, c64.
_ELEMENT_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
_SINGLE_PRECISION = (8, 10)
_UNUSED_MANTISSA = (1 << 29) - 1
_LEAST_SINGLE = (1023 - 149) << 52


@dataclass(frozen=True)
class Tag:
    """A note attached to one item of the stream."""

    offset: int
    key: object
    value: object


def read_tags(data: Part, start: int, count: int) -> tuple[list[Tag], int]:
    """The tags that begin at byte `start`, and the byte after them."""
    reader = _Reader(data, start)
    tags = []
    for _ in range(count):
        offset = reader.unpack("<Q")[0]
        key, value, _source = (reader.value(0) for _ in range(3))
        tags.append(Tag(offset, key, value))
    return tags, reader.at


class _Reader:
    def __init__(self, data: Part, at: int) -> None:
        self._data, self.at = memoryview(data), at
        self._values = 0

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._bytes(struct.calcsize(layout)))

    def value(self, depth: int) -> object:
        if depth > MAX_NESTING:
            raise too_deep("a stream tag")
        kind = self._kind()
        # A list or dictionary is a chain of pairs, which is long but not deep.
        chain = []
        while kind in _PAIRS:
            chain.append(self.value(depth + 1))
            kind = self._kind()
        last = self._content(kind, depth)
        return (*chain, last) if chain else last

    def _kind(self) -> int:
        self._values += 1
        if self._values > MAX_VALUES:
            raise Rejected("oversized", f"a message's tags hold more than {MAX_VALUES} values")
        return self._bytes(1)[0]

    def _content(self, kind: int, depth: int) -> object:
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            numbers = self.unpack(_NUMBERS[kind])
            return numbers[0] if len(numbers) == 1 else complex(*numbers)
        if kind == _SYMBOL:
            return bytes(self._bytes(self.unpack(">H")[0]))
        if kind in _SEQUENCES:
            return tuple(self.value(depth + 1) for _ in range(self.unpack(">I")[0]))
        if kind == _UNIFORM_VECTOR:
            subtype, count, padding = self.unpack(">BIB")
            if subtype < len(_ELEMENT_BYTES):
                self._bytes(padding)
                size = count * _ELEMENT_BYTES[subtype]
                widened = subtype in _SINGLE_PRECISION and self._holds_doubles(size)
                return self._bytes(2 * size if widened else size)
        raise Rejected("malformed", f"a stream tag has an unknown PMT type, before byte {self.at}")

    def _holds_doubles(self, size: int) -> bool:
        """Whether a vector of `size` bytes of floats is stored as doubles, as before version 3.9.

        If it is not, the type byte of the next value follows it. A type is from 1 to 13, so the
        eight bytes around it cannot be a float that was widened.
        """
        if not size or self.at + 2 * size > len(self._data):
            return False
        start = self.at + size // 8 * 8
        magnitude = int.from_bytes(self._data[start : start + 8]) & ~(1 << 63)
        return not magnitude or (magnitude >= _LEAST_SINGLE and not magnitude & _UNUSED_MANTISSA)

    def _bytes(self, count: int) -> memoryview:
        if self.at + count > len(self._data):
            raise Rejected("malformed", "the message ends inside a stream tag")
        self.at += count
        return self._data[self.at - count : self.at]
