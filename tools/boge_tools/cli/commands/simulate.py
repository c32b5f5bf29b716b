"""`boge simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from boge_tools.cli.seconds import check_seconds


def command(
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to send. Without --scenario, also the array."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A scene from --list. With no --config either: lake."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="Stop after this long. Live, the default is never.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a recording and its truth instead of sending."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the shape and the noise.")] = 0,
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Print the scene's configuration and stop.")
    ] = False,
    list_scenarios: Annotated[
        bool, typer.Option("--list", help="Describe the scenarios and stop.")
    ] = False,
) -> None:
    """Feed the service with a simulated scene, or write one as a recording."""
    check_seconds(seconds)
    import tomli_w

    from boge_tools.simulator.running import choose_scene, feed_service, write_files
    from boge_tools.simulator.scenarios import SCENARIOS

    if list_scenarios:
        for name, build in SCENARIOS.items():
            typer.echo(f"{name:<13} {build.__doc__}")
        return
    scene, settings = choose_scene(scenario, config, seed)
    if print_config:
        typer.echo(tomli_w.dumps(scene.config()), nl=False)
    elif out:
        write_files(scene, seconds, out)
    else:
        feed_service(scene, settings, seconds)
