"""NumPy's .npy and .npz, without loading an array whole and without unpickling anything."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from numpy.lib import format as npy

from boge_tools.recordings.formats.arrays import StoredArray, describe
from boge_tools.recordings.formats.contract import Hints, SampleFile
from boge_tools.recordings.formats.flat import Extent

ZIP_MAGIC = b"PK\x03\x04"
_LOCAL_HEADER = struct.Struct("<4s4xH8xI4xHH")
_MOST_HEADER_BYTES = 1 << 14


def inspect_npy(path: Path, hints: Hints) -> SampleFile:
    """Describe a .npy file."""
    return describe(path, {"": _stored_array(Extent(path))}, hints)


def inspect_npz(path: Path, hints: Hints) -> SampleFile:
    """Describe a .npz file."""
    try:
        with zipfile.ZipFile(path) as archive:
            offsets = [member.header_offset for member in archive.infolist()]
        whole = True
    except zipfile.BadZipFile:
        offsets, whole = list(_walk_members(path)), False
    arrays = {}
    for offset in offsets:
        name, extent, _ = _member(path, offset)
        if extent.head(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            arrays[name.removesuffix(".npy")] = replace(_stored_array(extent), whole=whole)
    return describe(path, arrays, hints)


def _stored_array(extent: Extent) -> StoredArray:
    header = io.BytesIO(extent.head(_MOST_HEADER_BYTES))
    short = npy.read_magic(header) == (1, 0)  # type: ignore[no-untyped-call, unused-ignore]
    read_header = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(header)
    return StoredArray(
        extent=extent, skip=header.tell(), shape=shape[:: -1 if fortran_order else 1], dtype=dtype
    )


def _member(path: Path, offset: int) -> tuple[str, Extent, int]:
    """A zip member's name, content and stated size on disk, from the header before it."""
    head = Extent(path, offset).head(_MOST_HEADER_BYTES)
    _, method, size, name_bytes, extra_bytes = _LOCAL_HEADER.unpack_from(head)
    name_end = _LOCAL_HEADER.size + name_bytes
    if head[name_end : name_end + 4] == b"\x01\x00\x10\x00":  # The 64-bit sizes.
        (size,) = struct.unpack_from("<Q", head, name_end + 12)
    window_bits = None if method == zipfile.ZIP_STORED else -zlib.MAX_WBITS
    name = head[_LOCAL_HEADER.size : name_end].decode(errors="replace")
    return name, Extent(path, offset + name_end + extra_bytes, window_bits), size


def _walk_members(path: Path) -> Iterator[int]:
    """The offsets of the members of an archive that has lost the index at its end."""
    offset = 0
    while Extent(path, offset).head(len(ZIP_MAGIC)) == ZIP_MAGIC:
        try:
            _, extent, size = _member(path, offset)
            _stored_array(extent)
        except (ValueError, struct.error):
            return
        yield offset
        offset = extent.offset + size
