"""Fibre interrogators' files. DASCore knows each vendor's axes, rate and clock.

Where the samples are one plain HDF5 array they are then read directly, which keeps memory flat.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.extras import import_extra
from boge_tools.recordings.clock import Clock
from boge_tools.recordings.formats import arrays, hdf5
from boge_tools.recordings.formats.contract import Hints, Rate, SampleFile, Samples, spans
from boge_tools.recordings.formats.dropouts import split_at_dropouts
from boge_tools.recordings.formats.flat import Extent
from boge_tools.recordings.formats.hdf5_metadata import Contents
from boge_tools.recordings.formats.pickles import refuse_unsafe_pickles

_SINTELA_SYNC = (0x11223344).to_bytes(4, "little")
# Any file with arrays called data and time. Nothing says that its times are seconds.
_NO_VENDOR = "H5Simple"
# Earlier times count from the start of the recording, and are no dates.
_FIRST_DATE = np.datetime64("1980")
# An interrogator describes itself at length. A barer file is spared DASCore's slow import.
_FEWEST_VALUES = 6
_INSTALL = "if it is a fibre interrogator's, install its reader with: pip install 'boge[das]'"
_SPECTRA = re.compile("psd|fft|fbe|spectr", re.IGNORECASE)
_NS = np.timedelta64(1, "ns")
# Rates that differ by more than this are not one rate, measured by a jittery clock.
_SAME_RATE = 0.01


@dataclass(frozen=True)
class _Patch:
    """One array of time steps by channels, as DASCore describes it."""

    format: tuple[str, str]
    index: int
    channel_axis: int
    channels: int | None
    """None where DASCore gives no step, because the coordinate is uneven."""
    steps: int | None
    first: Any
    last: Any

    def fits(self, shape: tuple[int, ...]) -> bool:
        """A file that was never closed may have room for more time steps than it holds."""
        return (
            len(shape) == 2
            and self.channels in (None, shape[self.channel_axis])
            and shape[1 - self.channel_axis] >= (self.steps or 2)
        )


def _library() -> Any:
    return import_extra("dascore", "das", "is a fibre interrogator's file, which")


@contextmanager
def _through_dascore() -> Iterator[Any]:
    dascore = _library()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield dascore
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Its readers raise anything, assertions included.
        raise InputError(f"cannot be read by DASCore ({type(error).__name__}: {error})") from error


def binary_format(path: Path, head: bytes) -> str | None:
    """DASCore's name for an interrogator's format that is not HDF5, if this file is in one."""
    if head.startswith(_SINTELA_SYNC) and not any(head[6:8] + head[9:12]):
        return "Sintela_Binary"
    if path.suffix == ".raw" and (described := path.with_name("metadata.xml")).is_file():
        return "XMLBinary" if b"interrogator" in Extent(described).head(1 << 16).lower() else None
    if path.suffix == ".das" and len(head) >= 8:  # It starts with its two sizes, as floats.
        sizes = np.frombuffer(head[:8], "<f4").tolist()
        return "sentek" if all(size > 1 and size.is_integer() for size in sizes) else None
    return None


def inspect_binary(path: Path, hints: Hints) -> list[SampleFile]:
    """Describe a file that `binary_format` names."""
    name = binary_format(path, Extent(path).head(16))
    with _through_dascore() as dascore:
        known = dascore.get_format(path.parent if name == "XMLBinary" else path, name)
    return [_through_library(path, patch, None) for patch in _chosen(_patches(path, known), hints)]


def inspect_hdf5(path: Path, hints: Hints) -> SampleFile | list[SampleFile]:
    """Describe an HDF5 file, as an interrogator's if it is one."""
    with hdf5.opened(path) as file:
        contents = Contents().collect(file)
        is_bare = len(contents.datasets) == 1 and contents.value_count < _FEWEST_VALUES
        # DASCore tries to unpickle a file that it cannot place. These first bytes are no pickle.
        is_safe = Extent(path).head(8).startswith((hdf5.MAGIC, b"HDF5"))
        if is_bare or not is_safe or hdf5.was_cut(file):
            return hdf5.describe(path, contents, hints)
    # HDF5 will not open a file twice with different settings, so ours is closed for DASCore.
    try:
        _library()
    except InputError:
        return _plainly(path, hints, _INSTALL, only_in_doubt=True)
    try:
        with _through_dascore() as dascore:
            known = dascore.get_format(path)
    except InputError:
        return _plainly(path, hints)
    try:
        with hdf5.opened(path) as file:
            refuse_unsafe_pickles(file)
        patches = _patches(path, known)
    except InputError as error:
        return _plainly(path, hints, f"it is read as plain HDF5, since it {error}")
    return _described(path, patches, hints) or _plainly(path, hints)


def _plainly(path: Path, hints: Hints, note: str = "", only_in_doubt: bool = False) -> SampleFile:
    """As any HDF5 file, with a note on why."""
    try:
        with hdf5.opened(path) as file:
            described = hdf5.describe(path, Contents().collect(file), hints)
    except InputError as error:
        raise type(error)(f"{error}; {note}" if note else str(error)) from None
    is_sure = described.rate and not (described.rate.guessed_from or described.guesses)
    if not note or (only_in_doubt and is_sure):
        return described
    return replace(described, guesses=(*described.guesses, note))


def _patches(path: Path, known: tuple[str, str]) -> list[_Patch]:
    with _through_dascore() as dascore:
        if known[0] == "XMLBinary":  # It scans only whole folders.
            summaries = [patch.attrs for patch in dascore.read(path, *known)]
        else:
            summaries = dascore.scan(path, *known, progress=None)
        patches = []
        for index, summary in enumerate(summaries):
            dims = summary.dim_tuple
            if len(dims) == 2 and "time" in dims:
                axis = 1 - dims.index("time")
                time, across = summary.coords["time"], summary.coords[dims[axis]]
                sizes = _length(across), _length(time)
                patches.append(_Patch(known, index, axis, *sizes, time.min, time.max))
    if not patches:
        raise InputError(f"is in the {known[0]} format, but DASCore finds no time series in it")
    return patches


def _length(coordinate: Any) -> int | None:
    with suppress(TypeError, ValueError, ZeroDivisionError, OverflowError):
        return round(float(abs((coordinate.max - coordinate.min) / coordinate.step))) + 1
    return None


def _described(path: Path, patches: list[_Patch], hints: Hints) -> list[SampleFile]:
    """Empty if `dataset` names an array that DASCore does not describe."""
    with hdf5.opened(path) as file:
        shapes = {name: each.shape for name, each in Contents().collect(file).datasets.items()}
    if (asked := (hints.dataset or "").strip("/")) in shapes and len(shapes[asked]) == 2:
        shapes = {asked: shapes[asked]}
        patches = [patch for patch in patches if patch.fits(shapes[asked])]
        if len({(patch.first, patch.last) for patch in patches}) != 1:
            return []
        return _directly(path, asked, patches[0], hints)
    described = []
    for patch in _chosen(patches, hints):
        fitting = {name: shape for name, shape in shapes.items() if patch.fits(shape)}
        exact = [name for name in fitting if fitting[name][1 - patch.channel_axis] == patch.steps]
        if len(names := exact or list(fitting)) == 1 and len(patches) == 1:
            described += _directly(path, names[0], patch, hints)
        else:
            described.append(_through_library(path, patch, _window_steps(patch, patches)))
    largest = max(shapes, key=lambda name: math.prod(shapes[name]))
    if _SPECTRA.match(title := largest.rpartition("/")[2]):
        doubt = f"its array {title!r} is named like spectra, but is read as samples in time"
        return [replace(each, guesses=(doubt,)) for each in described]
    return described


def _window_steps(patch: _Patch, patches: list[_Patch]) -> int | None:
    """How much to ask DASCore for at once. None where times cannot pick out a part of it."""
    if not (patch.steps and patch.channels and isinstance(patch.first, np.datetime64)):
        return None
    if len(patches) > 1 and len({(each.first, each.last) for each in patches}) > 1:
        return None
    return next(spans(0, patch.steps, patch.channels))[1]


def _chosen(patches: list[_Patch], hints: Hints) -> list[_Patch]:
    """Those that follow one another in time, or else the one that is asked for or fits."""
    ordered = sorted(patches, key=lambda patch: patch.first)
    if hints.dataset is None:
        if all(a.last < b.first and a.channels == b.channels for a, b in pairwise(ordered)):
            return ordered
        if len(fitting := [each for each in patches if each.channels == hints.channels]) == 1:
            return fitting
    if chosen := [patch for patch in patches if str(patch.index) == hints.dataset]:
        return chosen
    listed = ", ".join(f"{each.index} ({each.channels} channels)" for each in patches[:8])
    raise InputError(f"holds the time series {listed}; give one of their numbers as --dataset")


def _directly(path: Path, name: str, patch: _Patch, hints: Hints) -> list[SampleFile]:
    with hdf5.opened(path) as file:
        contents = Contents().collect(file)
        plain = hdf5.describe(path, contents, replace(hints, dataset=name), patch.channel_axis)
        timed = _timed(plain, patch)
        times = contents.times(name, plain.steps)
        if times is None or patch.format[0] == _NO_VENDOR:
            return [timed]
        return split_at_dropouts(timed, times, _span_ns(patch) / 1e9)


def _timed(plain: SampleFile, patch: _Patch) -> SampleFile:
    """With DASCore's length, rate and clock."""
    steps = patch.steps or plain.steps
    rate = _rate(patch, steps)
    stated = plain.rate if plain.rate and not plain.rate.guessed_from else None
    if patch.format[0] == _NO_VENDOR:
        rate = stated or (rate and replace(rate, guessed_from="its times, taken as seconds"))
        return replace(plain, rate=rate, clock=plain.clock or _clock(patch))
    if stated and (not rate or math.isclose(stated.hz, rate.hz, rel_tol=_SAME_RATE)):
        rate = stated
    elif stated and rate:
        rate = replace(rate, guessed_from=f"its times, although it also states {stated.hz:g} Hz")
    return replace(plain, steps=steps, rate=rate, clock=_clock(patch))


def _through_library(path: Path, patch: _Patch, window_steps: int | None) -> SampleFile:
    steps, channels = patch.steps, patch.channels
    if steps is None or channels is None:
        steps, channels = _read(path, patch)[0].shape
    return SampleFile(
        path=path,
        channels=channels,
        steps=steps,
        blocks=partial(_blocks, path, patch, window_steps),
        rate=_rate(patch, steps),
        clock=_clock(patch),
    )


def _span_ns(patch: _Patch) -> float:
    span = patch.last - patch.first
    return float(span / _NS) if isinstance(span, np.timedelta64) else float(span) * 1e9


def _rate(patch: _Patch, steps: int) -> Rate | None:
    """The roundest rate that the times allow: DASCore's steps are whole nanoseconds."""
    span_ns = _span_ns(patch)
    if not span_ns > 0:
        return None
    step_ns, slack_ns = span_ns / (steps - 1), 1 + 1000 / steps  # Files state microseconds.
    rates = (float(f"{1e9 / step_ns:.{digits}g}") for digits in range(1, 18))
    rate_hz = next(each for each in rates if abs(1e9 / each - step_ns) <= slack_ns)
    return Rate(rate_hz, rate_hz * slack_ns / step_ns)


def _clock(patch: _Patch) -> Clock | None:
    if isinstance(patch.first, np.datetime64) and patch.first >= _FIRST_DATE:
        return Clock(int(patch.first.astype("datetime64[ns]").astype(np.int64)))
    return None


def _read(path: Path, patch: _Patch, time: tuple[Any, Any] | None = None) -> tuple[Samples, Any]:
    """The samples between two times, and the time that DASCore gives to the first of them."""
    with _through_dascore() as dascore:
        found = dascore.read(path, *patch.format, time=time)[patch.index]
        samples = np.moveaxis(np.asarray(found.data), found.dims.index("time"), 0)
        first = found.get_coord("time").min()
    arrays.check_real(samples.dtype)
    return samples, first


def _blocks(
    path: Path, patch: _Patch, window_steps: int | None, start: int, stop: int
) -> Iterator[Samples]:
    if window_steps is None or patch.steps is None or window_steps >= patch.steps:
        yield _read(path, patch)[0][start:stop]
        return
    step_ns = (patch.last - patch.first) / _NS / (patch.steps - 1)
    # Its Febus reader labels a selection one step later than the whole, so ask for the origin.
    origin = _read(path, patch, (None, patch.first + round(4 * step_ns) * _NS))[1]
    for first in range(start, stop, window_steps):
        edges = (first, min(first + window_steps, stop))
        low, high = (origin + round((edge - 0.5) * step_ns) * _NS for edge in edges)
        yield _read(path, patch, (low, high))[0]
