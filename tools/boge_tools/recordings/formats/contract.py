"""What every reader of sample files is told, and what it gives back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias

from numpy.typing import NDArray

from boge.errors import InputError
from boge_tools.recordings.formats.clock import Clock

Samples: TypeAlias = NDArray[Any]
"""(time steps, channels), in any real type and byte order."""
Blocks: TypeAlias = Callable[[int, int], Iterator[Samples]]
"""Time steps `start` to `stop`, in blocks of bounded size. Must survive pickling."""

READ_BYTES = 8 << 20
"""About how much a reader takes from the disk at once."""


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user has stated, for files that leave it open."""

    channels: int
    used: tuple[int, ...] | None = None
    """The channels that are listened to, if a channel map chooses them."""
    dtype: str | None = None
    """The sample type of raw files."""
    dataset: str | None = None
    """The array, variable or group to read from a file that holds several."""


@dataclass(frozen=True)
class Rate:
    """A sample rate, and how firmly the file states it."""

    hz: float
    rounding_hz: float = 0.0
    """How far the format's precision may have moved it."""
    guessed_from: str = ""
    """The name of a value that may be some other rate, such as a digitiser's."""


@dataclass(frozen=True, kw_only=True)
class SampleFile:
    """An unbroken run of evenly spaced samples in a file. It holds nothing open between reads."""

    path: Path
    channels: int
    steps: int
    """The time steps that the file really holds, whatever its header says."""
    blocks: Blocks
    rate: Rate | None = None
    clock: Clock | None = None
    channel_name: str = ""
    """Of a single channel that the file itself names."""
    companions: tuple[Path, ...] = ()
    """The files that hold its other channels."""
    warning: str = ""
    """What is wrong with this file. It follows on from the file's name."""
    guesses: tuple[str, ...] = ()
    """What had to be assumed. Each is told once, however many files share it."""

    def part(self, start: int, stop: int, sample_rate_hz: float) -> Self:
        """Only these time steps of it."""
        return replace(
            self,
            steps=stop - start,
            blocks=partial(_later, self.blocks, start),
            clock=self.clock and self.clock.after(start / sample_rate_hz),
        )


Reader: TypeAlias = Callable[[Path, Hints], SampleFile | list[SampleFile]]


class NoSamples(InputError):
    """A file that ends before its first sample, as the last one does after a power failure."""


def cut_short(held: int, stated: int) -> str:
    """The warning for a file with fewer time steps than its header states, or ""."""
    if held >= stated:
        return ""
    return f"is cut short: it holds {held:,} of the {stated:,} time steps that its header states"


def never_closed(held: int) -> str:
    """The warning for a header whose length was never filled in."""
    return (
        "was cut short or never closed: its header does not state its true length, so all "
        f"{held:,} time steps in it are read"
    )


def spans(start: int, stop: int, step_bytes: int) -> Iterator[tuple[int, int]]:
    """`start` to `stop` divided into reads of about `READ_BYTES`."""
    size = max(1, READ_BYTES // step_bytes)
    return ((first, min(first + size, stop)) for first in range(start, stop, size))


def _later(blocks: Blocks, offset: int, start: int, stop: int) -> Iterator[Samples]:
    return blocks(start + offset, stop + offset)
