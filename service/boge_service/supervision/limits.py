"""How much a stage may hold and how long it may take, for an array of the configured size."""

import math

from boge_service.config import Config
from boge_service.feeds import MAX_MESSAGE_BYTES
from boge_service.supervision.monitor_messages import StageName

MAX_WAIT_S = 5.0
"""A running stage that is this far behind skips to the present."""
STARTING_SILENCE_S = 30.0
"""Importing a large library can hold up every thread of a process."""
LOADING_S = 900.0
"""For imports and compilation."""


def queue_bytes(config: Config) -> int:
    """By default about 12 s of samples at 10 kHz, and 8 s for 2,400 elements."""
    default_mb = min(max(config.array.elements / 2, 32), 768)
    return round((config.stages.queue_mb or default_mb) * 1e6)


def memory_bytes(config: Config, stage: StageName) -> float:
    """The most that a stage's process may hold.

    ZeroMQ limits each part of an input message, but stores any number of parts. Only ending the
    process can stop that.
    """
    return 2 * queue_bytes(config) + 16 * MAX_MESSAGE_BYTES if stage == "ingest" else math.inf


def silence_s(config: Config, stage: StageName, *, running: bool) -> float:
    """How long a stage's process may give no sign of life."""
    limit_s = _timeout_s(config) * (3 if stage == "calibration" else 1)
    return limit_s if running else max(limit_s, STARTING_SILENCE_S)


def handling_s(config: Config, stage: StageName) -> float:
    """How long a stage may spend on one message."""
    return _timeout_s(config) * (40 if stage == "calibration" else 1)


def _timeout_s(config: Config) -> float:
    return config.stages.hang_timeout_s * max(1, config.array.elements / 1000)
