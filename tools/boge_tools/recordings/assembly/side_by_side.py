"""Single channels, each with its own start and length, as runs of all the channels."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from boge_tools.recordings.formats import naming
from boge_tools.recordings.formats.contract import SampleFile, Samples, spans

# Channels that start or end within this share of a run, and this long, are trimmed to match.
# More than that is worth keeping, with the missing channels left out.
_RAGGED_SHARE, _RAGGED_S = 0.05, 60.0
# Each read opens every file, so with more channels than this the reads grow instead of shortening.
_WIDEST_READ = 256


class Piece(NamedTuple):
    """One channel's samples, from time step `start`."""

    column: int
    start: int
    file: SampleFile

    @property
    def stop(self) -> int:
        """One past its last time step."""
        return self.start + self.file.steps


def side_by_side(
    pieces: Sequence[Piece], channels: int, heard: int, rate_hz: float, warn: Callable[[str], None]
) -> Iterator[SampleFile]:
    """A run for each stretch that one of the `heard` channels covers. What is lacking is NaN."""
    for run in _touching(pieces):
        lead = run[0].file
        start, stop = _span(run, rate_hz)
        trimmed = max(piece.stop for piece in run) - run[0].start - (stop - start)
        if trimmed:
            warn(
                f"the channels of {lead.path} do not start and end together; the {trimmed:,} time "
                "steps that some lack are left out"
            )
        if lacking := heard - _whole_channels(run, start, stop):
            warn(f"{lacking} of the channels of {lead.path} lack samples, which are read as NaN")
        others = dict.fromkeys(piece.file.path for piece in run if piece.file.path != lead.path)
        yield SampleFile(
            path=lead.path,
            companions=tuple(others),
            channels=channels,
            steps=stop - start,
            blocks=partial(_blocks, tuple(run), channels, start),
            rate=lead.rate,
            clock=lead.clock and lead.clock.after((start - run[0].start) / rate_hz),
        )


def _touching(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    run: list[Piece] = []
    stop = 0
    for piece in sorted(pieces, key=attrgetter("start")):
        if run and piece.start > stop:
            yield run
            run = []
        run.append(piece)
        stop = max(stop, piece.stop)
    yield run


def _span(run: Sequence[Piece], rate_hz: float) -> tuple[int, int]:
    starts = {piece.column: piece.start for piece in reversed(run)}.values()
    stops = {piece.column: piece.stop for piece in sorted(run, key=attrgetter("stop"))}.values()
    first, last = min(starts), max(stops)
    ragged = min(_RAGGED_SHARE * (last - first), _RAGGED_S * rate_hz)
    return (
        max(each for each in starts if each <= first + ragged),
        min(each for each in stops if each >= last - ragged),
    )


def _whole_channels(run: Sequence[Piece], start: int, stop: int) -> int:
    reached: dict[int, int] = {}
    for piece in run:
        if piece.start <= (so_far := reached.get(piece.column, start)):
            reached[piece.column] = max(so_far, piece.stop)
    return sum(each >= stop for each in reached.values())


def _blocks(
    run: Sequence[Piece], channels: int, origin: int, start: int, stop: int
) -> Iterator[Samples]:
    for first, last in spans(origin + start, origin + stop, 4 * min(channels, _WIDEST_READ)):
        block = np.full((channels, last - first), np.nan, np.float32)
        for piece in run:
            at, end = max(first, piece.start), min(last, piece.stop)
            if at < end:
                with naming(piece.file.path):
                    for samples in piece.file.blocks(at - piece.start, end - piece.start):
                        block[piece.column, at - first : at - first + len(samples)] = samples[:, 0]
                        at += len(samples)
        yield block.T
