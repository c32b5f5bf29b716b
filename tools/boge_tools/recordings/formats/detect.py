"""Telling the formats of sample files apart, and naming the file in whatever goes wrong."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError

from numpy.lib.format import MAGIC_PREFIX as NPY_MAGIC

from boge.errors import InputError
from boge_tools.recordings.formats import (
    foreign,
    hdf5,
    interrogators,
    matlab,
    miniseed,
    numpy_files,
    raw,
    segy,
    sio,
    sndfile,
    tdms,
    wav,
)
from boge_tools.recordings.formats.contract import Hints, NoSamples, Reader, SampleFile
from boge_tools.recordings.formats.flat import Extent

_READERS: dict[bytes, Reader] = {
    **dict.fromkeys(wav.CONTAINERS, wav.inspect),
    **dict.fromkeys(sndfile.MAGICS, sndfile.inspect),
    NPY_MAGIC: numpy_files.inspect_npy,
    numpy_files.ZIP_MAGIC: numpy_files.inspect_npz,
    b"MATLAB": matlab.inspect,
    b"TDSm": tdms.inspect,
}
FORMAT_OF_SUFFIX = {
    **dict.fromkeys((".wav", ".w64", ".rf64", ".bwf"), "WAV"),
    **dict.fromkeys((".h5", ".hdf5"), "HDF5"),
    **dict.fromkeys((".npy", ".npz"), "NumPy"),
    **dict.fromkeys((".aif", ".aiff", ".aifc"), "AIFF"),
    **dict.fromkeys((".sgy", ".segy"), "SEG-Y"),
    **dict.fromkeys((".mseed", ".miniseed", ".mseed3", ".msd"), "miniSEED"),
    ".caf": "CAF",
    ".flac": "FLAC",
    ".mat": "MATLAB (v5 or later)",
    ".sio": "SIO",
    ".tdms": "TDMS",
}
RAW_SUFFIXES = (".raw", ".bin", ".dat", ".pcm")
_HEAD_BYTES = 4096
_SMALLEST_HEADER_BYTES = 32
# What the readers and their libraries raise for content that makes no sense.
_DAMAGE = (
    ValueError,
    TypeError,
    SyntaxError,
    TokenError,
    LookupError,
    EOFError,
    OverflowError,
    RuntimeError,
    struct.error,
    zlib.error,
)


class _Named(InputError):
    """An error that already names its file."""


def inspect(path: Path, hints: Hints) -> list[SampleFile]:
    """The runs of samples in a file of any format, which is told from its content."""
    head = Extent(path).head(_HEAD_BYTES)
    expected = FORMAT_OF_SUFFIX.get(path.suffix.lower())
    if not head or (expected and (len(head) < _SMALLEST_HEADER_BYTES or not any(head))):
        raise NoSamples("holds no samples")
    foreign.refuse_archive(path)
    reader = _reader(path, head)
    if reader is None and expected == "FLAC":
        reader = sndfile.inspect  # Tags may come first.
    if reader is None:
        if expected:
            raise InputError(f"is named like a {expected} file, but does not start like one")
        foreign.refuse(path, head)
    found = (reader or raw.inspect)(path, hints)
    return found if isinstance(found, list) else [found]


def is_recognised(path: Path) -> bool:
    """Whether the file's content is of a format that has a reader."""
    return _reader(path, Extent(path).head(_HEAD_BYTES)) is not None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn a reader's complaint, which follows on from a file's name, into a whole message."""
    try:
        yield
    except _Named:
        raise  # It is about one of this file's companions.
    except InputError as error:
        raise (NoSamples if isinstance(error, NoSamples) else _Named)(f"{path} {error}") from None
    except _DAMAGE as error:
        raise _Named(f"{path} is damaged: {error}") from error
    except OSError as error:
        if error.errno is None:
            raise _Named(f"{path} is damaged: {error}") from error
        if error.filename is None:
            raise OSError(error.errno, f"{error.strerror} while reading {path}") from error
        raise _Named(f"cannot read {path}: {error.strerror}") from error


def _reader(path: Path, head: bytes) -> Reader | None:
    # HDF5's signature may follow a block of the writer's own, as it does in MATLAB v7.3.
    if any(head.startswith(hdf5.MAGIC, offset) for offset in (0, 512, 1024, 2048)):
        return interrogators.inspect_hdf5
    for magic, reader in _READERS.items():
        if head.startswith(magic):
            return reader
    if sio.byte_order(head):
        return sio.inspect
    if miniseed.starts_a_record(head):
        return miniseed.inspect
    if segy.byte_order(path, head):
        return segy.inspect
    if interrogators.binary_format(path, head):
        return interrogators.inspect_binary
    return None
