"""Opening the files of a recording, and checking them against each other and the configuration."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from boge.errors import InputError
from boge_service.config import Config
from boge_service.messages import Reading
from boge_service.tables.text import read_text
from boge_tools.recordings import formats
from boge_tools.recordings.assembly.channel_files import join_channels, of_the_main_rate
from boge_tools.recordings.assembly.folders import counting_order, recordings_in
from boge_tools.recordings.assembly.sample_rate import agreed_rate
from boge_tools.recordings.assembly.timeline import File, Placed, in_time_order, lay_out
from boge_tools.recordings.excerpt import Moment, excerpt
from boge_tools.recordings.formats import stored
from boge_tools.recordings.formats.clock import best_clock
from boge_tools.recordings.formats.contract import Hints, NoSamples, Rate, SampleFile
from boge_tools.recordings.recording import Recording, Warn
from boge_tools.recordings.sensors.navigation_log import is_log, read_log
from boge_tools.recordings.sensors.readings import MAX_FILE_BYTES, read_readings

_MOST_WARNINGS_OF_A_KIND = 5


def open_recording(
    paths: Sequence[Path],
    config: Config,
    warn: Warn,
    *,
    readings: Path | Sequence[Path] | None = None,
    dtype: str | None = None,
    dataset: str | None = None,
    start: str | None = None,
    stop: str | None = None,
) -> Recording:
    """The files, and the recordings in any folders, as one recording in the order given.

    `start` and `stop` are the values of --from and --to.
    """
    moments = Moment.parse("--from", start), Moment.parse("--to", stop)
    hints = Hints(
        channels=config.input_channels,
        used=_used_channels(config),
        dtype=dtype or config.ingest.dtype,
        dataset=dataset,
    )
    warnings: list[str] = []  # Held back, so that bad input gets one message.
    files = _inspect_all([path.absolute() for path in paths], hints, warnings.append)
    _check_alike(files)
    files, rate_hz = _fitted(files, config, warnings.append)
    placed = lay_out(files, rate_hz, warnings.append)
    position, _, last = placed[-1]
    fixes = [
        reading
        for path in ([readings] if isinstance(readings, Path) else readings or ())
        for reading in _readings(path, config, placed, rate_hz, warnings.append)
    ]
    whole = Recording(
        files=tuple(placed),
        steps=position + last.steps,
        channels=last.channels,
        sample_rate_hz=rate_hz,
        hints=hints,
        readings=tuple(sorted(fixes, key=lambda reading: reading.sample)),
    )
    recording = excerpt(whole, *moments)
    for warning in _abridged(warnings):
        warn(warning)
    return recording


def _readings(
    path: Path, config: Config, placed: Sequence[Placed], rate_hz: float, warn: Warn
) -> Sequence[Reading]:
    if is_log(text := read_text(path, MAX_FILE_BYTES)):
        return read_log(path, text, config, placed, rate_hz, warn)
    position, sample, last = placed[-1]
    fixes = read_readings(path, config.array.elements, config.array.origin, warn)
    if isinstance(last, SampleFile) and fixes[0].sample >= sample + last.steps:
        raise InputError(
            f"{path} starts at sample {fixes[0].sample:,}, after the recording's "
            f"{sample + last.steps:,}; count samples from 0 at the start of the first file"
        )
    if sample > position:
        warn(f"the samples in {path} are taken to count on through the gaps")
    return fixes


def _used_channels(config: Config) -> tuple[int, ...] | None:
    if config.array.channels is None:
        return None
    excluded = set(config.array.excluded)
    return tuple(each for at, each in enumerate(config.array.channels) if at not in excluded)


def _inspect_all(paths: Sequence[Path], hints: Hints, warn: Warn) -> list[File]:
    files: list[File] = []
    empty: list[NoSamples] = []
    listed = [recordings_in(path, warn) for path in paths]
    for members in listed:
        found: list[File] = []
        for path in members:
            try:
                found += _inspect(path, hints)
            except NoSamples as error:
                empty.append(error)
        wide = [each for each in found if isinstance(each, SampleFile) and each.channels > 1]
        files += in_time_order(wide) if len(members) > 1 and len(wide) == len(found) else found
    if not files:
        raise empty[0]
    for problem in empty:
        warn(f"{problem}, and is left out")
    for warning in dict.fromkeys(f"{file.path} {file.warning}" for file in files if file.warning):
        warn(warning)
    sampled = [file for file in reversed(files) if isinstance(file, SampleFile)]
    for guess, path in {guess: file.path for file in sampled for guess in file.guesses}.items():
        warn(f"{path}: {guess}")
    path, times = Counter(each.resolve() for members in listed for each in members).most_common(1)[
        0
    ]
    if times > 1:
        warn(f"{path} is named {times} times, and is read each time")
    return files


def _inspect(path: Path, hints: Hints) -> Sequence[File]:
    with formats.naming(path):
        if stored.is_stored(path):
            return [stored.inspect(path)]
        runs = [run for run in formats.inspect(path, hints) if run.steps > 0]
        if not runs:
            raise NoSamples("holds no samples")
    return runs if len(runs) > 1 else [replace(runs[0], clock=best_clock(runs[0].clock, path))]


def _check_alike(files: Sequence[File]) -> None:
    first = files[0]
    for file in files:
        if type(file) is not type(first):
            raise InputError(
                f"{first.path} and {file.path} cannot be one recording: only one of them comes "
                "from boge record, which keeps the sender's own sample count"
            )
        if file.channels != first.channels:
            raise InputError(
                f"{file.path} has {file.channels} channels, but {first.path} has {first.channels}"
            )


def _fitted(files: list[File], config: Config, warn: Warn) -> tuple[list[File], float]:
    """The files with any single channels joined, and their rate, if they fit the configuration."""
    configured_hz = config.signal.sample_rate_hz
    single = [file for file in files if isinstance(file, SampleFile) and file.channels == 1]
    if single and all(file.channel_name for file in single):
        files = [*(single := of_the_main_rate(single, configured_hz, warn))]
    if len(single) < 2:
        _check_fit(files[0], config.channel_mismatch(files[0].channels))
    rates = [
        (file.path, file.rate if isinstance(file, SampleFile) else Rate(file.sample_rate_hz))
        for file in files
    ]
    try:
        rate_hz = agreed_rate(rates, configured_hz, warn)
    except InputError as error:
        guesses = files[0].guesses if isinstance(files[0], SampleFile) else ()
        raise InputError("; ".join((str(error), *guesses))) from None
    _check_fit(files[0], config.signal.beyond_nyquist(rate_hz))
    if len(single) < 2:
        for doubt in _doubts_about_order(files):
            warn(doubt)
        return files, rate_hz
    joined = join_channels(
        single, rate_hz, lambda n: not config.channel_mismatch(n), _used_channels(config), warn
    )
    if problem := config.channel_mismatch(joined[0].channels):
        raise InputError(
            f"{joined[0].path} and the single channels with it do not fit the configuration: "
            f"{problem}"
        )
    return [*in_time_order(joined)], rate_hz


def _check_fit(file: File, problem: str) -> None:
    if problem:
        raise InputError(f"{file.path} does not fit the configuration: {problem}")


def _doubts_about_order(files: Sequence[File]) -> Iterator[str]:
    for earlier, later in pairwise(files):
        timed = all(isinstance(each, SampleFile) and each.clock for each in (earlier, later))
        first, second = str(earlier.path), str(later.path)
        if not timed and first < second and counting_order(first) > counting_order(second):
            yield (
                f"{later.path} is read after {earlier.path}, as given; name their folder "
                "instead to have them in counting order"
            )


def _abridged(warnings: Sequence[str]) -> Iterator[str]:
    """A duty cycle leaves thousands of gaps, and a line for each would hide the rest."""
    told: Counter[str] = Counter()
    for warning in warnings:
        told[kind := re.sub(r"/\S*|[\d.,]+", "", warning)] += 1
        if told[kind] <= _MOST_WARNINGS_OF_A_KIND:
            yield warning
    if untold := sum(max(count - _MOST_WARNINGS_OF_A_KIND, 0) for count in told.values()):
        yield f"{untold:,} more warnings like those are not shown"
