"""Where the links between the stages are."""

import hashlib
import os
import sys
import tempfile
from typing import Literal, TypeAlias, get_args

import zmq

from boge.errors import InputError
from boge_service.config import Config
from boge_service.config.addresses import needs_lookup
from boge_service.metrics.meter import Meter
from boge_service.transport.attach import bind, check_exposure, connect, new_socket
from boge_service.transport.curve import Context, Socket, allowed_keys, as_client, as_service
from boge_service.transport.keys import read_public_key

Link: TypeAlias = Literal["subspace", "calibration", "publisher", "monitor"]

# ZeroMQ counts messages, not bytes, so the real queues are ours and its own are short.
_MESSAGES_IN_SOCKET = 8
_MAX_PART_BYTES = 2**29


def link_endpoint(config: Config, link: Link) -> str:
    """As configured, or else named after the public ports, which no other service can hold."""
    configured: str | None = getattr(config.stages, link)
    ports = f"{config.publish.endpoint} {config.metrics.listen}"
    name = f"boge-{hashlib.sha256(ports.encode()).hexdigest()[:12]}-{link}"
    # Linux's abstract sockets need no writable folder, and leave nothing behind.
    folder = "@" if sys.platform == "linux" else f"{tempfile.gettempdir()}/"
    return configured or f"ipc://{folder}{name}"


def bind_link(context: Context, kind: int, config: Config, link: Link, meter: Meter) -> Socket:
    """The end of a link that it is named after."""
    socket = _link_socket(context, kind)
    if sys.platform == "linux" and getattr(config.stages, link) is None:
        socket.setsockopt(zmq.IPC_FILTER_UID, os.geteuid())
    as_service(socket, config.security, "stages", meter)
    bind(socket, link_endpoint(config, link), f"stages.{link}", config.security, "stages")
    return socket


def connect_link(context: Context, kind: int, config: Config, link: Link) -> Socket:
    """The other end of a link. It takes messages only while it is connected."""
    if needs_lookup(link_endpoint(config, link)):
        # ZeroMQ looks a name up on its context's one I/O thread, at every attempt to connect.
        # A silent name server would stop all the other sockets of a shared context meanwhile.
        context = zmq.Context()
    socket = _link_socket(context, kind)
    socket.immediate = True
    socket.reconnect_ivl = 25
    socket.reconnect_ivl_max = 200
    as_client(socket, config.security, "stages")
    connect(socket, link_endpoint(config, link), f"stages.{link}")
    return socket


def check_service(config: Config) -> None:
    """Raise `InputError` if the service may not bind what it must, or cannot read its keys."""
    security = config.security
    own = allowed_keys(security).get("stages", set())
    if (
        security.service_key
        and read_public_key(security.service_key, "security.service_key") not in own
    ):
        raise InputError(
            "security.service_key is for a sender's or subscriber's own configuration; "
            "remove it from the service's"
        )
    check_exposure(config.publish.endpoint, "publish.endpoint", security, "publish")
    if config.ingest.bind:
        check_exposure(config.ingest.endpoint, "ingest.endpoint", security, "ingest")
    for link in get_args(Link):
        check_exposure(link_endpoint(config, link), f"stages.{link}", security, "stages")


def _link_socket(context: Context, kind: int) -> Socket:
    socket = new_socket(context, kind)
    socket.hwm = _MESSAGES_IN_SOCKET
    socket.maxmsgsize = _MAX_PART_BYTES
    # Below this, copying a part costs less than being told when ZeroMQ has finished with it.
    socket.copy_threshold = 2**18
    return socket
