"""SIO, from the Scripps Institution of Oceanography: equal records of one channel each."""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats.contract import (
    Hints,
    SampleFile,
    Samples,
    cut_short,
    never_closed,
    spans,
)
from boge_tools.recordings.formats.flat import Extent, read_into

_BYTE_ORDER_MARK = 32677
_HEADER_BYTES = 128
_TYPES = {2: "i2", 4: "f4"}


def byte_order(head: bytes) -> str | None:
    """The byte order of an SIO file that starts with `head`. None for any other file."""
    marks = {struct.pack(order + "i", _BYTE_ORDER_MARK): order for order in "<>"}
    return marks.get(head[28:32])


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe an SIO file."""
    head = Extent(path).head(32)
    order = byte_order(head)
    _, _, record_bytes, channels, width, _, stated, _ = struct.unpack(f"{order}8i", head)
    if width not in _TYPES or channels < 1 or record_bytes < _HEADER_BYTES or record_bytes % width:
        raise InputError(
            f"has a damaged header: it states {channels} channels, {width} bytes a sample and "
            f"{record_bytes} bytes a record"
        )
    record_steps = record_bytes // width
    present = max(0, path.stat().st_size - record_bytes)
    rounds, spare = divmod(present, channels * record_bytes)
    # A time step is whole only once the last channel's record has reached it.
    held = rounds * record_steps + max(0, spare - (channels - 1) * record_bytes) // width
    steps = min(held, stated) if stated > 0 else held
    return SampleFile(
        path=path,
        channels=channels,
        steps=steps,
        blocks=partial(_blocks, path, np.dtype(f"{order}{_TYPES[width]}"), channels, record_steps),
        warning=cut_short(steps, stated) if stated > 0 else never_closed(steps),
    )


def _blocks(
    path: Path, dtype: np.dtype[Any], channels: int, record_steps: int, start: int, stop: int
) -> Iterator[Samples]:
    record_bytes = record_steps * dtype.itemsize
    rounds = spans(start // record_steps, -(-stop // record_steps), channels * record_bytes)
    with path.open("rb") as file:
        for first, last in rounds:
            records = np.zeros((last - first, channels, record_steps), dtype)
            read_into(file, record_bytes * (1 + first * channels), records)
            for origin, block in enumerate(records, first):
                origin *= record_steps
                yield block.T[max(0, start - origin) : stop - origin]
