"""Small text files, in whichever encoding people's editors and spreadsheets saved them."""

import codecs
from pathlib import Path

from boge.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with no byte-order mark and with "\\n" for every line ending.

    Unmarked text that is not Unicode is read as Windows-1252. Other code pages share its digits,
    signs and unaccented letters, so at worst a comment or a name comes out wrong.
    """
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save it as CSV or plain text")
    text = _decoded(data, path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_unicode(path: Path) -> bool:
    """False for a file that `read_text` has to take for Windows-1252."""
    data = path.read_bytes()
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def _encoding(data: bytes) -> str:
    return next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked(data))


def _decoded(data: bytes, path: Path) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise InputError(f"{path} is not a text file, or is damaged {encoding.upper()}") from None


def _unmarked(data: bytes) -> str:
    """Mostly-ASCII text shows a wide encoding by where its zero bytes fall."""
    start = data[:4096]
    zero = tuple(start[at::4].count(0) > len(start) / 8 for at in range(4))
    wide: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return wide.get(zero, "utf-8")
