"""The `serve` command."""

from typing import Annotated

import typer

from jobs.cli.context import catalog_of, settings_of

app = typer.Typer()


@app.command()
def serve(
    ctx: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes any free one.")] = 8000,
    proxy: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Believe the X-Forwarded headers of this reverse proxy."),
    ] = None,
) -> None:
    """Serve the pages and the read-only API until Ctrl-C."""
    from api.server import serve

    serve(catalog_of(ctx), settings_of(ctx), host, port, proxy)
