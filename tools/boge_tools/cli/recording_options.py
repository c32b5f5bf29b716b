"""The arguments of the commands that read recordings."""

from pathlib import Path
from typing import Annotated

import typer

Recordings = Annotated[
    list[Path],
    typer.Argument(metavar="RECORDING...", help="Files in sequence, or a folder of them."),
]
Readings = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Positions, headings and depths: CSV, JSON lines or an NMEA log. May be repeated.",
    ),
]
Dtype = Annotated[
    str | None,
    typer.Option(metavar="TYPE", help="The sample type of raw files, as in int24 or float32be."),
]
Dataset = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The array, group or traces to read, if there are several."),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Start here: seconds, or a clock time in UTC."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Stop here, likewise.")]


def positive(value: float | None) -> float | None:
    """An option's callback that refuses zero, negative numbers, infinity and NaN."""
    if value is not None and not 0 < value < float("inf"):
        raise typer.BadParameter("must be a number above 0")
    return value
