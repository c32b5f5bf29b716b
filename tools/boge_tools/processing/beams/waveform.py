"""A waveform that is added up on the disk, and then written as a WAV file that cannot clip."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from boge.typing import Floats

_BYTES = 4
_BLOCK = 1 << 20
# A RIFF file states its length in 32 bits, and its header needs some of that.
_MOST_WAV_BYTES = 2**32 - 2**16
# The peak is at most this share of full scale, which leaves room for a player's resampling.
_HIGHEST = 0.9


class Waveform:
    """Zero wherever nothing has been added."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool

    def add(self, start: int, values: Floats) -> None:
        """Add values from sample `start` on. Any before sample 0 are dropped."""
        values, start = values[max(-start, 0) :], max(start, 0)
        total = self._read(start, len(values)) + values.astype(np.float32)
        self._spool.seek(_BYTES * start)
        self._spool.write(total.tobytes())

    def write_wav(self, path: Path, length: int, sample_rate_hz: float) -> float:
        """Write the first `length` samples. Returns the value, a power of two, of full scale."""
        peak = max((float(np.abs(block).max()) for block in self._blocks(length)), default=0.0)
        full_scale = math.ldexp(1.0, math.frexp(peak / _HIGHEST)[1])
        kind = "WAV" if _BYTES * length < _MOST_WAV_BYTES else "RF64"
        # Integers, because libsndfile puts the time of writing into a file of floats.
        try:
            with soundfile.SoundFile(
                os.fsencode(path), "w", max(round(sample_rate_hz), 1), 1, "PCM_32", format=kind
            ) as file:
                for block in self._blocks(length):
                    file.write(np.rint(block.astype(float) * (2**31 / full_scale)).astype(np.int32))
        except soundfile.SoundFileError as error:
            raise OSError(f"cannot write {path}, so the disk may be full: {error}") from None
        return full_scale

    def _blocks(self, length: int) -> Iterator[Floats]:
        return (self._read(at, min(_BLOCK, length - at)) for at in range(0, length, _BLOCK))

    def _read(self, start: int, count: int) -> Floats:
        self._spool.seek(_BYTES * start)
        stored = self._spool.read(_BYTES * count).ljust(_BYTES * count, b"\0")
        return np.nan_to_num(np.frombuffer(stored, np.float32), posinf=0.0, neginf=0.0)
