"""`boge serve`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Stage(StrEnum):
    """The choices of --stage."""

    INGEST = "ingest"
    SUBSPACE = "subspace"
    CALIBRATION = "calibration"
    PUBLISHER = "publisher"


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The configuration.")],
    stage: Annotated[
        Stage | None,
        typer.Option(help="Run one stage, for a container. The publisher serves the metrics."),
    ] = None,
) -> None:
    """Run the live service until Ctrl-C or SIGTERM."""
    from boge_service.supervision.startup import begin_loading

    begin_loading()
    from boge_service.config import load_config
    from boge_service.logs import configure_logging
    from boge_service.supervision.supervisor import serve

    configure_logging()
    raise typer.Exit(serve(load_config(config), stage.value if stage else None))
