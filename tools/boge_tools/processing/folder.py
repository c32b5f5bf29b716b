"""The output folder. Results appear in it only when they are complete."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson

from boge.errors import InputError
from boge_tools.processing.results import CONTACTS, FILES, SUMMARY
from boge_tools.recordings.assembly.folders import BEAM_FILE

UNFINISHED = "boge-unfinished"


@contextmanager
def output_folder(
    folder: Path, fingerprint: str, *, overwrite: bool, beams: Sequence[str] = ()
) -> Iterator[Path]:
    """A place to work inside `folder`. Its results replace those in `folder` on success.

    After a failure any work is left in it, for a run on a cluster to resume from. `beams` names
    the beams' files that may be among the results.
    """
    work = folder / UNFINISHED
    with _full_disk_explained(folder), _locked(folder):
        if not overwrite:
            _refuse_other_results(folder, fingerprint, beams)
        work.mkdir(exist_ok=True)
        for name in (*beams, *FILES):
            (work / name).unlink(missing_ok=True)
        try:
            yield work
        except BaseException:
            # The table of contacts has its heading from the start.
            if not any(path.stat().st_size for path in work.iterdir() if path.name != CONTACTS):
                shutil.rmtree(work)
            raise
        _move_results(work, folder, fingerprint, beams)
        shutil.rmtree(work)


def beams_in(folder: Path, fingerprint: str | None = None) -> dict[str, dict[str, Any]]:
    """The summary's entry for each beam that is there, by file; none if it is of another run."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = orjson.loads((folder / SUMMARY).read_bytes())
        if fingerprint in (None, summary["fingerprint"]):
            return {
                each["file"]: each
                for each in summary["beams"]
                if BEAM_FILE.fullmatch(each["file"]) and (folder / each["file"]).exists()
            }
    return {}


def _sync(path: Path) -> None:
    """Wait until a file is on the disk, so that renaming it cannot outrun its content."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"--out {folder} is a file, or lies under one; name a folder") from None
    except PermissionError:
        raise InputError(f"cannot make the folder {folder}: permission denied") from None
    if not os.access(folder, os.W_OK | os.R_OK):
        raise InputError(f"cannot write to the folder {folder}: permission denied")
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"another boge process is writing to {folder}") from None
    except OSError:
        pass  # Some network file systems have no locks.
    try:
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _full_disk_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(
            f"the disk is full ({error.strerror}); earlier results in {folder} are untouched, and "
            f"this run's work so far is in {folder / UNFINISHED}; make room and run it again"
        ) from error


def _refuse_other_results(folder: Path, fingerprint: str, beams: Sequence[str]) -> None:
    own = {*beams_in(folder, fingerprint)}
    with suppress(OSError, ValueError, LookupError, TypeError):
        if orjson.loads((folder / SUMMARY).read_bytes())["fingerprint"] == fingerprint:
            own |= {*FILES}  # The same run again, so nothing is lost.
    present = [name for name in (*FILES, *beams) if name not in own and (folder / name).exists()]
    if present:
        raise InputError(
            f"{folder} already holds {present[0]} from another run; choose another --out, or "
            "add --overwrite to replace those results"
        )


def _move_results(work: Path, folder: Path, fingerprint: str, beams: Sequence[str]) -> None:
    written = [name for name in beams if (work / name).exists()]
    outdated = beams_in(folder).keys() - beams_in(folder, fingerprint).keys()
    names = (*outdated.union(written), *FILES)
    for name in names:
        if (work / name).exists():
            _sync(work / name)
    # The summary goes first and comes back last, so it vouches for the files beside it.
    (folder / SUMMARY).unlink(missing_ok=True)
    for name in names:
        if (work / name).exists():
            (work / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
