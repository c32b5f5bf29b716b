"""Some of DASCore's readers use PyTables, which runs any pickle that it finds in an attribute."""

import pickletools
from contextlib import suppress
from typing import Any

from boge.errors import InputError
from boge_tools.recordings.formats.hdf5_metadata import attributes

# What DASCore's own files hold: times, units and summaries of coordinates.
_HARMLESS = {
    "__builtin__ bytes",
    "__builtin__ object",
    "_codecs encode",
    "copy_reg _reconstructor",
    "dascore.core.coords CoordSummary",
    "datetime datetime",
    "datetime timedelta",
    "numpy dtype",
    "numpy ndarray",
    "pint _unpickle_quantity",
    "pint.util UnitsContainer",
    "pint.registry Quantity",
    "pint Quantity",
    "__builtin__ float",
    *(
        f"numpy.{core}.multiarray {name}"
        for core in ("core", "_core")
        for name in ("scalar", "_reconstruct")
    ),
}
_IMPORTING = ("GLOBAL", "STACK_GLOBAL", "INST", "EXT1", "EXT2", "EXT4")


def refuse_unsafe_pickles(file: Any) -> None:
    """Raise `InputError` if opening this HDF5 file with PyTables could run code from it."""

    def check(_: str, member: Any) -> None:
        for name, value in attributes(member).items():
            content = value.encode(errors="replace") if isinstance(value, str) else value
            if isinstance(content, bytes) and (
                (name, content) == ("PSEUDOATOM", b"object") or _imports(content)
            ):
                raise InputError(f"holds a Python object in {name!r}, which is not safe to load")

    check("", file)
    file.visititems(check)


def _imports(content: bytes) -> bool:
    if content.endswith(b"."):
        with suppress(ValueError):  # Not a pickle, from here on.
            for opcode, argument, _ in pickletools.genops(content):
                if opcode.name in _IMPORTING and argument not in _HARMLESS:
                    return True
    return False
