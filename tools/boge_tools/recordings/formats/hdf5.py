"""HDF5, which MATLAB v7.3 and NetCDF-4 files are too."""

import io
import statistics
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from boge_tools.extras import import_extra
from boge_tools.recordings.formats import arrays
from boge_tools.recordings.formats.contract import (
    Hints,
    SampleFile,
    Samples,
    cut_short,
    spans,
)
from boge_tools.recordings.formats.flat import Extent
from boge_tools.recordings.formats.hdf5_metadata import Contents

MAGIC = b"\x89HDF\r\n\x1a\n"
_CHUNK_CACHE_BYTES = 64 << 20
_Reach = dict[tuple[int, int], int]
"""For each band of channels, from and to, the time steps that it holds."""


class _Endless(io.FileIO):
    """A file that goes on with zeros, since HDF5 refuses to open one that is cut short."""

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._position = 1 << 60 if whence == io.SEEK_END else super().seek(offset, whence)
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        return len(view)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file as h5py gives it, even if it is cut short."""
    h5py = import_extra("h5py", "hdf5", "is HDF5 or MATLAB v7.3, which")
    try:
        file = h5py.File(path, locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES)
    except OSError:
        with _Endless(path) as cut, h5py.File(cut, rdcc_nbytes=_CHUNK_CACHE_BYTES) as file:
            yield file
    else:
        with file:
            yield file


def was_cut(file: Any) -> bool:
    """Whether an opened file is cut short."""
    return bool(file.driver == "fileobj")


def describe(path: Path, contents: Contents, hints: Hints, axis: int | None = None) -> SampleFile:
    """The samples among an open file's contents. `axis` is that of the channels, if known."""
    shapes = {name: dataset.shape for name, dataset in contents.datasets.items()}
    name = arrays.choose(shapes, hints)
    axis = contents.channel_axis(name) if axis is None else axis
    described = _describe(path, name, contents.datasets[name], hints, axis)
    return replace(described, rate=contents.rate(name), clock=contents.clock(name))


def _describe(path: Path, name: str, dataset: Any, hints: Hints, axis: int | None) -> SampleFile:
    is_cut = was_cut(dataset.file)
    offset = dataset.id.get_offset()
    if is_cut and offset is not None:
        stored = arrays.StoredArray(
            extent=Extent(path, offset), skip=0, shape=dataset.shape, dtype=dataset.dtype
        )
        return arrays.describe_dense(path, stored, hints, axis)
    arrays.check_real(dataset.dtype)
    axis, guesses = arrays.channel_axis(dataset.shape, hints, axis)
    stated = dataset.shape[1 - axis]
    channels = dataset.shape[axis]
    reach = _reach(path, dataset, axis) if is_cut and dataset.chunks else {(0, channels): stated}
    # Written in time order, the channels end within a chunk of each other.
    steps, usual = min(reach.values()), statistics.median_high(reach.values())
    if usual > steps and usual - steps > dataset.chunks[1 - axis]:
        steps = usual
    lacking = sum(last - first for (first, last), held in reach.items() if held < steps)
    warning = cut_short(steps, stated)
    if lacking:
        warning = f"{warning or 'is cut short'}; {lacking} channels end early, and go on as NaN"
    return SampleFile(
        path=path,
        channels=channels,
        steps=steps,
        blocks=partial(_blocks, path, name, axis, reach),
        warning=warning,
        guesses=guesses,
    )


def _reach(path: Path, dataset: Any, axis: int) -> _Reach:
    """How far the chunks of a cut dataset have survived."""
    file_bytes = path.stat().st_size
    survivors = set()

    def note(chunk: Any) -> None:
        if chunk.byte_offset + chunk.size <= file_bytes:
            survivors.add((chunk.chunk_offset[axis], chunk.chunk_offset[1 - axis]))

    with suppress(OSError, RuntimeError):  # The index of chunks may be cut too.
        dataset.id.chunk_iter(note)
    channels, width = dataset.shape[axis], dataset.chunks[axis]
    reach = {}
    for first in range(0, channels, width):
        steps = 0
        while (first, steps) in survivors:
            steps += dataset.chunks[1 - axis]
        reach[first, min(first + width, channels)] = min(steps, dataset.shape[1 - axis])
    return reach


def _blocks(
    path: Path, name: str, axis: int, reach: _Reach, start: int, stop: int
) -> Iterator[Samples]:
    with opened(path) as file:
        dataset = file[name]

        def read(steps: slice, channels: slice) -> Samples:
            return np.asarray(dataset[steps, channels] if axis else dataset[channels, steps].T)

        for first, last in spans(start, stop, dataset.shape[axis] * dataset.dtype.itemsize):
            if last <= min(reach.values()):
                yield read(slice(first, last), slice(None))
                continue
            block = np.full((last - first, dataset.shape[axis]), np.nan)
            for band, held in reach.items():
                piece = read(slice(first, min(last, held)), slice(*band))
                block[: len(piece), slice(*band)] = piece
            yield block
