"""Formats that are recognised only so that they are never taken for raw samples."""

import re
from pathlib import Path

from boge.errors import InputError

_ARCHIVE = "a compressed archive; unpack it first"
_LOSSY = "lossy audio or video, which does not keep the phase between channels"
_ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".7z", ".tar", ".tgz", ".rar")


def _unread(name: str, better: str) -> str:
    return f"{name}, which boge does not read; convert it to {better}"


_BY_CONTENT = {
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar": _ARCHIVE,
    rb"OggS|ID3[\x02-\x04]\x00|.{4}ftyp|\x1a\x45\xdf\xa3": _LOSSY,
    rb"wvpk": _unread("WavPack", "WAV"),
    rb"CDF[\x01\x02\x05]": _unread("classic NetCDF", "NetCDF-4"),
    rb"\x0e\x03\x13\x01": _unread("HDF4", "HDF5"),
    rb"\d{6}V[ *]0(?:05|08|10)": _unread("a full SEED volume", "miniSEED"),
    rb"\x55\x3a\x01\x00|\x3a\x55\x00\x01": _unread("SEG-2", "SEG-Y"),
    rb".{304}(?:[\x06\x07]\0{3}|\0{3}[\x06\x07]).{132,316}-12345  ": _unread("SAC", "miniSEED"),
    rb"PAR1|ARROW1|SQLite format": _unread("a database or data frame", "NumPy or HDF5"),
    rb"\x80[\x04\x05]\x95.{4}\0{4}": _unread("a Python pickle", "NumPy or HDF5"),
    rb"%PDF|\x89PNG|\xff\xd8\xff[\xe0\xe1]": "a document or a picture, not a recording",
    rb"(?:\xef\xbb\xbf)?(?=.*\n)[\t\r\n -~]{64,}\Z": _unread("text", "WAV, NumPy or HDF5"),
}
_BY_SUFFIX = {
    **dict.fromkeys((".mp3", ".aac", ".wma"), _LOSSY),
    **dict.fromkeys((".segd", ".sgd"), _unread("SEG-D", "SEG-Y")),
    ".su": _unread("Seismic Unix", "SEG-Y"),
    ".sac": _unread("SAC", "miniSEED"),
    ".sud": _unread("a SoundTrap's packed file", "WAV"),
    ".csv": _unread("text", "WAV, NumPy or HDF5"),
}


def refuse_archive(path: Path) -> None:
    """Raise `InputError` for a packed file. A zip's content alone would pass for NumPy's."""
    if path.suffix.lower() in _ARCHIVE_SUFFIXES:
        raise InputError(f"is {_ARCHIVE}")


def refuse(path: Path, head: bytes) -> None:
    """Raise `InputError` if a file that has no reader is of some known format."""
    found = (what for mark, what in _BY_CONTENT.items() if re.match(mark, head, re.DOTALL))
    if what := next(found, _BY_SUFFIX.get(path.suffix.lower())):
        raise InputError(f"is {what}")
