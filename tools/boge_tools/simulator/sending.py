"""Sends messages as an acquisition system does: on time, whether or not anyone listens."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import zmq

from boge_service.feeds.native import encode_frame, encode_reading
from boge_service.messages import Frame, Reading
from boge_service.transport.curve import Socket

# After a longer pause, such as a laptop's sleep, the backlog would only flood the service.
_LONGEST_CATCH_UP_S = 2.0


def send_live(
    socket: Socket,
    messages: Iterable[Frame | Reading],
    wait: Callable[[float], None] = time.sleep,
    on_sent: Callable[[Frame], None] = lambda frame: None,
) -> None:
    """Send each frame when its last sample is due. `wait` is given the seconds until then."""
    due_s = time.monotonic()
    for message in messages:
        if isinstance(message, Frame):
            length_s = len(message.samples) / message.sample_rate_hz
            due_s = max(due_s + length_s, time.monotonic() - _LONGEST_CATCH_UP_S)
            began_ns = time.time_ns() + round(1e9 * (due_s - length_s - time.monotonic()))
            parts = encode_frame(replace(message, time_ns=began_ns))
            wait(max(0.0, due_s - time.monotonic()))
        else:
            parts = encode_reading(message)
        # A PUSH socket with no peer would block, where PUB drops.
        with suppress(zmq.Again):
            socket.send_multipart(parts, zmq.NOBLOCK, copy=False)
        if isinstance(message, Frame):
            on_sent(message)
