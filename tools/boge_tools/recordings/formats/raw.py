"""Raw binary: interleaved samples of a stated type, and no header."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats.contract import Hints, SampleFile
from boge_tools.recordings.formats.flat import Extent, FlatSamples, blocks_of_24_bits

_TYPE = re.compile(r"(u?int(?:8|16|32)|int24|float(?:32|64))(le|be)?")


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe a raw file."""
    if hints.dtype is None:
        raise InputError(
            "is in no format that boge knows; if it is raw binary, state its sample type with "
            "--dtype or with dtype under [ingest]"
        )
    stated = _TYPE.fullmatch(hints.dtype.lower())
    if stated is None:
        raise InputError(
            f"cannot be read as {hints.dtype!r}: use int8, int16, int32, their uint forms, "
            "int24, float32 or float64, with be on the end for big-endian (int16be)"
        )
    order = ">" if stated[2] == "be" else "<"
    width = 3 if stated[1] == "int24" else np.dtype(stated[1]).itemsize
    steps, spare = divmod(path.stat().st_size, hints.channels * width)
    if width == 3:
        blocks = partial(blocks_of_24_bits, path, 0, hints.channels, order)
    else:
        dtype = np.dtype(stated[1]).newbyteorder(">" if order == ">" else "<")
        flat = FlatSamples(extent=Extent(path), dtype=dtype, channels=hints.channels, steps=steps)
        blocks = partial(flat.blocks)
    warning = (
        f"ends {spare} bytes into a time step: either it is cut short, or it does not hold "
        f"{hints.channels} channels of {hints.dtype}"
    )
    return SampleFile(
        path=path,
        channels=hints.channels,
        steps=steps,
        blocks=blocks,
        warning=warning if spare else "",
    )
