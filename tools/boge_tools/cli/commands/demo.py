"""`boge demo`."""

from typing import Annotated

import typer

from boge_tools.cli.seconds import check_seconds


def command(
    seconds: Annotated[
        float | None, typer.Option(help="End after this much sound, instead of at Ctrl-C.")
    ] = None,
) -> None:
    """Run a simulated cable in a current through the real service, and show it in a browser."""
    check_seconds(seconds)
    from boge_tools.demo.running import run_demo

    run_demo(seconds)
