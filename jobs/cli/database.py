"""The `db` commands, which look after the server and the schema."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catalog.errors import CatalogError, InputError
from jobs.cli.context import catalog_of, connection_of, options_of, say, warn

if TYPE_CHECKING:
    from catalog.db.embedded.server import EmbeddedServer

app = typer.Typer(help="Look after the database.", no_args_is_help=True)


@app.command()
def start(
    ctx: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Also listen on this TCP port of 127.0.0.1.")
    ] = None,
) -> None:
    """Keep the embedded server up until `db stop`, and print its URL."""
    server = _embedded_server(ctx)
    with server.use(port):
        say(catalog_of(ctx).url)
        server.pin()


@app.command()
def stop(ctx: typer.Context) -> None:
    """Stop the embedded server, once no command is using it."""
    server = _embedded_server(ctx)
    if not server.is_running():
        warn("The server is not running.")
        return
    server.unpin()
    warn("The server is in use, and stops after the last command." if server.is_running() else "Stopped.")


@app.command()
def url(ctx: typer.Context) -> None:
    """Print the catalog's URL for psql or a notebook. It includes the password."""
    from catalog.db.connection import locate

    place = locate(options_of(ctx).db)
    if isinstance(place, str):
        say(place)
        return
    if not place.is_running():
        warn("The server is not running. `skyledger db start` keeps it up at this URL.")
    say(place.url() if place.exists() else catalog_of(ctx).url)


@app.command()
def upgrade(ctx: typer.Context) -> None:
    """Bring the catalog's schema up to this release, all or nothing."""
    from catalog.db import migrate, versions
    from catalog.db.connection import reach_catalog

    with reach_catalog(options_of(ctx).db) as catalog:
        before = migrate.upgrade(catalog.connect)
    latest = versions.known()[-1]
    say(f"The schema is {'already' if before == latest else 'now'} at version {latest}.")


@app.command()
def backup(ctx: typer.Context, file: Annotated[Path, typer.Argument(help="The file to write.")]) -> None:
    """Write the whole catalog to one file. Jobs may go on meanwhile."""
    from catalog.backup.saving import back_up
    from catalog.db.connection import locate, reach_catalog
    from jobs.progress import progress

    place = locate(options_of(ctx).db)
    if not isinstance(place, str) and not place.exists():
        raise InputError(f"{place.folder} holds no catalog to back up. Check --db.")
    with reach_catalog(options_of(ctx).db) as catalog, catalog.connect() as conn, progress("Rows") as advance:
        made = back_up(conn, file, advance)
    say(f"Wrote {made.rows:,} rows, up to revision {made.revision:,}, to {file}.")


@app.command()
def restore(ctx: typer.Context, file: Annotated[Path, typer.Argument(help="A backup.")]) -> None:
    """Fill a new or empty catalog from a backup, all or nothing."""
    from catalog.backup import archive, restoring
    from catalog.db.connection import reach_catalog
    from jobs.progress import progress

    with archive.reading(file) as saved:
        restoring.examine(saved)
        made = saved.manifest
        with reach_catalog(options_of(ctx).db) as catalog, progress("Restoring", made.rows) as advance:
            restoring.restore(catalog.connect, saved, advance)
    say(f"Restored {made.rows:,} rows, up to revision {made.revision:,}.")


@app.command()
def check(ctx: typer.Context) -> None:
    """Verify every invariant of the catalog."""
    from catalog.queries.invariants import check_invariants

    findings = check_invariants(connection_of(ctx))
    for finding in findings:
        say(str(finding))
    if broken := sum(finding.violations > 0 for finding in findings):
        raise CatalogError(f"{broken} of {len(findings)} invariants are broken.")


def _embedded_server(ctx: typer.Context) -> "EmbeddedServer":
    from catalog.db.connection import locate

    place = locate(options_of(ctx).db)
    if isinstance(place, str):
        raise InputError("Skyledger starts and stops only the embedded server. Give --db a folder.")
    return place
