"""The input of the whole service."""

import time
from dataclasses import dataclass

from boge_service.config import Config
from boge_service.feeds import MAX_MESSAGE_BYTES
from boge_service.metrics.meter import Meter
from boge_service.transport.curve import Context
from boge_service.transport.feed_socket import FeedReconnector, open_feed
from boge_service.transport.links import receive_parts

MAX_PARTS = 64


@dataclass(frozen=True)
class Delivery:
    """A message from the feed, not yet decoded."""

    parts: tuple[memoryview, ...]
    arrival_ns: int


@dataclass(frozen=True)
class Oversized:
    """A message that was refused before it could be decoded."""

    detail: str


class FeedInlet:
    """Reads the feed, and keeps its connection up."""

    def __init__(self, context: Context, config: Config, meter: Meter) -> None:
        self.socket = open_feed(context, config, meter)
        self._reconnector = FeedReconnector(self.socket, config, meter)
        self._discarding = False

    def read(self) -> Delivery | Oversized | None:
        """The next message. One of too many parts is discarded over several calls."""
        parts = receive_parts(self.socket, MAX_PARTS)
        was_discarding = self._discarding
        self._discarding = len(parts) == MAX_PARTS and bool(self.socket.rcvmore)
        if was_discarding:
            return None
        if self._discarding:
            return Oversized(f"a message has more than {MAX_PARTS} parts")
        return Delivery(parts, time.time_ns())

    def check(self, *, rejoin: bool) -> Oversized | None:
        """Keep the connection up, or make it afresh."""
        if self._discarding:
            return None  # ZeroMQ cannot disconnect in the middle of a message.
        if rejoin:
            self._reconnector.rejoin()
        if not self._reconnector.check():
            return None
        return Oversized(
            f"the sender was cut off for a message over {MAX_MESSAGE_BYTES // 2**20} MiB, "
            "or for breaking ZeroMQ's protocol"
        )
