"""`boge tail`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from boge.errors import InputError
from boge_tools.cli.seconds import check_seconds


class Topic(StrEnum):
    """The choices of --topic."""

    GEOMETRY = "geometry"
    BEARINGS = "bearings"
    STATUS = "status"


def command(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Gives the publish endpoint and the keys.")
    ] = None,
    endpoint: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Read this publish endpoint instead.")
    ] = None,
    topic: Annotated[
        list[Topic] | None, typer.Option(help="Print only this topic. May be repeated.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many lines.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
) -> None:
    """Print what the service publishes, as JSON lines."""
    check_seconds(seconds)
    from boge_service.config import load_config
    from boge_service.config.addresses import checked_endpoint
    from boge_service.config.network import PublishSection
    from boge_service.transport.subscriber import Subscriber
    from boge_tools.tailing import print_messages

    settings = load_config(config) if config else None
    try:
        source = checked_endpoint(
            endpoint or (settings.publish if settings else PublishSection()).endpoint
        )
    except ValueError as error:
        raise InputError(f"--endpoint {error}") from None
    with Subscriber(source, settings, topic or list(Topic)) as subscriber:
        print_messages(subscriber, source, count, seconds)
