"""Loopback addresses for a service that must not get in another's way."""

import socket
from contextlib import ExitStack

from boge_service.config.addresses import host_and_port
from boge_service.config.network import DisplaySection, MetricsSection, PublishSection

_HOST = "127.0.0.1"


def free_addresses(prefer_defaults: bool) -> dict[str, dict[str, str]]:
    """The configuration's four address tables, with ports that are free now.

    The input never takes its default port, where a real service may be waiting for real samples.
    """
    defaults = {
        "publish": PublishSection().endpoint.removeprefix("tcp://"),
        "metrics": MetricsSection().listen,
        "display": DisplaySection().listen,
    }
    wishes = {name: host_and_port(each)[1] * prefer_defaults for name, each in defaults.items()}
    with ExitStack() as held:
        found = {name: _hold(held, port) for name, port in {**wishes, "ingest": 0}.items()}
    return {
        "ingest": {"endpoint": f"tcp://{found['ingest']}"},
        "publish": {"endpoint": f"tcp://{found['publish']}"},
        "metrics": {"listen": found["metrics"]},
        "display": {"listen": found["display"]},
    }


def _hold(held: ExitStack, wished_port: int) -> str:
    try:
        server = socket.create_server((_HOST, wished_port))
    except OSError:
        server = socket.create_server((_HOST, 0))
    return f"{_HOST}:{held.enter_context(server).getsockname()[1]}"
