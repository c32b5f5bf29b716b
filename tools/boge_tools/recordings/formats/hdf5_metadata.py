"""What an HDF5 file says about one of its arrays: the axes, the sample rate and the clock."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from boge_tools.recordings.formats import arrays
from boge_tools.recordings.formats.clock import Clock
from boge_tools.recordings.formats.contract import Rate

_AXIS_ATTRIBUTES = ("dimensions", "dasdimensions", "dims", "dimensionlabels", "axes")
_TIME_AXIS = re.compile(r"time|^t$|sample|frame", re.IGNORECASE)
_COUNT_NAMES = ("numberofloci", "numberofchannels", "numchannels", "nchannels", "channelcount")
_START_NAMES = ("partstarttime", "acquisitionstarttime", "starttime")
# No recording of sound is this fast, but an interrogator's digitiser is.
_DIGITISER_HZ = 1e7


@dataclass
class Contents:
    """A file's arrays by path, and the attributes and single numbers of each group."""

    datasets: dict[str, Any] = field(default_factory=dict)
    values: dict[str, dict[str, object]] = field(default_factory=dict)

    def collect(self, group: Any, prefix: str = "", seen: set[Any] | None = None) -> "Contents":
        """Take in a group, at every depth."""
        seen = seen or {group.id}
        values = self.values[prefix] = attributes(group)
        for name in group:
            # A broken link, or something beyond the end of a cut file, is passed over.
            with suppress(KeyError, OSError, RuntimeError):
                member = group[name]
                if member.id in seen or name == "#subsystem#":  # MATLAB's store for objects.
                    continue
                seen.add(member.id)
                if not hasattr(member, "shape"):
                    self.collect(member, f"{prefix}{name}/", seen)
                elif member.shape is not None:
                    self.datasets[f"{prefix}{name}"] = member
                    if member.size == 1 and member.dtype.kind != "V":
                        values[name] = member[()]
        return self

    @property
    def value_count(self) -> int:
        """How many attributes and single numbers the file has."""
        own = sum(len(attributes(dataset)) for dataset in self.datasets.values())
        return own + sum(map(len, self.values.values()))

    def channel_axis(self, name: str) -> int | None:
        """The array's channel axis, if the file names its axes or counts its channels."""
        dataset = self.datasets[name]
        for labels in _axis_labels(dataset):
            is_time = [bool(_TIME_AXIS.search(label)) for label in labels]
            if sorted(is_time) == [False, True]:
                return is_time.index(False)
        for _, values in self._nearby(name):
            for key in _COUNT_NAMES:
                count = arrays.number(arrays.by_plain_name(values).get(key))
                if dataset.shape.count(count) == 1:
                    return int(dataset.shape.index(count))
        return None

    def rate(self, name: str) -> Rate | None:
        """The nearest rate. One that is not on the array or above it is only a guess."""
        for _, values in self._nearby(name):
            if (rate := arrays.stated_rate(values)) and rate.hz < _DIGITISER_HZ:
                return rate
        for prefix, values in self.values.items():
            if (rate := arrays.stated_rate(values)) and rate.hz < _DIGITISER_HZ:
                return replace(rate, guessed_from=f"a rate in its group {prefix!r}")
        return None

    def clock(self, name: str) -> Clock | None:
        """The nearest start time."""
        for _, values in (*self._nearby(name), *self.values.items()):
            plain = arrays.by_plain_name(values)
            for key in _START_NAMES:
                with suppress(KeyError, ValueError):
                    return Clock.at(datetime.fromisoformat(_texts(plain[key])[0]))
        return None

    def times(self, name: str, steps: int) -> Any:
        """The array beside this one that gives each step's time, or None."""
        group = name.rpartition("/")[0]
        for other, dataset in self.datasets.items():
            parent, _, title = other.rpartition("/")
            is_numeric = dataset.dtype.kind in "iuf" and dataset.shape == (steps,)
            if parent == group and "time" in title.lower() and is_numeric:
                return dataset
        return None

    def _nearby(self, name: str) -> Iterator[tuple[str, Mapping[str, object]]]:
        """The array's own attributes, then the values of each group above it."""
        yield name, attributes(self.datasets[name])
        above = (prefix for prefix in reversed(self.values) if name.startswith(prefix))
        yield from ((prefix, self.values[prefix]) for prefix in above)


def attributes(member: Any) -> dict[str, object]:
    """Those of a group or an array that can be read."""
    values = {}
    with suppress(OSError, RuntimeError):
        for name in member.attrs:
            with suppress(OSError, RuntimeError, TypeError):
                values[name] = member.attrs[name]
    return values


def _axis_labels(dataset: Any) -> Iterator[list[str]]:
    plain = arrays.by_plain_name(attributes(dataset))
    for key in _AXIS_ATTRIBUTES:
        if key in plain:
            texts = _texts(plain[key])
            yield (
                texts if len(texts) > 1 else re.split(r"[,;]" if "," in texts[0] else " ", texts[0])
            )
    if "dimensionlist" in plain:  # NetCDF-4's dimensions.
        with suppress(OSError, RuntimeError, LookupError, ValueError):
            yield [axis[0].name.rpartition("/")[2] for axis in dataset.dims]


def _texts(value: object) -> list[str]:
    items = np.asarray(value, object).ravel().tolist() or [""]
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in items
    ]
