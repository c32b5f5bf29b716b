"""Samples that lie one after another in a file or a deflate stream, in either axis order."""

import io
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from boge_tools.recordings.formats.contract import Samples, cut_short, spans

_INFLATE_BYTES = 1 << 20


@dataclass(frozen=True)
class Extent:
    """A run of bytes in a file, as it is or deflated."""

    path: Path
    offset: int = 0
    window_bits: int | None = None
    """As `zlib.decompressobj` takes it. None for plain bytes."""

    def head(self, count: int) -> bytes:
        """Up to `count` bytes from the start."""
        if self.window_bits is None:
            with self.path.open("rb") as file:
                file.seek(self.offset)
                return file.read(count)
        head = b""
        for piece in self._inflate(self.window_bits):
            head += piece
            if len(head) >= count:
                break
        return head[:count]

    def size(self) -> int:
        """How many bytes can be read. A deflate stream is read through to find out."""
        if self.window_bits is None:
            return self.path.stat().st_size - self.offset
        return sum(len(piece) for piece in self._inflate(self.window_bits))

    @contextmanager
    def seekable(self) -> Iterator[tuple[IO[bytes], int]]:
        """A file that holds the plain bytes, and where they start in it."""
        if self.window_bits is None:
            with self.path.open("rb") as file:
                yield file, self.offset
        else:
            with tempfile.TemporaryFile() as spool:
                spool.writelines(self._inflate(self.window_bits))
                yield spool, 0

    def _inflate(self, window_bits: int) -> Iterator[bytes]:
        inflater = zlib.decompressobj(window_bits)
        with self.path.open("rb") as file:
            file.seek(self.offset)
            while not inflater.eof:
                packed = inflater.unconsumed_tail or file.read(io.DEFAULT_BUFFER_SIZE * 8)
                piece = inflater.decompress(packed, _INFLATE_BYTES)
                if not packed and not piece:
                    return
                yield piece


@dataclass(frozen=True, kw_only=True)
class FlatSamples:
    """A dense array of samples that starts `skip` bytes into an extent."""

    extent: Extent
    skip: int = 0
    dtype: np.dtype[Any]
    channels: int
    steps: int
    channel_major: bool = False
    """Each channel is stored whole before the next begins."""

    def held(self, extent_bytes: int) -> tuple[int, str]:
        """The time steps in an extent of this size, and a warning if any samples are missing."""
        values = max(0, extent_bytes - self.skip) // self.dtype.itemsize
        if values >= self.steps * self.channels:
            return self.steps, ""
        if not self.channel_major:
            return values // self.channels, cut_short(values // self.channels, self.steps)
        whole = values // self.steps
        return self.steps if whole else 0, (
            f"is cut short: it stores one channel after another, and only {whole} of its "
            f"{self.channels} channels are whole; the missing samples are read as NaN"
        )

    def blocks(self, start: int, stop: int) -> Iterator[Samples]:
        """See `SampleFile.blocks`."""
        with self.extent.seekable() as (file, offset):
            yield from self.blocks_in(file, offset + self.skip, start, stop)

    def blocks_in(self, file: IO[bytes], offset: int, start: int, stop: int) -> Iterator[Samples]:
        """The same from an open file, with the first sample at `offset`."""
        step_bytes = self.channels * self.dtype.itemsize
        for first, last in spans(start, stop, step_bytes):
            if self.channel_major:
                yield self._gather(file, offset, first, last)
            else:
                block = np.empty((last - first, self.channels), self.dtype)
                yield block[: read_into(file, offset + first * step_bytes, block) // step_bytes]

    def _gather(self, file: IO[bytes], offset: int, first: int, last: int) -> Samples:
        width = self.dtype.itemsize
        rows = np.zeros((self.channels, last - first), self.dtype)
        counts = [
            read_into(file, offset + (channel * self.steps + first) * width, row) // width
            for channel, row in enumerate(rows)
        ]
        if counts[-1] == last - first:
            return rows.T
        missing = np.arange(last - first) >= np.array(counts)[:, None]
        return np.where(missing, np.nan, rows).T


def read_into(file: IO[bytes], offset: int, array: Samples) -> int:
    """Fill a contiguous array from `offset`, and return the number of bytes read."""
    file.seek(offset)
    return int(file.readinto(array.view(np.uint8)))  # type: ignore[attr-defined]


def blocks_of_24_bits(
    path: Path, offset: int, channels: int, order: str, start: int, stop: int
) -> Iterator[Samples]:
    """Packed samples as int32 with the same full scale: four bytes are read, and one masked."""
    step_bytes = 3 * channels
    with path.open("rb") as file:
        for first, last in spans(start, stop, step_bytes):
            padded = np.empty((last - first) * step_bytes + 2, np.uint8)
            steps = read_into(file, offset + first * step_bytes, padded[1:-1]) // step_bytes
            words: Samples = np.ndarray(
                (steps, channels), order + "i4", padded, int(order == ">"), (step_bytes, 3)
            )
            yield words & np.int32(-256)
