"""`boge check`."""

from pathlib import Path
from typing import Annotated

import typer

from boge.errors import InputError
from boge_tools.cli.recording_options import positive


def command(
    file: Annotated[
        Path | None, typer.Argument(help="The configuration. The default is boge.toml.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The same, as other commands take it.")
    ] = None,
    frequency_hz: Annotated[
        float | None, typer.Option(help="The source's tone. The default is signal.tones_hz.")
    ] = None,
    bearing_deg: Annotated[
        float | None, typer.Option(help="The source's bearing. The default is to try several.")
    ] = None,
    range_m: Annotated[
        float | None, typer.Option(help="The source's range. The default is far off.")
    ] = None,
    snr_db: Annotated[float, typer.Option(help="For each element and snapshot.")] = 0.0,
    snapshots: Annotated[int, typer.Option(help="How many go into one estimate.")] = 1000,
    circle_m: Annotated[
        float | None, typer.Option(callback=positive, help="Plan a boat's circle of this radius.")
    ] = None,
    gps_sigma_m: Annotated[
        float, typer.Option(callback=positive, help="The error of that boat's position.")
    ] = 2.0,
    track: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plan a track or shots: source readings.")
    ] = None,
) -> None:
    """Check a configuration, and say what its layout can observe and how accurately."""
    if file and config:
        raise InputError("name the configuration once, with or without --config")
    from boge_tools.checking.accuracy import Source
    from boge_tools.checking.boat import Plan
    from boge_tools.checking.printout import report

    source = Source(frequency_hz, bearing_deg, range_m, snr_db, snapshots)
    plan = Plan(circle_m, gps_sigma_m, track)
    for line in report(file or config or Path("boge.toml"), source, plan):
        typer.echo(line)
