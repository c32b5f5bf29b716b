"""A log of NMEA 0183 and AIS sentences, as readings on a recording's sample count."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

from boge.errors import InputError
from boge_service.config import Config
from boge_service.feeds.navigation.sentences import SENTENCE, TimedFix, Unused
from boge_service.messages import Reading
from boge_tools.recordings.assembly.timeline import Placed
from boge_tools.recordings.formats import naming
from boge_tools.recordings.formats.clock import iso_utc
from boge_tools.recordings.formats.contract import SampleFile

# A fix this long after the last sample still helps to draw the track up to it.
_MARGIN_S = 60.0
_FAULTS = {
    "checksum": "with a bad checksum",
    "malformed": "that cannot be read",
    "incomplete": "whose other parts are missing",
    "distant": "beyond navigation.range_m of array.origin",
}


def is_log(text: str) -> bool:
    """Whether this is a log of sentences, rather than a table or JSON."""
    return bool(SENTENCE.search(text[:65_536]))


def read_log(
    path: Path,
    text: str,
    config: Config,
    files: Sequence[Placed],
    rate_hz: float,
    warn: Callable[[str], None],
) -> list[Reading]:
    """The positions that fall within the recording."""
    stretches = sorted(_stretches(files))
    if not stretches:
        raise InputError(
            f"{path} gives positions by the time of day, but the recording has no clock to match "
            "them to; put its start in the file's name, as in 20270105T143000Z.wav, or give "
            "readings by sample"
        )
    start_s, end_s = stretches[0][0], stretches[-1][0] + stretches[-1][2] / rate_hz
    fixes = _fixes(path, text, config, start_s, warn)
    readings: list[Reading] = []
    for fix in fixes:
        before = max(bisect_right(stretches, fix.time_s, key=itemgetter(0)) - 1, 0)
        time_s, first_sample, _ = stretches[before]
        sample = first_sample + round((fix.time_s - time_s) * rate_hz)
        if sample >= 0 and start_s - _MARGIN_S <= fix.time_s <= end_s + _MARGIN_S:
            readings.append(replace(fix.reading, sample=sample))
    if not readings:
        times_s = [fix.time_s for fix in fixes]
        raise InputError(
            f"{path} runs {_span(min(times_s), max(times_s))}, but the recording "
            f"{_span(start_s, end_s)}; both must be in UTC"
        )
    return readings


def _span(start_s: float, end_s: float) -> str:
    return f"from {iso_utc(round(start_s * 1e9))} to {iso_utc(round(end_s * 1e9))}"


def _stretches(files: Sequence[Placed]) -> Iterator[tuple[float, int, int]]:
    """The Unix time, first sample and length of each run of samples that has a clock."""
    for _, sample, file in files:
        if isinstance(file, SampleFile):
            if file.clock:
                yield file.clock.start_ns / 1e9, sample, file.steps
            continue
        with naming(file.path):
            for header, values in file.outline():
                if values.get("time_ns") is not None:
                    yield values["time_ns"] / 1e9, values["first_sample"], header.steps


def _fixes(
    path: Path, text: str, config: Config, start_s: float, warn: Callable[[str], None]
) -> list[TimedFix]:
    from boge_service.feeds.navigation.decoder import (
        SentenceDecoder,  # Its parsers are slow to load.
    )

    if config.array.origin is None:
        raise InputError(
            f"{path} gives latitudes and longitudes; say where x = y = 0 is with "
            "origin = { latitude = ..., longitude = ... } under [array]"
        )
    lines = [line for line in text.split("\n") if line.strip() and line.lstrip()[0] != "#"]
    # A ship gives its name and size only every six minutes, so a first pass collects them.
    survey = SentenceDecoder(config.navigation, config.array.origin, start_s)
    first_s = None
    for _ in _decoded(survey.read, lines, Counter()):
        if first_s is None and survey.timed:
            first_s = survey.now_s
    decoder = SentenceDecoder(config.navigation, config.array.origin, first_s or start_s)
    decoder.ships = survey.ships
    unused: Counter[str] = Counter()
    fixes = [fix for fix in _decoded(decoder.read, lines, unused) if fix]
    faults = ", ".join(f"{unused[key]:,} {words}" for key, words in _FAULTS.items() if unused[key])
    if not fixes:
        raise InputError(f"{path} holds no usable position" + f"; lines: {faults}" * bool(faults))
    if faults:
        warn(f"{path}: lines are left out: {faults}")
    if not decoder.timed:
        warn(f"{path} has no time stamps, and is taken to start within 30 s of the recording")
    return fixes


def _decoded(
    read: Callable[[str], TimedFix | None], lines: Sequence[str], unused: Counter[str]
) -> Iterator[TimedFix | None]:
    for line in lines:
        try:
            yield read(line)
        except Unused as error:
            unused[error.outcome] += 1
