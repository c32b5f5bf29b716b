"""WAV in its RIFF, RIFX, RF64, BW64 and W64 containers.

Linear samples are read directly, because libsndfile stops at 1,024 channels and believes a header
whose length was never filled in. Other encodings go to libsndfile.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats import sndfile
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import (
    Hints,
    NoSamples,
    Rate,
    SampleFile,
    cut_short,
    never_closed,
)
from boge_tools.recordings.formats.flat import Extent, FlatSamples, blocks_of_24_bits

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 2): "i", (_PCM, 3): "i", (_PCM, 4): "i", (_FLOAT, 4): "f", (_FLOAT, 8): "f"}
_SIZE_ELSEWHERE = 0xFFFFFFFF
_BEXT_TIMES = struct.Struct("<320x10s8sQ")
_DAY_S = 86_400


@dataclass(frozen=True)
class _Container:
    """How one flavour of WAV frames its chunks."""

    order: str
    first_chunk: int
    chunk_header: struct.Struct
    alignment: int
    size_includes_header: bool = False

    def chunks(self, file: BinaryIO, offset: int) -> Iterator[tuple[bytes, int, int]]:
        """Each chunk's name, and the offset and stated size of its content."""
        length = self.chunk_header.size
        file_bytes = file.seek(0, 2)
        while offset + length <= file_bytes:
            file.seek(offset)
            name, size = self.chunk_header.unpack(file.read(length))
            size = max(0, size - length * self.size_includes_header)
            yield name[:4], offset + length, size
            offset += length + size + -size % self.alignment


_RIFF = _Container("<", 12, struct.Struct("<4sI"), 2)
CONTAINERS = {
    b"RIFF": _RIFF,
    b"RF64": _RIFF,
    b"BW64": _RIFF,
    b"RIFX": _Container(">", 12, struct.Struct(">4sI"), 2),
    b"riff": _Container("<", 40, struct.Struct("<16sq"), 8, size_includes_header=True),
}


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe a WAV file."""
    with path.open("rb") as file:
        container = CONTAINERS[file.read(4)]
        fmt, offset, stated = _find_samples(file, container)
        present = path.stat().st_size - offset
        end = offset + stated + -stated % container.alignment
        unclosed = end < offset + present and not _only_metadata(file, container, end)
        encoding, channels, rate, _, step_bytes = struct.unpack_from(container.order + "HHIIH", fmt)
        clock = _broadcast_clock(file, container, rate)

    if encoding == _EXTENSIBLE:
        (encoding,) = struct.unpack_from(container.order + "I", fmt, 24)
    if not channels or not step_bytes:
        raise InputError("has a damaged header: it states no channels or no sample size")
    width = step_bytes // channels
    if (encoding, width) not in _KINDS:
        return replace(sndfile.inspect(path, hints), clock=clock)

    steps = (present if unclosed else min(stated, present)) // step_bytes
    if width == 3:
        blocks = partial(blocks_of_24_bits, path, offset, channels, container.order)
    else:
        dtype = np.dtype(f"{container.order}{_KINDS[encoding, width]}{width}")
        flat = FlatSamples(extent=Extent(path, offset), dtype=dtype, channels=channels, steps=steps)
        blocks = partial(flat.blocks)
    unstated = unclosed or stated == _SIZE_ELSEWHERE
    return SampleFile(
        path=path,
        channels=channels,
        steps=steps,
        blocks=blocks,
        rate=Rate(rate) if rate else None,
        clock=clock,
        warning=never_closed(steps) if unstated else cut_short(steps, stated // step_bytes),
    )


def _find_samples(file: BinaryIO, container: _Container) -> tuple[bytes, int, int]:
    """The format chunk, and the offset and stated size of the samples."""
    fmt, long_size = b"", _SIZE_ELSEWHERE
    for name, offset, size in container.chunks(file, container.first_chunk):
        if name == b"fmt ":
            fmt = file.read(min(size, 40))
        elif name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data":
            if not fmt:
                raise InputError("has a damaged header: no format chunk comes before its samples")
            return fmt, offset, long_size if size == _SIZE_ELSEWHERE else size
    raise NoSamples("ends before its first sample")


def _only_metadata(file: BinaryIO, container: _Container, offset: int) -> bool:
    """Whether what follows the stated end of the samples is tags, and not more samples."""
    file_bytes = file.seek(0, 2)
    for name, start, size in container.chunks(file, offset):
        named = name.isascii() and name.decode().isprintable()
        return name.startswith((b"ID3", b"TAG")) or (named and start + size <= file_bytes)
    return True


def _broadcast_clock(file: BinaryIO, container: _Container, rate_hz: int) -> Clock | None:
    """The start that a Broadcast Wave's bext chunk gives (EBU Tech 3285). It has no time zone."""
    for name, offset, size in container.chunks(file, container.first_chunk):
        if not name.isascii() or not name.decode().isprintable():
            break  # Samples, in a file that was never closed.
        if name == b"bext" and size >= _BEXT_TIMES.size and rate_hz:
            file.seek(offset)
            with suppress(ValueError, struct.error):
                date, time, since_midnight = _BEXT_TIMES.unpack(file.read(_BEXT_TIMES.size))
                return _origination(date, time, since_midnight, rate_hz)
    return None


def _origination(date: bytes, time: bytes, since_midnight: int, rate_hz: int) -> Clock | None:
    # The standard allows any separators.
    midnight = datetime(int(date[:4]), int(date[5:7]), int(date[8:10]))
    if not 1970 < midnight.year < 2200:
        return None
    if since_midnight and not time[:2].isdigit():
        return Clock.at(midnight).after(since_midnight / rate_hz)
    made_s = 3600 * int(time[:2]) + 60 * int(time[3:5]) + int(time[6:8])
    if not since_midnight:
        return Clock.at(midnight, 1.0).after(made_s)
    # The count of samples is exact, but may be from the midnight before or after the date's.
    counted_s = since_midnight / rate_hz
    days = round((made_s - counted_s) / _DAY_S) if made_s else 0
    return Clock.at(midnight).after(counted_s + days * _DAY_S)
