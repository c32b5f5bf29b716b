"""`boge keys`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="Whose keys they are, such as service or display.")],
    directory: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where to write them.")
    ] = Path("keys"),
) -> None:
    """Make a CURVE key pair, for the service or for one of its peers."""
    from boge_service.transport.keys import create_key_pair

    public, secret = create_key_pair(directory, name)
    typer.echo(f"public key, to hand out: {public}\nsecret key, to keep:     {secret}")
