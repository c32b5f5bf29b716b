"""The entry point: finds the subcommands, and turns bad input into exit status 2."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from boge.errors import InputError
from boge_tools.cli import commands

_BLAS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
# They use Unix signals, sockets or file locks.
_NOT_ON_WINDOWS = ("bench", "demo", "display", "process", "serve")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"boge {version('boge')}")
        raise typer.Exit


def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Work out the shape of a flexible hydrophone array from the sound it hears."""
    if sys.platform == "win32" and context.invoked_subcommand in _NOT_ON_WINDOWS:
        raise InputError(
            f"boge {context.invoked_subcommand} does not run on Windows; use Linux, as in WSL 2 "
            "or a container"
        )


def build_app() -> typer.Typer:
    """The command line, with one subcommand for each module in `commands`."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    """Run `boge`."""
    # Before NumPy loads: the matrices are small, and a threaded solver would starve ingest.
    for variable in _BLAS_THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    try:
        build_app()(prog_name="boge")
    except InputError as error:
        print(f"boge: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"boge: {error}", file=sys.stderr)
        sys.exit(1)
