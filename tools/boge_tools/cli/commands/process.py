"""`boge process`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from boge.errors import InputError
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
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    readings: Readings = None,
    survey: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An element table of positions to score against."),
    ] = None,
    survey_columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="For a survey with no header: index,north,east,depth."),
    ] = None,
    dtype: Dtype = None,
    dataset: Dataset = None,
    start: From = None,
    stop: To = None,
    beam: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BEARING|track:N",
            help="Write the sound from a bearing or a track as a WAV. May be repeated.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another run's results in DIR.")
    ] = False,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the work over a Dask scheduler.")
    ] = None,
    segment_s: Annotated[
        float, typer.Option(callback=positive, help="On a cluster: the length of each task.")
    ] = 300.0,
    overlap_s: Annotated[
        float, typer.Option(callback=positive, help="On a cluster: how early each task starts.")
    ] = 30.0,
) -> None:
    """Run the service's pipeline over recordings, and write the results to a folder."""
    # Most objects are made by these imports and are never garbage, so searching them is wasted.
    gc.disable()
    from boge_service.config import load_config
    from boge_service.logs import configure_logging
    from boge_tools.processing.beams.request import parse_beams
    from boge_tools.processing.printout import report
    from boge_tools.processing.run import process
    from boge_tools.processing.segments import Segmentation
    from boge_tools.processing.survey import read_survey
    from boge_tools.progress import warn
    from boge_tools.recordings.opening import open_recording

    gc.freeze()
    gc.enable()
    configure_logging()
    beams = parse_beams(beam or ())
    settings = load_config(config)
    if survey_columns and survey is None:
        raise InputError("--survey-columns describes a survey table; add --survey FILE")
    columns = survey_columns.split(",") if survey_columns else None
    surveyed = None if survey is None else read_survey(survey, settings, warn, columns)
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
    segmentation = None if cluster is None else Segmentation(cluster, segment_s, overlap_s)
    summary = process(
        settings,
        recording,
        out,
        survey=surveyed,
        segmentation=segmentation,
        overwrite=overwrite,
        beams=beams,
    )
    typer.echo(report(summary, out))
    gc.freeze()  # The same again for the search that Python makes as it exits.
