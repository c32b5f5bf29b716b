"""The two ends of the input, as [ingest] and [security] configure them."""

import time

import structlog
import zmq
from zmq.utils.monitor import recv_monitor_message

from boge_service.config import Config
from boge_service.config.addresses import for_connecting
from boge_service.feeds import MAX_MESSAGE_BYTES
from boge_service.logs import RateLimiter
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import FEED_DISCONNECTS
from boge_service.transport.attach import bind, connect, new_socket
from boge_service.transport.curve import Context, Socket, as_client, as_service

# ZeroMQ counts messages, not bytes, so its queue is kept short. The reader must keep a longer one.
_MESSAGES_IN_SOCKET = 8
_RETRY_WAIT_S = 0.1
_EVENTS = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED


def open_feed(context: Context, config: Config, meter: Meter | None = None) -> Socket:
    """The receiving end. It needs a `FeedKeeper`, which reads its connection events."""
    socket = new_socket(context, zmq.SUB if config.ingest.socket == "sub" else zmq.PULL)
    # A longer part ends its connection before any of it is stored.
    socket.maxmsgsize = MAX_MESSAGE_BYTES
    socket.rcvhwm = _MESSAGES_IN_SOCKET
    if config.ingest.socket == "sub":
        socket.subscribe(b"")
    as_service(socket, config.security, "ingest", meter)
    socket.get_monitor_socket(_EVENTS)
    _attach(socket, config, binding=config.ingest.bind)
    return socket


def open_sender(context: Context, config: Config) -> Socket:
    """The sending end that matches `open_feed`. Closing it waits up to a second to flush.

    For a "sub" feed it is an XPUB socket, which becomes readable when the service has joined.
    """
    socket = new_socket(context, zmq.XPUB if config.ingest.socket == "sub" else zmq.PUSH)
    socket.linger = 1000
    as_client(socket, config.security, "ingest")
    _attach(socket, config, binding=not config.ingest.bind)
    return socket


def _attach(socket: Socket, config: Config, *, binding: bool) -> None:
    if binding:
        bind(socket, config.ingest.endpoint, "ingest.endpoint", config.security, "ingest")
    else:
        connect(socket, config.ingest.endpoint, "ingest.endpoint")


class FeedReconnector:
    """Connects a feed again where ZeroMQ gives up: after an oversized message or a refused key.

    ZeroMQ takes either for a broken protocol, and would leave the socket deaf for ever.
    """

    def __init__(self, feed: Socket, config: Config, meter: Meter | None = None) -> None:
        self._feed = feed
        self._ingest = config.ingest
        self._meter = meter or Meter()
        self._dropped_s: float | None = None
        self._greeted = 0
        """Senders whose handshake succeeded. Only a feed that binds can have several."""
        self._warnings = RateLimiter()
        self._events = feed.get_monitor_socket()

    def check(self) -> bool:
        """Call several times a second. True if the sender was cut off for an oversized message."""
        while self._events.poll(0):
            self._note(recv_monitor_message(self._events)["event"])
        if self._dropped_s is None or time.monotonic() - self._dropped_s < _RETRY_WAIT_S:
            return False
        if self._feed.poll(0):
            return False  # Disconnecting would discard what has arrived.
        greeted = self._greeted > 0
        self.rejoin()
        return greeted

    def rejoin(self) -> None:
        """Connect to the sender afresh. A feed that binds has to wait for the sender to do so."""
        self._greeted, self._dropped_s = 0, None
        if not self._ingest.bind:
            self._feed.disconnect(for_connecting(self._ingest.endpoint))
            connect(self._feed, self._ingest.endpoint, "ingest.endpoint")

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._greeted += 1
        elif event == zmq.EVENT_DISCONNECTED:
            self._meter.count(FEED_DISCONNECTS)
            if not self._greeted and self._warnings.allow():
                structlog.get_logger().warning(
                    "the handshake with a sender failed; check ingest.socket (sub for PUB, "
                    "pull for PUSH) and the CURVE keys",
                    socket=self._ingest.socket,
                )
            if self._ingest.bind:
                self._greeted = max(self._greeted - 1, 0)
            else:
                self._dropped_s = time.monotonic()
        else:
            self._greeted, self._dropped_s = 0, None
