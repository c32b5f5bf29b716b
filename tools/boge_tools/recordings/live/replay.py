"""`boge replay`: a recording, sent at its own pace to the service's real input."""

import time
from collections.abc import Iterable

import zmq

from boge.errors import InputError
from boge_service.config import Config
from boge_service.feeds.native import encode_frame, encode_reading
from boge_service.messages import Frame, Reading
from boge_service.transport.feed_socket import open_sender
from boge_tools.recordings.recording import Advance

_QUEUED_MESSAGES = 32
_FLUSH_MS = 30_000


def replay(
    messages: Iterable[Frame | Reading], config: Config, speed: float, advance: Advance
) -> None:
    """Wait for a receiver, then send each frame at the moment that its last sample was taken."""
    if config.ingest.format != "boge":
        raise InputError(
            f'boge replay sends format "boge", but ingest.format is "{config.ingest.format}"; '
            'give it and the service a configuration with format = "boge"'
        )
    with zmq.Context() as context, open_sender(context, config) as socket:
        # A slow receiver holds the replay back, and misses nothing.
        if socket.type == zmq.XPUB:
            socket.xpub_nodrop = True
        socket.poll(flags=zmq.POLLIN if socket.type == zmq.XPUB else zmq.POLLOUT)
        socket.sndhwm = _QUEUED_MESSAGES
        due_s = time.monotonic()
        for message in messages:
            if isinstance(message, Frame):
                frame_s = len(message.samples) / message.sample_rate_hz
                due_s += frame_s / speed
                time.sleep(max(0.0, due_s - time.monotonic()))
                socket.send_multipart(encode_frame(message))
                advance(frame_s)
            else:
                socket.send_multipart(encode_reading(message))
        socket.linger = _FLUSH_MS
