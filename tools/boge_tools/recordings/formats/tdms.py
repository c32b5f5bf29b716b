"""National Instruments' TDMS: the channels of one group, in the file's order."""

import logging
import statistics
import struct
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.extras import import_extra
from boge_tools.recordings.formats import arrays
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import (
    READ_BYTES,
    Hints,
    NoSamples,
    Rate,
    SampleFile,
    Samples,
)
from boge_tools.recordings.formats.flat import Extent, FlatSamples

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6
# LabVIEW's, then those of Silixa's interrogators.
_START_NAMES = ("wf_start_time", "GPSTimeStamp", "CPUTimeStamp")


def _open(path: Path) -> Any:
    nptdms = import_extra("nptdms", "tdms", "is TDMS, which")
    # Its warnings about a cut file would come again at every opening; ours comes once.
    nptdms.log.log_manager.set_level(logging.ERROR)
    return nptdms.TdmsFile.open(path)


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe a TDMS file. The channels that are listened to set its length and its rate."""
    with _open(path) as file:
        group = _choose_group(file, hints)
        channels = _sampled_channels(file[group])
        guesses: tuple[str, ...] = ()
        fast = _fast(channels)
        if hints.used is None and hints.channels == len(fast) < len(channels):
            slow = ", ".join(repr(each.name) for each in channels if each not in fast)
            channels, guesses = fast, (f"its slower channels are left out: {slow:.200}",)
        used = [channels[at] for at in hints.used or () if at < len(channels)] or channels
        intervals = {_interval(channel) for channel in used} - {None}
        if len(intervals) > 1 and (hints.used or len(channels) == hints.channels):
            raise InputError(f"has channels of different sample rates in group {group!r}")
        whole = _fast(used)
        steps = min(map(len, whole))
        names = tuple(channel.name for channel in channels)
        warning = ""
        if len(whole) < len(used):
            warning = f"is cut short: {len(used) - len(whole)} channels end early, and go on as NaN"
        elif steps < max(map(len, used)) or not _ends_with_a_segment(path):
            warning = f"is cut short: all its channels reach {steps:,} time steps"
        properties = file.properties | file[group].properties | whole[0].properties
        return SampleFile(
            path=path,
            channels=len(channels),
            steps=steps,
            blocks=partial(_blocks, path, group, names),
            rate=_rate(_interval(whole[0])) or arrays.stated_rate(properties),
            clock=_clock(properties),
            warning=warning,
            guesses=guesses,
        )


def _fast(channels: Sequence[Any]) -> list[Any]:
    """Those with over half the usual length. A slower channel has half of it at most."""
    usual = statistics.median_high(map(len, channels))
    return [channel for channel in channels if 2 * len(channel) > usual] or list(channels)


def _interval(channel: Any) -> float | None:
    interval_s = arrays.number(channel.properties.get("wf_increment"))
    return interval_s if interval_s > 0 else None


def _ends_with_a_segment(path: Path) -> bool:
    """npTDMS notices a cut in a segment's samples, but not one in its metadata."""
    offset, file_bytes = 0, path.stat().st_size
    with path.open("rb") as file:
        while offset + _LEAD_IN_BYTES <= file_bytes:
            file.seek(offset)
            contents, length = struct.unpack("<4xI4x8s8x", file.read(_LEAD_IN_BYTES))
            order: Any = "big" if contents & _BIG_ENDIAN else "little"
            offset += _LEAD_IN_BYTES + int.from_bytes(length, order)
    return offset == file_bytes


def _sampled_channels(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if channel.dtype.kind in "iuf"]


def _choose_group(file: Any, hints: Hints) -> str:
    counts = {group.name: len(_sampled_channels(group)) for group in file.groups()}
    counts = {name: count for name, count in counts.items() if count}
    if not counts:
        raise NoSamples("has no numeric channels")
    if hints.dataset is None:
        fitting = [name for name in counts if counts[name] == hints.channels]
        fitting = fitting or [name for name in counts if counts[name] > hints.channels]
        fitting = fitting or list(counts)
    else:
        fitting = [name for name in counts if name == hints.dataset]
    if len(fitting) != 1:
        groups = ", ".join(f"{name!r} ({count} channels)" for name, count in counts.items())
        raise InputError(f"has the groups {groups}; name one of them with --dataset")
    return str(fitting[0])


def _rate(interval_s: float | None) -> Rate | None:
    # LabVIEW writes an interval of 1 for data that have no timing.
    return Rate(float(f"{1 / interval_s:.12g}")) if interval_s and interval_s < 1 else None


def _clock(properties: dict[str, Any]) -> Clock | None:
    for name in _START_NAMES:
        start = properties.get(name)
        # A relative waveform starts at LabVIEW's epoch, 1904.
        if isinstance(start, np.datetime64) and start >= np.datetime64("1970"):
            clock = Clock(int(start.astype("datetime64[ns]").astype(np.int64)))
            return clock.after(float(properties.get("wf_start_offset", 0.0)))
    return None


def _blocks(
    path: Path, group: str, names: Sequence[str], start: int, stop: int
) -> Iterator[Samples]:
    # Writers store channels in any order and in pieces of any size, so the pieces are first put
    # in their places in a temporary file.
    with _open(path) as file, tempfile.TemporaryFile() as spool:
        channels = [file[group][name] for name in names]
        flat = FlatSamples(
            extent=Extent(path),
            dtype=np.result_type(*{channel.dtype for channel in channels}),
            channels=len(channels),
            steps=stop - start,
            channel_major=True,
        )
        held = np.clip([len(channel) - start for channel in channels], 0, flat.steps)
        missing = held.sum()
        for index, chunk in _chunks(file, group, channels):
            first, last = max(start, chunk.offset), min(stop, chunk.offset + len(chunk))
            if first < last:
                spool.seek((index * flat.steps + first - start) * flat.dtype.itemsize)
                piece = chunk[first - chunk.offset : last - chunk.offset]
                spool.write(np.ascontiguousarray(piece, flat.dtype).data)
                missing -= last - first
            if not missing:
                break
        spool.truncate(flat.steps * flat.channels * flat.dtype.itemsize)
        for block in flat.blocks_in(spool, 0, 0, flat.steps):
            ended = held.min() < len(block)
            yield np.where(np.arange(len(block))[:, None] < held, block, np.nan) if ended else block
            held -= len(block)


def _chunks(file: Any, group: str, channels: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Each piece of each channel, in one pass over the file unless the pieces are large."""
    piece = next(max(channels, key=len).data_chunks())
    if len(piece) * len(channels) * channels[0].dtype.itemsize > 8 * READ_BYTES:
        for index, channel in enumerate(channels):
            yield from ((index, chunk) for chunk in channel.data_chunks())
    else:
        for chunks in file.data_chunks():
            yield from enumerate(chunks[group][channel.name] for channel in channels)
