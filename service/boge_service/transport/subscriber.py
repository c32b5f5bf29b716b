"""Reading what the service publishes."""

import time
from collections.abc import Iterable
from typing import Any, Self

import msgpack
import zmq

from boge_service.config import Config
from boge_service.config.network import SecuritySection
from boge_service.transport.attach import connect, new_socket
from boge_service.transport.curve import Context, as_client

TOPICS = ("geometry", "bearings", "status")


class Subscriber:
    """A connection to a publish endpoint, which comes back by itself when the service does.

    CURVE keys come from `config`, which may be just its [security] section.
    """

    def __init__(
        self,
        endpoint: str,
        config: Config | SecuritySection | None = None,
        topics: Iterable[str] = TOPICS,
    ) -> None:
        security = config.security if isinstance(config, Config) else config or SecuritySection()
        self._context: Context = zmq.Context()
        self.socket = new_socket(self._context, zmq.SUB)
        # Short, so that a reader that stalls is soon back with the present.
        self.socket.rcvhwm = 100
        try:
            as_client(self.socket, security, "publish")
            for topic in topics:
                self.socket.subscribe(topic)
            connect(self.socket, endpoint, "publish.endpoint")
        except Exception:
            self.close()
            raise

    def receive(self, timeout_s: float) -> tuple[str, dict[str, Any]] | None:
        """The next topic and its map, or None if none comes in time. Skips what is not one."""
        deadline_s = time.monotonic() + timeout_s
        while self.socket.poll(round(max(deadline_s - time.monotonic(), 0) * 1000)):
            if message := _decoded(self.socket.recv_multipart()):
                return message
            if time.monotonic() > deadline_s:
                break
        return None

    def close(self) -> None:
        """Disconnect."""
        self._context.destroy(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _decoded(parts: list[bytes]) -> tuple[str, dict[str, Any]] | None:
    try:
        topic, packed = parts
        body = msgpack.unpackb(packed)
        return (topic.decode(), body) if isinstance(body, dict) else None
    except (ValueError, TypeError):
        return None
