"""The commands that build the catalog: `run` and `job`."""

from typing import TYPE_CHECKING, Annotated

import typer

from catalog.kinds.registry import KIND_NAMES
from jobs.cli.context import connection_of, say, settings_of, warn

if TYPE_CHECKING:
    from psycopg import Connection

    from catalog.settings import Settings

app = typer.Typer()

Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind", metavar="KIND", help=f"Look only for this kind: {', '.join(KIND_NAMES)}. May be repeated."
    ),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Spread the numeric work over this Dask scheduler's workers."),
]


@app.command()
def run(ctx: typer.Context, kinds: Kinds = None, cluster: Cluster = None) -> None:
    """Match, propose, merge, score and cull, until nothing changes."""
    from catalog.spreading import on_cluster

    settings = settings_of(ctx)
    ctx.with_resource(on_cluster(cluster))
    run_loop(connection_of(ctx), settings, kinds or [])


@app.command()
def job(
    ctx: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="match, propose, merge, score or cull.")],
    kinds: Kinds = None,
    cluster: Cluster = None,
) -> None:
    """Run one step of the loop."""
    from catalog.spreading import on_cluster
    from jobs.loop import describe, run_job

    settings = settings_of(ctx)
    ctx.with_resource(on_cluster(cluster))
    _warn_of_compiling()
    revision = run_job(connection_of(ctx), name, settings, kinds or [])
    say("Nothing changed." if revision.number is None else describe(revision))


def run_loop(conn: "Connection", settings: "Settings", kinds: list[str]) -> None:
    """Run the loop, telling of each revision as it commits."""
    from jobs import loop

    _warn_of_compiling()
    changed = False
    for revision in loop.run(conn, settings, kinds):
        changed = True
        say(loop.describe(revision))
    if not changed:
        say("Nothing changed.")


def _warn_of_compiling() -> None:
    from catalog.compiled import on_first_compile

    on_first_compile(lambda: warn("Compiling the numeric code for this machine. That is done only once."))
