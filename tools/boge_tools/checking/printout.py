"""The text that `boge check` prints."""

import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

from boge.errors import InputError
from boge_service.config import Config, load_config
from boge_service.transport.link_addresses import check_service
from boge_tools.checking import findings
from boge_tools.checking.accuracy import Source, accuracy, thinned
from boge_tools.checking.boat import Plan, planned
from boge_tools.checking.wording import listed, metres

_WIDTH = 100


def report(path: Path, source: Source, plan: Plan | None = None) -> Iterator[str]:
    """The lines of the report. Raises `InputError` for all that `boge serve` would refuse."""
    config = load_config(path)
    # With a service key it is a peer's file, and a peer binds nothing of the service's.
    if config.security.service_key is None:
        try:
            check_service(config)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    tones_hz = source.tones_hz(config)
    yield f"{path} is valid."
    yield from _section("It describes", _described(config))
    yield from _section("The element table was read like this", config.array.notes)
    yield from _section("Look again at", findings.doubts(config))
    yield from _section("It can observe", findings.strengths(config, tones_hz))
    yield from _section("It cannot observe", findings.limits(config, tones_hz))
    yield from _section("The accuracy that it allows", accuracy(config, source))
    if plan:
        gives = planned(config, thinned(config.array.model)[0], plan, max(tones_hz))
        yield from _section("The planned sources would give", gives)


def _section(title: str, items: Iterable[str]) -> Iterator[str]:
    """An item that starts with a space is a row of a table, and is left as it is."""
    for at, item in enumerate(items):
        if not at:
            yield f"\n{title}:"
        text = item if item.isprintable() else repr(item)
        bullet = textwrap.fill(text, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
        yield text if text.startswith(" ") else bullet


def _described(config: Config) -> Iterator[str]:
    array, signal, ingest = config.array, config.signal, config.ingest
    shortest, longest = metres(min(array.link_lengths_m)), metres(max(array.link_lengths_m))
    yield (
        f"{array.elements} elements on {metres(sum(array.link_lengths_m))} of {array.shape} cable, "
        f"{shortest if shortest == longest else f'{shortest} to {longest}'} apart"
        + (f"; excluded: {listed(array.excluded)}" if array.excluded else "")
    )
    yield f"references at elements {listed([each.element for each in array.references])}"
    if array.channels:
        yield f"elements on input channels {listed(array.channels)}"
    rate = f"{signal.sample_rate_hz:g} Hz" if signal.sample_rate_hz else "the input's own rate"
    yield (
        f"sampling at {rate}"
        + (f"; tones at {listed(signal.tones_hz)} Hz" if signal.tones_hz else "; any lines heard")
        + ("; bearings {:g}° to {:g}°".format(*signal.sector_deg) if signal.sector_deg else "")
    )
    yield (
        f'a "{ingest.format}" feed, on a '
        f"{ingest.socket.upper()} socket that {'binds' if ingest.bind else 'connects to'} "
        f"{ingest.endpoint}; output at {config.publish.endpoint}"
    )
