"""`boge replay`."""

from pathlib import Path
from typing import Annotated

import typer

from boge_tools.cli.recording_options import (
    Dataset,
    Dtype,
    From,
    Readings,
    Recordings,
    To,
    positive,
)


def command(
    recordings: Recordings,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The configuration.")],
    speed: Annotated[
        float, typer.Option(callback=positive, help="How many times faster than real time.")
    ] = 1.0,
    readings: Readings = None,
    dtype: Dtype = None,
    dataset: Dataset = None,
    start: From = None,
    stop: To = None,
) -> None:
    """Send a recording to the service's input, as an acquisition system would."""
    from boge_service.config import load_config
    from boge_tools.progress import progress_bar, warn
    from boge_tools.recordings.live.replay import replay
    from boge_tools.recordings.opening import open_recording

    settings = load_config(config)
    recording = open_recording(
        recordings,
        settings,
        warn,
        readings=readings,
        dtype=dtype,
        dataset=dataset,
        start=start,
        stop=stop,
    )
    typer.echo(f"Replaying to {settings.ingest.endpoint}, once something listens.", err=True)
    with progress_bar("Replaying", recording.duration_s) as advance:
        replay(recording.messages(warn), settings, speed, advance)
