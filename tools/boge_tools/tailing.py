"""Published messages as JSON lines on standard output."""

import math
import os
import signal
import sys
import time
from contextlib import suppress

import orjson

from boge_service.transport.subscriber import Subscriber

_SILENCE_S = 5.0


def print_messages(
    subscriber: Subscriber, endpoint: str, count: int | None, seconds: float | None
) -> None:
    """Print each map with its `topic` added, until a limit, a signal or a closed pipe."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    end_s = time.monotonic() + (seconds or math.inf)
    printed, silent = 0, False
    try:
        with suppress(KeyboardInterrupt):
            while printed != count and (left_s := end_s - time.monotonic()) > 0:
                message = subscriber.receive(min(left_s, _SILENCE_S))
                if message:
                    topic, body = message
                    line = orjson.dumps({"topic": topic, **body}, default=repr)
                    print(line.decode(), flush=True)
                    printed += 1
                elif not silent and (left_s > _SILENCE_S or not printed):
                    _explain_silence(endpoint)
                silent = message is None
    except BrokenPipeError:
        # As in `boge tail | head`. Python would try to flush the pipe again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explain_silence(endpoint: str) -> None:
    print(
        f"boge: nothing from {endpoint}; is the service running, and does it allow this key?",
        file=sys.stderr,
    )
