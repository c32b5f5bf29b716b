"""A file in `state_dir`: versioned, checksummed, of one array, and written whole or not at all."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import structlog

from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import STATE_EVENTS

SAVE_PERIOD_S = 5.0

Content = TypeVar("Content")


class UnusableState(Exception):
    """The stored file cannot be trusted. The message says why."""


@dataclass(frozen=True)
class StateFile(Generic[Content]):
    """One kind of file, `<name>.json`, whose content is JSON under the key `name`."""

    name: str
    version: int
    most_bytes_per_element: int
    parse: Callable[[Any, Config], Content]
    """Raises a built-in error if the content makes no sense."""

    def path(self, config: Config) -> Path | None:
        """None if nothing is stored."""
        directory = config.calibration.state_dir
        return directory and directory / f"{self.name}.json"

    def read(self, config: Config) -> Content | None:
        """The content, or None if there is no file. Changes nothing on disk."""
        if (path := self.path(config)) is None:
            return None
        try:
            with path.open("rb") as file:
                record = json.loads(file.read(self.most_bytes_per_element * config.array.elements))
            if record["v"] != self.version:
                raise UnusableState(f"its format is not version {self.version}")
            if record["sha256"] != _digest(record[self.name]):
                raise ValueError("wrong checksum")
            if record["array"] != _array_digest(config):
                raise UnusableState("it is another array's: the links, references or shape differ")
            return self.parse(record[self.name], config)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise UnusableState(f"it cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            raise UnusableState("it is damaged") from None

    def restore(self, config: Config, meter: Meter) -> Content | None:
        """The same, but a file that cannot be used is set aside, with a warning."""
        try:
            return self.read(config)
        except UnusableState as problem:
            cause, path = str(problem), self.path(config)
        assert path
        aside = path.with_name(f"{path.name}.set-aside-{time.time_ns()}")
        try:
            path.rename(aside)
        except OSError:
            aside = path
        meter.count(STATE_EVENTS, label="set_aside")
        structlog.get_logger().warning(
            f"set the stored {self.name} aside, and started without it",
            cause=cause,
            file=str(aside),
        )
        return None

    def write(self, content: Any, config: Config, meter: Meter, warnings: RateLimiter) -> bool:
        """False if it could not be saved, which is counted and logged, and is not fatal."""
        path = self.path(config)
        assert path
        record = {"v": self.version, "array": _array_digest(config), "sha256": _digest(content)}
        try:
            _write_atomically(path, json.dumps({**record, self.name: content}))
        except OSError as error:
            meter.count(STATE_EVENTS, label="save_failed")
            if warnings.allow():
                structlog.get_logger().error(
                    f"cannot save the {self.name}; the service carries on, and the last file is "
                    "intact",
                    state_dir=str(path.parent),
                    cause=error.strerror,
                )
            return False
        meter.count(STATE_EVENTS, label="saved")
        return True


def _array_digest(config: Config) -> str:
    array = config.array
    references = sorted((each.element, each.position_m) for each in array.references)
    # What was found of the channels is stored as what remains beyond these.
    known = [array.channel_delays_s, array.channel_gains_db, array.channel_phases_deg]
    described = [array.link_lengths_m, references, array.shape, array.channels]
    return _digest([*described, *known] if any(known) else described)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _write_atomically(path: Path, text: str) -> None:
    """Afterwards `path` holds the old text or the new, whenever the power fails."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)
