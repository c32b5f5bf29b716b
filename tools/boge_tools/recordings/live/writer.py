"""Writing a feed to a folder of rotating .boge files."""

import os
from contextlib import suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path

from boge.errors import InputError
from boge_service.messages import Frame, Reading
from boge_tools.recordings.formats.stored import FILE_HEADER, SUFFIX, Tally, encode_record


class RotatingWriter:
    """Appends messages to numbered files, and never touches a file that is already there.

    Nothing is buffered, so a killed process loses nothing that it had received.
    """

    def __init__(self, folder: Path, *, most_bytes: float, most_s: float) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
        if not os.access(folder, os.W_OK):
            raise InputError(f"cannot write to the folder {folder}: permission denied")
        self._folder = folder
        self._most_bytes = most_bytes
        self._most_s = most_s
        numbers = (path.name.partition("-")[0] for path in folder.glob(f"*{SUFFIX}"))
        self._number = max((int(each) for each in numbers if each.isdecimal()), default=0)
        self._file: FileIO | None = None
        self._tally = Tally()
        self.files = 0
        self.steps = 0

    def write(self, message: Frame | Reading) -> None:
        """Store one message. If that fails, the file is left ending with its last whole record."""
        if self._file is not None and isinstance(message, Frame) and self._is_full(message):
            self.close()
        try:
            file = self._file = self._file or self._create()
            header, record = encode_record(self._tally.steps, message)
            _append(file, record if file.tell() else FILE_HEADER + record)
        except OSError as error:
            raise OSError(
                f"cannot write to {self._folder}: {error.strerror}; the {self.steps:,} time steps "
                "stored so far are sound"
            ) from error
        self._tally.add(header)
        self.steps += header.steps

    def sync(self) -> None:
        """Put what has been written on the disk. May be called from another thread."""
        # The file may be closed meanwhile, and closing it syncs it too.
        if (file := self._file) is not None:
            with suppress(ValueError, OSError):
                os.fsync(file.fileno())

    def close(self) -> None:
        """Finish the current file."""
        file, self._file = self._file, None
        if file is not None:
            with file:
                if file.tell():
                    with suppress(OSError):  # With no room for it, readers walk the records.
                        _append(file, self._tally.closing_header().pack())
                os.fsync(file.fileno())

    def _is_full(self, frame: Frame) -> bool:
        assert self._file is not None
        return self._tally.steps > 0 and (
            self._file.tell() + frame.samples.nbytes > self._most_bytes
            or self._tally.steps >= self._most_s * frame.sample_rate_hz
        )

    def _create(self) -> FileIO:
        # The number comes first, so that the order survives a clock that is set back.
        self._number += 1
        name = f"{self._number:06d}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}{SUFFIX}"
        self._tally = Tally()
        self.files += 1
        return FileIO(self._folder / name, "x")


def _append(file: FileIO, content: bytes) -> None:
    end, rest = file.tell(), memoryview(content)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(file.seek(end))
        raise
