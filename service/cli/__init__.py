"""The command line. Each command imports what it needs, so that --help answers at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, help="Fishery population models.")


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The port.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Server processes.")] = None,
) -> None:
    """Start the HTTP service."""
    from service import server

    server.serve(host, port, workers)


@app.command()
def run(analysis: str, request: Path) -> None:
    """Run one analysis, without a server."""
    from service.analyses import ANALYSES
    from service.encoding import decode, encode

    sys.stdout.buffer.write(encode(ANALYSES[analysis].parse(decode(request.read_bytes())).answer()))


@app.command()
def models() -> None:
    """List the built-in models."""
    from schemas.catalogue import list_models
    from service.encoding import encode

    sys.stdout.buffer.write(encode(list_models()))


def main() -> None:
    app()
