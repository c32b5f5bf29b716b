"""The publish endpoint."""

import time
from typing import Any

import msgpack
import structlog
import zmq
from zmq.utils.monitor import recv_monitor_message

from boge_service.config import Config
from boge_service.logs import RateLimiter
from boge_service.messages import Message, Output
from boge_service.metrics import runtime as metrics
from boge_service.metrics.meter import Meter
from boge_service.transport.attach import bind, new_socket
from boge_service.transport.curve import Context, as_service
from boge_service.transport.links import has_event
from boge_service.transport.queue import MAX_MESSAGES, SheddingQueue

MESSAGES_PER_SUBSCRIBER = 200

# Subscribers send only subscriptions and CURVE's handshake.
_MAX_REQUEST_BYTES = 4096
_MAX_REQUESTS_AT_ONCE = 100


class Broadcast:
    """An outlet that never waits for a subscriber, and greets each new one with the geometry."""

    def __init__(self, context: Context, config: Config, meter: Meter) -> None:
        self.queue = SheddingQueue[Message]("publisher_to_subscribers", meter, MAX_MESSAGES * 1024)
        self.socket = new_socket(context, zmq.XPUB)
        self.socket.sndhwm = MESSAGES_PER_SUBSCRIBER
        self.socket.maxmsgsize = _MAX_REQUEST_BYTES
        self.socket.xpub_verbose = True
        self.socket.xpub_nodrop = True
        self._events = self.socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        self._meter = meter
        self._warnings = RateLimiter()
        self._geometry: Output | None = None
        self._subscribers = 0
        as_service(self.socket, config.security, "publish", meter)
        bind(self.socket, config.publish.endpoint, "publish.endpoint", config.security, "publish")

    def flush(self) -> int:
        """Greet new subscribers, then publish what is queued."""
        self._count_subscribers()
        if self._geometry_is_wanted() and self._geometry:
            self._publish(self._geometry)
        while isinstance(output := self.queue.get(), Output):
            self._publish(output)
        return zmq.POLLIN

    def _count_subscribers(self) -> None:
        while has_event(self._events, zmq.POLLIN):
            accepted = recv_monitor_message(self._events)["event"] == zmq.EVENT_ACCEPTED
            self._subscribers += 1 if accepted else -1
        self._meter.set(metrics.SUBSCRIBERS, self._subscribers)

    def _geometry_is_wanted(self) -> bool:
        wanted = False
        for _ in range(_MAX_REQUESTS_AT_ONCE):
            if not has_event(self.socket, zmq.POLLIN):
                break
            request = self.socket.recv()
            wanted |= request[:1] == b"\x01" and b"geometry".startswith(request[1:])
        return wanted

    def _publish(self, output: Output) -> None:
        parts = [output.topic.encode(), msgpack.packb(output.body, default=_plain)]
        try:
            self.socket.send_multipart(parts, zmq.NOBLOCK)
        except zmq.Again:
            self._publish_past_stall(parts)
        self._meter.count(metrics.PUBLISHED, label=output.topic)
        if output.topic == "geometry":
            self._geometry = output
        elif output.topic == "bearings" and output.arrival_ns:
            self._meter.observe(metrics.LATENCY, max(time.time_ns() - output.arrival_ns, 0) / 1e9)

    def _publish_past_stall(self, parts: list[bytes]) -> None:
        # NODROP is on only to learn of a full queue. Sending without it makes ZeroMQ pass over
        # that subscriber until it has read some more.
        self.socket.xpub_nodrop = False
        self.socket.send_multipart(parts)
        self.socket.xpub_nodrop = True
        self._meter.count(metrics.SUBSCRIBER_STALLS)
        if self._warnings.allow():
            structlog.get_logger().warning("a subscriber has stopped reading, and misses messages")


def _plain(value: Any) -> Any:
    return value.tolist()
