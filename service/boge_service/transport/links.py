"""The ways into and out of a stage's process."""

import math
from contextlib import suppress
from typing import Any, Protocol, cast

import structlog
import zmq

from boge_service.logs import RateLimiter
from boge_service.messages import Message
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import BAD_MESSAGES
from boge_service.transport.codec import DecodeError, decode, encode
from boge_service.transport.curve import Socket
from boge_service.transport.queue import SheddingQueue


class Inlet(Protocol):
    """A socket that gives a stage its messages."""

    socket: Socket

    def read(self) -> object | None:
        """The next message, or None if it was unusable. Raises `zmq.Again` if there is none."""

    def check(self, *, rejoin: bool) -> object | None:
        """Called a few times a second. May give a message of its own."""


class Outlet(Protocol):
    """A socket that takes a stage's results."""

    socket: Socket
    queue: SheddingQueue[Message]

    def flush(self) -> int:
        """Send what can be sent without waiting. Returns the poll events to be called for."""


class LinkInlet:
    """The receiving end of a link, for messages of the type `expected`."""

    def __init__(self, socket: Socket, expected: Any, meter: Meter) -> None:
        self.socket = socket
        self._expected = expected
        self._meter = meter
        self._warnings = RateLimiter()

    def read(self) -> object | None:
        """The next message, or None if it was unusable."""
        return self.decode(receive_parts(self.socket))

    def decode(self, parts: tuple[memoryview, ...]) -> object | None:
        """Decode a message. One that cannot be is counted and logged."""
        try:
            message: object = decode(parts, self._expected)
        except DecodeError as error:
            self._meter.count(BAD_MESSAGES)
            if self._warnings.allow():
                structlog.get_logger().warning("skipped a message from a stage", cause=str(error))
            return None
        return message

    def check(self, *, rejoin: bool) -> None:
        """A link needs no upkeep."""


class LinkOutlet:
    """The sending end of a link. Its queue holds messages while the next stage restarts."""

    def __init__(self, socket: Socket, queue: SheddingQueue[Message]) -> None:
        self.socket = socket
        self.queue = queue

    def flush(self) -> int:
        """Send until the queue is empty or the socket full."""
        while self.queue and has_event(self.socket, zmq.POLLOUT):
            message = self.queue.get()
            if message is not None and not try_send(self.socket, message):
                self.queue.count_shed(message)
        return zmq.POLLOUT if self.queue else 0


def has_event(socket: Socket, event: int) -> bool:
    """Whether the socket can be read (`zmq.POLLIN`) or written (`zmq.POLLOUT`) at once."""
    return bool(int(socket.getsockopt(zmq.EVENTS)) & event)


def receive_parts(socket: Socket, most: float = math.inf) -> tuple[memoryview, ...]:
    """Up to `most` parts of a message, uncopied. Raises `zmq.Again` if there is none."""
    frames = [socket.recv(zmq.NOBLOCK, copy=False)]
    while frames[-1].more and len(frames) < most:
        frames.append(socket.recv(copy=False))
    # Not `frame.buffer`: the frame would keep that view, and the cycle would wait for a collection.
    return tuple(memoryview(cast(bytes, frame)) for frame in frames)


def try_send(socket: Socket, message: object, *address: bytes | memoryview) -> bool:
    """Send a message if the socket will take it now."""
    with suppress(zmq.Again):
        socket.send_multipart([*address, *encode(message)], zmq.NOBLOCK, copy=False)
        return True
    return False
