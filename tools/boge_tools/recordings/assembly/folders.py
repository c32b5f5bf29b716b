"""Finding the recordings in a folder, and in the folders within it."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from boge.errors import InputError
from boge_tools.recordings.formats import detect, naming, stored

BEAM_FILE = re.compile(r"beam-(track-\d+|[\d.]+)\.wav")
"""What `boge process --beam` writes. Among its results, such a file is no recording."""
_KIND_OF_SUFFIX = {
    **detect.FORMAT_OF_SUFFIX,
    **{suffix: suffix for suffix in (*detect.RAW_SUFFIXES, stored.SUFFIX)},
}


def recordings_in(path: Path, warn: Callable[[str], None]) -> list[Path]:
    """A file itself, or a folder's recordings in counting order."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path} is not a regular file; save the stream to one first")
    visible = sorted(_walk(path, set(), warn), key=counting_order)
    kinds = {file: kind for file in visible if (kind := _KIND_OF_SUFFIX.get(file.suffix.lower()))}
    # Seismic archives end their names with the day's number, so only the content can tell.
    kinds = kinds or {file: "" for file in visible if _is_recognised(file)}
    deciding = [file for file in kinds if file.parent == path] or list(kinds)
    if len({kinds[file] for file in deciding}) != 1:
        suffixes = ", ".join(sorted({file.suffix.lower() for file in deciding}))
        found = f"files of several kinds ({suffixes})" if deciding else "no recordings"
        raise InputError(f"the folder {path} holds {found}; name the files instead")
    files = [file for file in kinds if kinds[file] == kinds[deciding[0]]]
    if below := len(files) - len(deciding):
        warn(f"{path} has {below:,} more recordings in folders within it, which are read too")
    return files


def counting_order(name: Path | str) -> list[str]:
    """Sorts part9 before part10."""
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]


def _walk(folder: Path, seen: set[Path], warn: Callable[[str], None]) -> Iterator[Path]:
    seen.add(folder.resolve())  # A link may lead back up.
    for member in sorted(folder.iterdir()):
        if member.name.startswith(".") or _is_beam(member):
            continue
        if member.is_file():
            yield member
        elif member.is_dir() and member.resolve() not in seen:
            if os.access(member, os.R_OK | os.X_OK):
                yield from _walk(member, seen, warn)
            else:
                warn(f"the folder {member} cannot be read, and is left out")


def _is_beam(path: Path) -> bool:
    return bool(BEAM_FILE.fullmatch(path.name)) and path.with_name("bearings.jsonl").exists()


def _is_recognised(path: Path) -> bool:
    with naming(path):
        return detect.is_recognised(path)
