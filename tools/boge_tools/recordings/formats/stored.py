"""The .boge format: a feed's messages, each in a record that can be checked on its own.

docs/recordings.md gives the layout. Records are only ever appended, so a file that is cut at any
byte still holds all that came before the cut.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Self

import msgpack

from boge.errors import InputError
from boge_service.feeds.native import NativeDecoder, encode_frame, encode_reading
from boge_service.messages import Frame, Reading
from boge_tools.recordings.formats.contract import NoSamples
from boge_tools.recordings.formats.flat import Extent

SUFFIX = ".boge"
MAGIC = b"BOGEREC\n"
VERSION = 1
FILE_HEADER = MAGIC + struct.pack("<I", VERSION)

_MARKER = b"\xb0REC"
_FIELDS = struct.Struct("<4sQIIdIIII")
_HEADER_BYTES = _FIELDS.size + 4
_SEARCH_BYTES = 1 << 16


@dataclass(frozen=True)
class RecordHeader:
    """What precedes a message. One with no message closes the file and states its usual layout."""

    position: int
    """The time steps in this file's earlier records."""
    steps: int = 0
    channels: int = 0
    sample_rate_hz: float = 0.0
    topic_bytes: int = 0
    map_bytes: int = 0
    sample_bytes: int = 0
    checksum: int = 0

    @property
    def message_bytes(self) -> int:
        """The size of what follows the header."""
        return self.topic_bytes + self.map_bytes + self.sample_bytes

    def pack(self) -> bytes:
        """The header as it is stored."""
        fields = _FIELDS.pack(_MARKER, *astuple(self))
        return fields + struct.pack("<I", zlib.crc32(fields))

    @classmethod
    def unpack(cls, stored: bytes) -> Self | None:
        """The header in these bytes, or None if they are not a sound one."""
        if len(stored) != _HEADER_BYTES:
            return None
        header = cls(*_FIELDS.unpack_from(stored)[1:])
        return header if header.pack() == stored else None


def encode_record(position: int, message: Frame | Reading) -> tuple[RecordHeader, bytes]:
    """One message's header, and the whole record as it is stored."""
    if isinstance(message, Frame):
        topic, values, samples = encode_frame(message)
        (steps, channels), rate = message.samples.shape, message.sample_rate_hz
    else:
        topic, values, samples = *encode_reading(message), b""
        steps, channels, rate = 0, 0, 0.0
    checksum = zlib.crc32(samples, zlib.crc32(topic + values))
    sizes = len(topic), len(values), len(samples)
    header = RecordHeader(position, steps, channels, rate, *sizes, checksum)
    return header, b"".join((header.pack(), topic, values, samples))


class Tally:
    """The closing header of a file, worked out from its records."""

    def __init__(self) -> None:
        self.steps = 0
        self._layouts: Counter[tuple[int, float]] = Counter({(0, 0.0): 0})

    def add(self, header: RecordHeader) -> None:
        """Count one record."""
        self.steps = header.position + header.steps
        self._layouts[header.channels, header.sample_rate_hz] += header.steps

    def closing_header(self) -> RecordHeader:
        """The length, and the channel count and rate of most of the samples."""
        return RecordHeader(self.steps, 0, *self._layouts.most_common(1)[0][0])


@dataclass(frozen=True, kw_only=True)
class StoredFile:
    """One file written by `boge record`."""

    path: Path
    channels: int
    steps: int
    sample_rate_hz: float
    warning: str
    skipped: int = 0
    """The time steps at its start that are not wanted."""
    is_whole: bool = True
    """Whether it runs to the end of the file, where readings may follow the last frame."""

    def part(self, start: int, stop: int) -> Self:
        """Only the messages stored from one of its time steps up to another."""
        return replace(self, skipped=start, steps=stop - start, is_whole=stop == self.steps)

    def outline(self) -> Iterator[tuple[RecordHeader, dict[str, Any]]]:
        """Each frame's header and map, without its samples."""
        with self.path.open("rb") as file:
            for header, _ in _headers(file):
                if header.steps:
                    file.seek(header.topic_bytes, 1)
                    with suppress(ValueError, TypeError):
                        yield header, dict(msgpack.unpackb(file.read(header.map_bytes)))

    def readings(self, start: int, stop: int) -> Iterator[Reading]:
        """Those stored after `start` time steps and before `stop`, without reading any samples."""
        decoder = NativeDecoder()
        with self.path.open("rb") as file:
            for header, _ in _headers(file):
                position = header.position - self.skipped
                if position >= stop:
                    return
                if position >= start and header.message_bytes and not header.steps:
                    parts = [file.read(header.topic_bytes), file.read(header.map_bytes)]
                    if zlib.crc32(b"".join(parts)) == header.checksum:
                        yield from (
                            each for each in decoder.decode(parts) if isinstance(each, Reading)
                        )

    def messages(
        self, start: int, stop: int, warn: Callable[[str], None]
    ) -> Iterator[Frame | Reading]:
        """The messages stored after `start` time steps and before `stop`, as they arrived."""
        decoder = NativeDecoder()
        start, stop = (
            self.skipped + max(start, 0),
            self.skipped + min(stop, self.steps + self.is_whole),
        )
        with self.path.open("rb") as file:
            for header, skipped in _headers(file):
                if header.position >= stop:
                    return
                if header.position < start:
                    continue
                offset, message = file.tell(), memoryview(file.read(header.message_bytes))
                sound = zlib.crc32(message) == header.checksum
                if skipped or not sound:
                    warn(f"{self.path} is damaged near byte {offset:,}; that part becomes a gap")
                if sound and message:
                    topic, rest = message[: header.topic_bytes], message[header.topic_bytes :]
                    parts = [topic, rest[: header.map_bytes], rest[header.map_bytes :]]
                    yield from decoder.decode([part for part in parts if part])


def is_stored(path: Path) -> bool:
    """Whether this is one of `boge record`'s files."""
    return path.suffix == SUFFIX or Extent(path).head(len(MAGIC)) == MAGIC


def inspect(path: Path) -> StoredFile:
    """Describe a stored file: from its closing header, or else by walking its records."""
    with path.open("rb") as file:
        _check_version(file.read(len(FILE_HEADER)))
        file.seek(max(0, path.stat().st_size - _HEADER_BYTES))
        closing, warning = RecordHeader.unpack(file.read()), ""
        if closing is None or closing.message_bytes:
            tally = Tally()
            for header, _ in _headers(file):
                tally.add(header)
            closing = tally.closing_header()
            warning = f"was cut short or never closed; it holds {closing.position:,} time steps"
    if not closing.position:
        raise NoSamples("holds no samples")
    return StoredFile(
        path=path,
        channels=closing.channels,
        steps=closing.position,
        sample_rate_hz=closing.sample_rate_hz,
        warning=warning,
    )


def _check_version(head: bytes) -> None:
    if len(head) < len(FILE_HEADER) or not any(head):
        raise NoSamples("holds no samples")
    if not head.startswith(MAGIC):
        raise InputError("is named like a boge recording, but does not start like one")
    if head != FILE_HEADER:
        raise InputError(
            f"is in version {int.from_bytes(head[len(MAGIC) :], 'little')} of the recording "
            f"format, and this boge reads version {VERSION}; upgrade boge"
        )


def _headers(file: BinaryIO) -> Iterator[tuple[RecordHeader, bool]]:
    """Each whole record's header, and whether damage preceded it. Leaves `file` at its message."""
    file_bytes = file.seek(0, 2)
    offset, skipped = len(FILE_HEADER), False
    while offset + _HEADER_BYTES <= file_bytes:
        file.seek(offset)
        header = RecordHeader.unpack(file.read(_HEADER_BYTES))
        if header is None:
            file.seek(offset + 1)
            found = file.read(_SEARCH_BYTES + len(_MARKER)).find(_MARKER)
            offset += 1 + (found if found >= 0 else _SEARCH_BYTES)
            skipped = True
            continue
        offset += _HEADER_BYTES + header.message_bytes
        if offset <= file_bytes:
            yield header, skipped
        skipped = False
