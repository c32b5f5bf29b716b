"""What goes wrong during the soak, and when."""

import itertools
import os
import signal
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import get_args

from boge_service.feeds import MAX_MESSAGE_BYTES
from boge_service.supervision.monitor_messages import StageName
from boge_tools.bench.soak.clients import Clients

SPACING_S = 12.0

_DROPPED_FRAMES = 3
_PAUSE_S = 3.0


@dataclass(frozen=True)
class Fault:
    """One kind of trouble."""

    name: str
    cause: Callable[[Clients], None]
    stage: str = ""
    """The stage that has to be restarted, if any."""
    cuts_feed: bool = False
    """What is sent until the service is back cannot arrive, and should be counted as lost."""


def schedule(duration_s: float) -> list[tuple[float, Fault]]:
    """Every stage's faults, then the feed's over and over.

    A restart would hide a leak, so no stage is touched after the first round.
    """
    times_s = (SPACING_S * n for n in range(1, int(duration_s / SPACING_S)))
    faults = itertools.chain(_STAGE_FAULTS, itertools.cycle(_FEED_FAULTS))
    return list(zip(times_s, faults, strict=False))


def _signal_stage(stage: str, number: int, clients: Clients) -> None:
    os.kill(clients.status["stages"][stage]["pid"], number)


def _drop(clients: Clients) -> None:
    for _ in range(_DROPPED_FRAMES):
        clients.withhold_frame()


def _repeat_and_reorder(clients: Clients) -> None:
    first, second = clients.next_frame(), clients.next_frame()
    for parts in (second, first, first):
        clients.send(parts)


def _garble(clients: Clients) -> None:
    topic, header, samples = frame = clients.next_frame()
    for parts in (
        [topic, b"\xc1", samples],
        [topic, header, samples[:-1]],
        [b"\x91" * 9999],
        frame,
    ):
        clients.send(parts)


def _oversize(clients: Clients) -> None:
    clients.send([bytes(MAX_MESSAGE_BYTES + 1)])


_STAGE_FAULTS = [
    Fault(f"{stage} {fate}", partial(_signal_stage, stage, number), stage, stage == "ingest")
    for fate, number in (("killed", signal.SIGKILL), ("hung", signal.SIGSTOP))
    for stage in get_args(StageName)
]
_FEED_FAULTS = [
    Fault(f"{_DROPPED_FRAMES} frames dropped", _drop),
    Fault("frames repeated and reordered", _repeat_and_reorder),
    Fault("malformed messages", _garble),
    Fault("oversized message", _oversize, cuts_feed=True),
    Fault(f"sender pauses for {_PAUSE_S:g} s", lambda clients: clients.pause(_PAUSE_S)),
    Fault("sender restarts its count", Clients.restart_count),
]
