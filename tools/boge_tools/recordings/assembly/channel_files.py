"""Working out which channel each single-channel file holds, and which were recorded together."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence

from boge.errors import InputError
from boge_tools.recordings.assembly.side_by_side import Piece, side_by_side
from boge_tools.recordings.formats.clock import without_stamps
from boge_tools.recordings.formats.contract import SampleFile

_LABELLED = re.compile(
    r"(?<![a-z])(?:ch|chn|chan|channel|tr|trk|track|mic|hyd|hydrophone|el|element|sensor|input)"
    r"[-_ .]?(\d+)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"(\d+)")
_MOST_LISTED = 16


def join_channels(
    files: Sequence[SampleFile],
    rate_hz: float,
    fits: Callable[[int], bool],
    used: Collection[int] | None,
    warn: Callable[[str], None],
) -> list[SampleFile]:
    """Single channels as runs of them all. `fits` tells whether a channel count is configured.

    Channels that are not `used` keep their place as NaN, and have no say in where a run ends.
    """
    named = all(file.channel_name for file in files)
    labels = [file.channel_name for file in files] if named else _labels(files, fits)
    order = _ordered(labels, warn)
    by_channel: dict[str, list[SampleFile]] = {label: [] for label in order}
    for label, file in zip(labels, files, strict=True):
        by_channel[label].append(file)
    shown = order if len(order) <= _MOST_LISTED else [*order[:3], "...", order[-1]]
    warn(f"the {len(order)} channels are taken in the order {', '.join(shown)}")
    columns = list(by_channel.values())
    everything = [(column, file) for column, each in enumerate(columns) for file in each]
    takes = [everything] if named else _takes(columns, order)
    heard = set(used if used and fits(len(order)) else range(len(order)))
    takes = [kept for take in takes if (kept := [each for each in take if each[0] in heard])]
    return [
        run
        for take in takes
        for run in side_by_side(_placed(take, rate_hz, warn), len(order), len(heard), rate_hz, warn)
    ]


def of_the_main_rate(
    files: Sequence[SampleFile], configured_hz: float | None, warn: Callable[[str], None]
) -> list[SampleFile]:
    """Without the slow channels that a seismic station records beside its data."""
    steps: Counter[int] = Counter()
    for file in files:
        steps[_whole_hz(file)] += file.steps
    main = round(configured_hz or 0)
    main = main if configured_hz and main in steps else steps.most_common(1)[0][0]
    if others := sorted({file.channel_name for file in files if _whole_hz(file) != main}):
        warn(f"channels at other sample rates are left out: {', '.join(others):.200}")
    return [file for file in files if _whole_hz(file) == main]


def _whole_hz(file: SampleFile) -> int:
    return round(file.rate.hz) if file.rate else 0


def _labels(files: Sequence[SampleFile], fits: Callable[[int], bool]) -> list[str]:
    """The part of each file's path that names its channel."""
    paths = [without_stamps(str(file.path.with_suffix(""))) for file in files]
    marks = [list(_LABELLED.finditer(path)) for path in paths]
    marked = [each[-1][0] for each in marks] if all(marks) else []
    if fits(len(set(marked))):
        return marked
    parts = [_NUMBER.split(path) for path in paths]
    if len(set(map(len, parts))) == 1:
        varying = [list(each) for each in zip(*parts, strict=True) if len(set(each)) > 1]
        fitting = [each for each in varying if fits(len(set(each)))]
        if len(varying) > 1 and len(fitting) == 1 and len(set(fitting[0])) < len(set(paths)):
            return fitting[0]
        if len(varying) > 1 and len(fitting) > 1 and len(set(fitting[0])) < len(set(paths)):
            raise InputError(
                f"{files[0].path} holds one channel, and its name does not show which; mark the "
                "channel's number in each name, as in take2_ch07.wav"
            )
    # Two recorders may each have a channel 1. Otherwise the marks give the count to refuse.
    if len(set(marked)) > 1 and not fits(len(set(paths))):
        return marked
    shared = len(os.path.commonpath([os.path.dirname(path) for path in paths]))
    return [path[shared:].lstrip("/") for path in paths]


def _ordered(labels: Sequence[str], warn: Callable[[str], None]) -> list[str]:
    """By number if that is all that tells them apart, since a shell puts 10 before 2."""
    distinct = list(dict.fromkeys(labels))
    if len({_NUMBER.sub("0", label).lower() for label in distinct}) > 1:
        return distinct
    numbers = {label: [int(each) for each in _NUMBER.findall(label)] for label in distinct}
    distinct.sort(key=numbers.__getitem__)
    varying = [set(each) for each in zip(*numbers.values(), strict=True) if len(set(each)) > 1]
    if len(varying) == 1 and max(varying[0]) - min(varying[0]) < 2 * len(distinct) - 2:
        for missing in sorted(set(range(min(varying[0]), max(varying[0]))) - varying[0])[:1]:
            warn(f"there is no channel numbered {missing}, so those after it move up")
    return distinct


def _takes(
    columns: Sequence[Sequence[SampleFile]], labels: Sequence[str]
) -> list[list[tuple[int, SampleFile]]]:
    """The files that were recorded together, each with its column."""
    takes: dict[object, list[tuple[int, SampleFile]]] = defaultdict(list)
    even = len(set(map(len, columns))) == 1
    # The fullest channel goes first, so that it sets the order of the takes.
    for column in sorted(range(len(columns)), key=lambda at: -len(columns[at])):
        for rank, file in enumerate(columns[column]):
            rest = "".join(str(file.path).rsplit(labels[column], 1))
            takes[rank if even else file.clock or rest].append((column, file))
    for take in takes.values():
        if 2 * len({column for column, _ in take}) <= len(columns):
            raise InputError(
                f"{take[0][1].path} holds one channel, and most of the other {len(columns) - 1} "
                "have no file to go with it"
            )
    return [sorted(take, key=lambda each: each[0]) for take in takes.values()]


def _placed(
    take: Sequence[tuple[int, SampleFile]], rate_hz: float, warn: Callable[[str], None]
) -> list[Piece]:
    """Each file at the time step that its clock gives, if the clocks are fine enough."""
    clocks = [file.clock for _, file in take if file.clock]
    first_ns = min((clock.start_ns for clock in clocks), default=0)
    offsets = [(clock.start_ns - first_ns) * rate_hz / 1e9 for clock in clocks]
    if len(clocks) < len(take) or any(each.from_name or each.resolution_s >= 1 for each in clocks):
        if any(offsets):
            warn(
                f"{take[0][1].path} and its other channels are stamped up to "
                f"{max(offsets) / rate_hz:g} s apart, but are read as starting together"
            )
        return [Piece(column, 0, file) for column, file in take]
    # A twentieth of a step is 9 degrees of phase at half the sample rate.
    if (worst := max(abs(each - round(each)) for each in offsets)) > 0.05:
        warn(
            f"the channels of {take[0][1].path} were sampled up to {worst / rate_hz:.3g} s apart, "
            "but are read as simultaneous"
        )
    return [Piece(at, round(step), file) for (at, file), step in zip(take, offsets, strict=True)]
