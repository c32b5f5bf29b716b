"""Binding and connecting, with errors that name the setting to change."""

import errno
import os
import socket as system

import zmq

from boge.errors import InputError
from boge_service.config.addresses import checked_endpoint, for_connecting, host_and_port, is_local
from boge_service.config.network import Channel, SecuritySection
from boge_service.transport.curve import Context, Socket


def new_socket(context: Context, kind: int) -> Socket:
    """A socket that closes at once, and notices within 10 s when a peer's cable is pulled."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = 5
    socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_cnt = 5
    return socket


def check_exposure(
    endpoint: str, setting: str, security: SecuritySection, channel: Channel
) -> None:
    """Refuse to bind where the network could read or write, unless that was asked for."""
    if not (is_local(endpoint) or security.encrypts(channel) or security.allow_unencrypted):
        raise InputError(
            f"{setting}: binding {endpoint} lets anyone on the network in; use 127.0.0.1, turn on "
            "CURVE with security.secret_key, or set security.allow_unencrypted = true"
        )


def bind(
    socket: Socket, endpoint: str, setting: str, security: SecuritySection, channel: Channel
) -> None:
    """Bind `endpoint`, which the configuration gives as `setting`."""
    endpoint = _checked(endpoint, setting)
    check_exposure(endpoint, setting, security, channel)
    socket.ipv6 = "[" in endpoint
    try:
        socket.bind(_bindable(endpoint))
    except (zmq.ZMQError, OSError) as error:
        raise cannot_listen(endpoint, setting, error) from None


def connect(socket: Socket, endpoint: str, setting: str) -> None:
    """Connect to `endpoint`, now or whenever it appears."""
    socket.ipv6 = "[" in endpoint
    socket.connect(for_connecting(_checked(endpoint, setting)))


def cannot_listen(address: str, setting: str, error: zmq.ZMQError | OSError) -> InputError:
    """The error to give for a failure to bind."""
    if error.errno == errno.EADDRINUSE:
        return InputError(
            f"{setting}: {address} is already in use; stop the program that has it "
            "(another boge?), or choose another port"
        )
    return InputError(f"{setting}: cannot listen on {address}: {error.strerror or error}")


def _checked(endpoint: str, setting: str) -> str:
    try:
        return checked_endpoint(endpoint)
    except ValueError as error:
        raise InputError(f"{setting}: {error}") from None


def _bindable(endpoint: str) -> str:
    transport, _, address = endpoint.partition("://")
    if transport == "ipc":
        _refuse_if_served(address)
        return endpoint
    host, port = host_and_port(address)
    if host == "*" or ":" in host:
        return endpoint
    # ZeroMQ binds only addresses, but one name should serve both ends in a container network.
    return f"tcp://{system.gethostbyname(host)}:{port}"


def _refuse_if_served(path: str) -> None:
    # ZeroMQ would delete whatever is at the path, be it a running service's socket or a file.
    if path.startswith("@") or not os.path.exists(path):
        return
    if os.path.isfile(path):
        raise OSError(errno.EEXIST, "a file is in the way")
    with system.socket(system.AF_UNIX) as probe:
        probe.setblocking(False)
        if probe.connect_ex(path) == 0:
            raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
