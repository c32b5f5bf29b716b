"""DASCore's view of a file: each array of time steps by channels is a patch."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from pickle import UnpicklingError
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from boge.errors import InputError
from boge_tools.extras import import_extra
from boge_tools.recordings.formats import arrays
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import Rate, SampleFile, Samples, spans

# Earlier times count from the start of the recording, and are no dates.
_FIRST_DATE = np.datetime64("1980")
_CACHE_VARIABLE = "XDG_CACHE_HOME"
_NS = np.timedelta64(1, "ns")


@dataclass(frozen=True)
class Patch:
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


def load_dascore() -> Any:
    """Raises `InputError` if it is not installed."""
    load = partial(import_extra, "dascore", "das", "is a fibre interrogator's file, which")
    try:
        return load()
    except (OSError, EOFError, UnpicklingError):
        pass
    # Its table of units is cached in the home folder, which may be missing, full or damaged.
    for name in [name for name in sys.modules if name.partition(".")[0] == "dascore"]:
        del sys.modules[name]
    usual = os.environ.pop(_CACHE_VARIABLE, None)
    with TemporaryDirectory() as folder:
        os.environ[_CACHE_VARIABLE] = folder
        try:
            return load()
        finally:
            del os.environ[_CACHE_VARIABLE]
            os.environ.update({_CACHE_VARIABLE: usual} if usual else {})


@contextmanager
def through_dascore() -> Iterator[Any]:
    """Gives DASCore, and turns whatever it raises into `InputError`."""
    dascore = load_dascore()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield dascore
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Its readers raise anything, assertions included.
        raise InputError(f"cannot be read by DASCore ({type(error).__name__}: {error})") from error


def find_patches(path: Path, known: tuple[str, str]) -> list[Patch]:
    """The time series in a file of this format and version."""
    with through_dascore() as dascore:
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
                patches.append(Patch(known, index, axis, *sizes, time.min, time.max))
    if not patches:
        raise InputError(f"is in the {known[0]} format, but DASCore finds no time series in it")
    return patches


def _length(coordinate: Any) -> int | None:
    with suppress(TypeError, ValueError, ZeroDivisionError, OverflowError):
        return round(float(abs((coordinate.max - coordinate.min) / coordinate.step))) + 1
    return None


def steps_at_once(patch: Patch, patches: list[Patch]) -> int | None:
    """How much to ask DASCore for at once. None where times cannot pick out a part of it."""
    if not (patch.steps and patch.channels and isinstance(patch.first, np.datetime64)):
        return None
    if len(patches) > 1 and len({(each.first, each.last) for each in patches}) > 1:
        return None
    return next(spans(0, patch.steps, patch.channels))[1]


def as_sample_file(path: Path, patch: Patch, window_steps: int | None) -> SampleFile:
    """A patch whose samples DASCore reads, so many time steps at once or else whole."""
    steps, channels = patch.steps, patch.channels
    if steps is None or channels is None:
        steps, channels = _read(path, patch)[0].shape
    return SampleFile(
        path=path,
        channels=channels,
        steps=steps,
        blocks=partial(_blocks, path, patch, window_steps),
        rate=rate_of(patch, steps),
        clock=clock_of(patch),
    )


def length_ns(patch: Patch) -> float:
    """From its first time step to its last."""
    span = patch.last - patch.first
    return float(span / _NS) if isinstance(span, np.timedelta64) else float(span) * 1e9


def rate_of(patch: Patch, steps: int) -> Rate | None:
    """The roundest rate that the times allow: DASCore's steps are whole nanoseconds."""
    span_ns = length_ns(patch)
    if not span_ns > 0:
        return None
    step_ns, slack_ns = span_ns / (steps - 1), 1 + 1000 / steps  # Files state microseconds.
    rates = (float(f"{1e9 / step_ns:.{digits}g}") for digits in range(1, 18))
    rate_hz = next(each for each in rates if abs(1e9 / each - step_ns) <= slack_ns)
    return Rate(rate_hz, rate_hz * slack_ns / step_ns)


def clock_of(patch: Patch) -> Clock | None:
    """None if its times are not dates."""
    if isinstance(patch.first, np.datetime64) and patch.first >= _FIRST_DATE:
        return Clock(int(patch.first.astype("datetime64[ns]").astype(np.int64)))
    return None


def _read(path: Path, patch: Patch, time: tuple[Any, Any] | None = None) -> tuple[Samples, Any]:
    """The samples between two times, and the time that DASCore gives to the first of them."""
    with through_dascore() as dascore:
        found = dascore.read(path, *patch.format, time=time)[patch.index]
        samples = np.moveaxis(np.asarray(found.data), found.dims.index("time"), 0)
        first = found.get_coord("time").min()
    arrays.check_real(samples.dtype)
    return samples, first


def _blocks(
    path: Path, patch: Patch, window_steps: int | None, start: int, stop: int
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
