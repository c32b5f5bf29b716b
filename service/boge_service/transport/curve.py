"""CURVE on a socket. The service is always the CURVE server, whichever end binds."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import TypeAlias

import structlog
import zmq
from zmq.utils import z85

from boge_service.config.network import Channel, SecuritySection
from boge_service.logs import RateLimiter
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import KEYS_REFUSED
from boge_service.transport.keys import read_key_pair, read_public_key, read_public_keys

Socket: TypeAlias = zmq.Socket[bytes]
Context: TypeAlias = zmq.Context[Socket]

_ZAP_ENDPOINT = "inproc://zeromq.zap.01"


def allowed_keys(security: SecuritySection) -> dict[str, set[bytes]]:
    """The public keys admitted on each channel. The service's own is admitted on all."""
    if security.secret_key is None:
        return {}
    own = {read_key_pair(security.secret_key, "security.secret_key")[0]}
    return {
        "ingest": own | read_public_keys(security.sender_keys, "security.sender_keys"),
        "publish": own | read_public_keys(security.subscriber_keys, "security.subscriber_keys"),
        "stages": own,
    }


def as_service(
    socket: Socket, security: SecuritySection, channel: Channel, meter: Meter | None = None
) -> None:
    """If `channel` is encrypted, admit only its allowed keys. Call before binding or connecting."""
    if security.secret_key and security.encrypts(channel):
        _start_authenticator(socket.context, allowed_keys(security), meter or Meter())
        socket.curve_publickey, socket.curve_secretkey = read_key_pair(
            security.secret_key, "security.secret_key"
        )
        socket.curve_server = True
        socket.zap_domain = channel.encode()


def as_client(socket: Socket, security: SecuritySection, channel: Channel) -> None:
    """If `channel` is encrypted, present our key and talk only to the service."""
    if security.secret_key and security.encrypts(channel):
        public, secret = read_key_pair(security.secret_key, "security.secret_key")
        socket.curve_publickey, socket.curve_secretkey = public, secret
        socket.curve_serverkey = (
            read_public_key(security.service_key, "security.service_key")
            if security.service_key
            else public
        )


def _start_authenticator(context: Context, allowed: Mapping[str, set[bytes]], meter: Meter) -> None:
    # Unlike zmq.auth's thread, this one needs no stopping: it ends with the context. The shadow
    # keeps `context.destroy()` from closing the socket under it.
    requests: Socket = zmq.Context.shadow(context.underlying).socket(zmq.REP)
    try:
        requests.bind(_ZAP_ENDPOINT)
    except zmq.ZMQError as error:
        requests.close()
        if error.errno != zmq.EADDRINUSE:
            raise
        return  # One gatekeeper serves every socket of a context.
    threading.Thread(target=_authenticate, args=(requests, allowed, meter), daemon=True).start()


def _authenticate(requests: Socket, allowed: Mapping[str, set[bytes]], meter: Meter) -> None:
    """Answer ZAP requests (ZeroMQ RFC 27)."""
    warnings = RateLimiter()
    with requests, suppress(zmq.ContextTerminated):
        while True:
            version, request, domain, address, _, mechanism, *credentials = (
                requests.recv_multipart()
            )
            channel = domain.decode()
            key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
            admitted = key in allowed.get(channel, ())
            requests.send_multipart(
                [version, request, b"200" if admitted else b"400", b"", b"", b""]
            )
            if not admitted:
                meter.count(KEYS_REFUSED, label=channel)
                if warnings.allow(channel):
                    structlog.get_logger().warning(
                        "refused a key that is not allowed",
                        channel=channel,
                        peer=address.decode(errors="replace"),
                        key=key.decode(),
                    )
