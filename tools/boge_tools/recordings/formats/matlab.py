"""MATLAB's v5 container (save -v6 and -v7). SciPy's reader would load each variable whole."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from boge.errors import InputError
from boge_tools.recordings.formats.arrays import StoredArray, describe
from boge_tools.recordings.formats.contract import Hints, SampleFile
from boge_tools.recordings.formats.flat import Extent

_HEADER_BYTES = 128
_MOST_VARIABLE_HEADER_BYTES = 1024
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}


def inspect(path: Path, hints: Hints) -> SampleFile:
    """Describe a v5 MAT-file."""
    order = "<" if Extent(path).head(_HEADER_BYTES).endswith(b"IM") else ">"
    arrays, passed_over = {}, False
    offset, file_bytes = _HEADER_BYTES, path.stat().st_size
    while offset + 8 < file_bytes:
        kind, size = struct.unpack(order + "II", Extent(path, offset).head(8))
        if kind not in (_MATRIX, _COMPRESSED):
            break
        extent = (
            Extent(path, offset) if kind == _MATRIX else Extent(path, offset + 8, zlib.MAX_WBITS)
        )
        offset += 8 + size
        if variable := _numeric_variable(extent, order):
            name, array = variable
            if name:  # The bytes of a file's objects are kept in a matrix with no name.
                arrays[name] = replace(array, whole=size > 0 and offset <= file_bytes)
        else:
            passed_over = True
        if not size:  # Still being written when the power failed.
            break
    if passed_over and not any(min(array.shape) > 1 for array in arrays.values()):
        raise InputError(
            "has no variable of time steps by channels; structs and cells are not read, so save "
            "the samples by themselves, as with save -struct"
        )
    return describe(path, arrays, hints)


def _numeric_variable(extent: Extent, order: str) -> tuple[str, StoredArray] | None:
    """A matrix element's name and values. None for text, cells, structs and a cut header."""
    head = extent.head(_MOST_VARIABLE_HEADER_BYTES)
    try:
        _, start, _, following = _element(head, 8, order)
        (flags,) = struct.unpack_from(order + "I", head, start)
        if flags & 0xFF not in _NUMERIC_CLASSES:
            return None
        _, start, size, following = _element(head, following, order)
        shape = struct.unpack_from(f"{order}{size // 4}i", head, start)
        _, start, size, following = _element(head, following, order)
        name = head[start : start + size].decode(errors="replace")
        kind, start, _, _ = _element(head, following, order)
    except struct.error:
        return None
    # Whole numbers may be stored in a narrower type than their class.
    dtype = np.dtype("complex128" if flags & _COMPLEX_FLAG else order + _TYPES[kind])
    return name, StoredArray(extent=extent, skip=start, shape=shape[::-1], dtype=dtype)


def _element(content: bytes, offset: int, order: str) -> tuple[int, int, int, int]:
    """A data element's type, the offset and size of its content, and the next one's offset."""
    kind, size = struct.unpack_from(order + "II", content, offset)
    if kind >> 16:  # Up to four bytes share eight with their tag.
        return kind & 0xFFFF, offset + 4, kind >> 16, offset + 8
    return kind, offset + 8, size, offset + 8 + size + -size % 8
