"""FLAC, AIFF, CAF, and the other encodings that libsndfile decodes."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import soundfile

from boge_tools.recordings.formats.contract import (
    Hints,
    Rate,
    SampleFile,
    Samples,
    cut_short,
    never_closed,
    spans,
)

MAGICS = (b"fLaC", b"FORM", b"caff", b".snd", b"NIST_1A")
_MOST_FLAC_STEPS = 1 << 36


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """Skips the seek that soundfile makes after each read, which fails where a file is cut."""

    def seekable(self) -> bool:
        return False


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe a file that libsndfile can open."""
    info = soundfile.info(path)
    steps = stated = min(info.frames, _MOST_FLAC_STEPS)
    if info.format == "FLAC" and _is_missing(path, stated - 1):
        steps = bisect_left(range(stated), True, key=partial(_is_missing, path))
    warning = never_closed(steps) if stated == _MOST_FLAC_STEPS else cut_short(steps, stated)
    # libsndfile corrects a length that runs past the end of the file, and says so only in its log.
    if re.search(r"(SSND|data|Data Size) *: \d+ \(should be", info.extra_info):
        warning = f"is cut short: it holds {steps:,} time steps"
    return SampleFile(
        path=path,
        channels=info.channels,
        steps=steps,
        blocks=partial(_blocks, path),
        rate=Rate(info.samplerate),
        warning=warning,
    )


def _is_missing(path: Path, step: int) -> bool:
    # A failed seek spoils the decoder, so each probe opens the file afresh.
    with _Stream(path) as stream:
        try:
            stream.seek(step)
            return not len(stream.read(1))
        except soundfile.LibsndfileError:
            return True


def _blocks(path: Path, start: int, stop: int) -> Iterator[Samples]:
    with _Stream(path) as stream:
        if start:
            stream.seek(start)
        for first, last in spans(start, stop, 4 * stream.channels):
            yield stream.read(last - first, dtype="float32", always_2d=True)
