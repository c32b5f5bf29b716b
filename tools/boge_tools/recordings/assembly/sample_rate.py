"""The one sample rate of a recording: what a file states beats a guess."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from boge.errors import InputError
from boge_service.config.sections import MAX_SAMPLE_RATE_HZ, RATE_TOLERANCE
from boge_tools.recordings.formats.contract import Rate


def agreed_rate(
    rates: Sequence[tuple[Path, Rate | None]],
    configured_hz: float | None,
    warn: Callable[[str], None],
) -> float:
    """The configured rate, or else the files'. Raises `InputError` if they disagree."""
    known = [(path, rate) for path, rate in rates if rate]
    stated = [(path, rate) for path, rate in known if not rate.guessed_from]
    rate_hz, source = configured_hz, "signal.sample_rate_hz is"
    for path, rate in stated if stated or configured_hz else known:
        if rate_hz is None:
            rate_hz, source = float(rate.hz), f"{path} has"
            if rate.guessed_from:
                warn(
                    f"{path} does not state its sample rate plainly; {rate_hz:.10g} Hz is taken "
                    f"from {rate.guessed_from}. If that is wrong, set signal.sample_rate_hz"
                )
        if not _agrees(rate, rate_hz, rate_hz == configured_hz):
            raise InputError(
                f"{path} has a sample rate of {rate.hz:.10g} Hz, but {source} {rate_hz:.10g} Hz"
            )
    if rate_hz is None:
        raise InputError(
            f"{rates[0][0]} does not state its sample rate; set sample_rate_hz under [signal]"
        )
    if not 1 <= rate_hz <= MAX_SAMPLE_RATE_HZ:
        raise InputError(f"{source} a sample rate of {rate_hz:g} Hz, which cannot be right")
    for path, rate in [each for each in known if not _agrees(each[1], rate_hz, True)][:1]:
        warn(
            f"{path} is read at {rate_hz:.10g} Hz, not the {rate.hz:.10g} Hz of {rate.guessed_from}"
        )
    return rate_hz


def _agrees(rate: Rate, rate_hz: float, is_configured: bool) -> bool:
    # WAV and FLAC can state only whole numbers, so 3276.8 Hz is stored as 3276 or 3277.
    if is_configured and rate.hz in (math.floor(rate_hz), math.ceil(rate_hz)):
        return True
    rounding_hz = rate.rounding_hz if is_configured else 0.0
    return abs(rate.hz - rate_hz) < max(rounding_hz, RATE_TOLERANCE * rate_hz)
