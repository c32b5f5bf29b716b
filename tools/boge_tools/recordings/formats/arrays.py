"""Finding the samples, their axes and their rate in a file of named arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats.contract import Hints, Rate, SampleFile
from boge_tools.recordings.formats.flat import Extent, FlatSamples

# In order of preference, without case or punctuation. The first is PRODML's, the last DAS-RCN's.
_RATE_NAMES = (
    "outputdatarate",
    "sampleratehz",
    "samplingratehz",
    "samplingfrequencyhz",
    "fshz",
    "samplerate",
    "samplingrate",
    "samplingfrequency",
    "samplefreq",
    "fs",
    "acquisitionfrequency",
    "acquisitionsamplerate",
)
_MOST_LISTED = 8


@dataclass(frozen=True, kw_only=True)
class StoredArray:
    """A dense array inside a file."""

    extent: Extent
    skip: int
    shape: tuple[int, ...]
    """In storage order: the last axis varies fastest."""
    dtype: np.dtype[Any]
    whole: bool = False
    """Known not to be cut short, which saves reading a deflate stream through."""

    def scalar(self) -> object:
        """Its value if it is a single real number, or None."""
        if math.prod(self.shape) != 1 or self.dtype.kind not in "iuf":
            return None
        content = self.extent.head(self.skip + self.dtype.itemsize)[self.skip :]
        return np.frombuffer(content, self.dtype) if len(content) == self.dtype.itemsize else None


def describe(path: Path, arrays: Mapping[str, StoredArray], hints: Hints) -> SampleFile:
    """The samples among a file's dense arrays."""
    array = arrays[choose({name: array.shape for name, array in arrays.items()}, hints)]
    rate = stated_rate({name: array.scalar() for name, array in arrays.items()})
    return replace(describe_dense(path, array, hints), rate=rate)


def describe_dense(
    path: Path, array: StoredArray, hints: Hints, axis: int | None = None
) -> SampleFile:
    """One dense array as samples. `axis` is that of the channels, if the file states it."""
    check_real(array.dtype)
    axis, guesses = channel_axis(array.shape, hints, axis)
    flat = FlatSamples(
        extent=array.extent,
        skip=array.skip,
        dtype=array.dtype,
        channels=array.shape[axis],
        steps=array.shape[1 - axis],
        channel_major=axis == 0,
    )
    steps, warning = (flat.steps, "") if array.whole else flat.held(array.extent.size())
    return SampleFile(
        path=path,
        channels=flat.channels,
        steps=steps,
        blocks=flat.blocks,
        warning=warning,
        guesses=guesses,
    )


def choose(shapes: Mapping[str, tuple[int, ...]], hints: Hints) -> str:
    """Which array holds the samples: the one asked for, or the only one that fits."""
    tables = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if hints.dataset is not None and list(shapes) != [""]:  # A .npy file's one array has no name.
        asked = hints.dataset.strip("/")
        if len(shapes.get(asked, ())) != 2:
            raise InputError(f"has no two-dimensional array {asked!r}; it holds {_list(shapes)}")
        return asked
    if not tables:
        raise InputError(f"has no array of time steps by channels; it holds {_list(shapes)}")
    # Small tables, such as the elements' positions, often have a channel axis too.
    largest = max(math.prod(shapes[name]) for name in tables)
    tables = [name for name in tables if 10 * math.prod(shapes[name]) > largest]
    fitting = [name for name in tables if hints.channels in shapes[name]] or tables
    if len(fitting) > 1:
        rivals = _list({name: shapes[name] for name in fitting})
        raise InputError(f"has several arrays that could be the samples, {rivals}; use --dataset")
    return fitting[0]


def channel_axis(
    shape: tuple[int, ...], hints: Hints, stated: int | None
) -> tuple[int, tuple[str, ...]]:
    """The stated axis, the one as long as the configured count, or else a guess and its telling."""
    if stated is not None:
        return stated, ()
    if shape.count(hints.channels) == 1:
        return shape.index(hints.channels), ()
    axis = int(shape[1] <= shape[0])
    return axis, (
        f"its axes are not named, so the one of {shape[axis]:,} is taken for the channels; "
        "ingest.channels settles it",
    )


def check_real(dtype: np.dtype[Any]) -> None:
    """Refuse arrays that are not pressure samples."""
    if dtype.kind not in "iuf":
        raise InputError(f"holds values of type {dtype}; boge reads real samples in time")


def by_plain_name(values: Mapping[str, object]) -> dict[str, object]:
    """The same values, under names without case or punctuation."""
    return {"".join(filter(str.isalnum, name.lower())): value for name, value in values.items()}


def number(value: object) -> float:
    """A single number, however it is stored. NaN for anything else."""
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        return math.nan


def stated_rate(values: Mapping[str, object]) -> Rate | None:
    """The sample rate, if one of these named values has a usual name for it."""
    plain = by_plain_name(values)
    rates_hz = (number(plain.get(name)) for name in _RATE_NAMES)
    return next((Rate(each) for each in rates_hz if 0 < each < math.inf), None)


def _list(shapes: Mapping[str, tuple[int, ...]]) -> str:
    names = [f"{name or 'one array'} {shape}" for name, shape in shapes.items()]
    more = ", ..." if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more or "no numeric arrays"
