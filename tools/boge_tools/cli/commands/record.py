"""`boge record`."""

from pathlib import Path
from typing import Annotated

import typer

from boge_tools.cli.recording_options import positive


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The configuration.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    seconds: Annotated[
        float | None, typer.Option(callback=positive, help="Stop after this much of the feed.")
    ] = None,
    rotate_s: Annotated[
        float, typer.Option(callback=positive, help="The most seconds of samples in a file.")
    ] = 600.0,
    rotate_mb: Annotated[
        float, typer.Option(callback=positive, help="The most megabytes of samples in a file.")
    ] = 1000.0,
) -> None:
    """Store the configured feed losslessly, in rotating files, until stopped."""
    import signal
    from threading import Event

    from boge_service.config import load_config
    from boge_service.logs import configure_logging
    from boge_tools.progress import progress_bar
    from boge_tools.recordings.live.recorder import record
    from boge_tools.recordings.live.writer import RotatingWriter

    configure_logging()
    settings = load_config(config)
    writer = RotatingWriter(out, most_bytes=rotate_mb * 1e6, most_s=rotate_s)
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    typer.echo(f"Recording {settings.ingest.endpoint} into {out}; Ctrl-C stops.", err=True)
    with progress_bar("Recording", seconds) as advance:
        feed = record(settings, writer, stop, seconds, advance)
    typer.echo(
        f"Stored {writer.steps:,} time steps in {writer.files} file(s) in {out}. Time steps lost "
        f"before they arrived: {feed['samples_lost']:,}. Messages that the service would reject: "
        f"{feed['frames_rejected']:,}."
    )
