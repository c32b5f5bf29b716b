"""`boge bench`."""

from pathlib import Path
from typing import Annotated

import typer

from boge_tools.cli.seconds import check_seconds


def command(
    suites: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SUITE]...", help="From --list. Default: all but the soak."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write tables, JSON and figures.")
    ] = Path("out/bench"),
    trials: Annotated[
        int | None,
        typer.Option(
            min=1, max=100_000, help="Trials a point, instead of each suite's own number."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the first trial. Another draws other scenes.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Outside data. Without it, rows that need it are skipped."
        ),
    ] = None,
    scene: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="For sea: run only this scene. May be repeated."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="For sea, speed and live: the length of the scenes.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Trials at once. Default: one a core, up to 8."),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the trials on this Dask scheduler.")
    ] = None,
    list_suites: Annotated[
        bool, typer.Option("--list", help="Describe the suites and stop.")
    ] = False,
) -> None:
    """Measure accuracy and speed."""
    check_seconds(seconds)
    from boge_tools.bench.harness.context import FIRST_SEED, Bench
    from boge_tools.bench.harness.runner import run_suites, suite_names, summary

    if list_suites:
        typer.echo("\n".join(f"{name:<14} {summary(name)}" for name in suite_names()))
    else:
        first = FIRST_SEED if seed is None else seed
        options = Bench(trials, data and data.resolve(), first, tuple(scene or ()), seconds)
        run_suites(suites or (), out, options, jobs, cluster)
