"""Network addresses as the configuration writes them."""

import ipaddress
import re

_EVERY_INTERFACE = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "[::1]"}
# The shortest limit on a Unix socket's path among Linux, macOS and the BSDs.
_MAX_IPC_PATH_BYTES = 103


def host_and_port(address: str) -> tuple[str, int]:
    """Split "host:port" or "[IPv6]:port". Raises `ValueError` if it is neither."""
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|(\*|\w[\w.-]*)):(\d{1,5})", address, re.ASCII)
    if not match or not 0 < int(match[3]) < 2**16:
        raise ValueError(
            f'must be a host and a port up to 65535, as in "127.0.0.1:9464"; got {address!r:.80}'
        )
    return match[1] or match[2], int(match[3])


def checked_endpoint(endpoint: str) -> str:
    """`endpoint`, if it is a TCP or IPC endpoint of ZeroMQ. Raises `ValueError` otherwise."""
    transport, separator, address = endpoint.partition("://")
    transport = transport.lower()
    endpoint = transport + separator + address
    if transport == "ipc" and address.isprintable() and address:
        if len(address.encode()) > _MAX_IPC_PATH_BYTES:
            raise ValueError(f"an ipc:// path may have at most {_MAX_IPC_PATH_BYTES} bytes")
        return endpoint
    try:
        host_and_port(address if transport == "tcp" else "")
    except ValueError:
        raise ValueError(
            f'must look like "tcp://127.0.0.1:5555" or "ipc:///run/boge/name"; got {endpoint!r:.80}'
        ) from None
    return endpoint


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`. No name is looked up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach a socket bound to `endpoint`."""
    host = _tcp_host(endpoint)
    return host is None or is_loopback(host)


def needs_lookup(endpoint: str) -> bool:
    """Whether `endpoint` gives its host by name."""
    try:
        ipaddress.ip_address(_tcp_host(for_connecting(endpoint)) or "::")
    except ValueError:
        return True
    return False


def for_connecting(endpoint: str) -> str:
    """Where to connect to reach a socket that was bound to `endpoint`."""
    host = _tcp_host(endpoint)
    if host in _EVERY_INTERFACE:
        return f"tcp://{_EVERY_INTERFACE[host]}:{endpoint.rpartition(':')[2]}"
    return endpoint


def _tcp_host(endpoint: str) -> str | None:
    transport, _, address = endpoint.partition("://")
    return host_and_port(address)[0] if transport == "tcp" else None
