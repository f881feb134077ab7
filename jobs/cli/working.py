"""The `worker` command."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from catalog.errors import InputError
from jobs import logs
from jobs.cli.context import options_of, settings_of
from jobs.cli.running import Cluster, Kinds

app = typer.Typer()


@app.command()
def worker(
    ctx: typer.Context,
    options: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- OPTION...]", help="Options of `ingest` for the watched files."),
    ] = None,
    watch: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Ingest each file that arrives in this folder.")
    ] = None,
    kinds: Kinds = None,
    cluster: Cluster = None,
) -> None:
    """Run the queued and scheduled jobs until Ctrl-C."""
    from catalog.kinds.registry import require_known
    from jobs.cli.entry import run
    from jobs.worker.service import work
    from jobs.worker.tasks import Orders
    from jobs.worker.watching import Watch

    given, watched = options_of(ctx), None
    require_known(kinds or [])
    if options and not watch:
        raise InputError("Options after -- are for the files of --watch FOLDER.")
    if watch:
        if not watch.is_dir():
            raise InputError(f"--watch {watch} is not a folder. Make it first.")
        _check_options(ctx, options or [])
        before = ["--log-level", logging.getLevelName(logs.level())]
        before += ["--config", str(given.config)] if given.config else []
        watched = Watch(watch.resolve(), run, tuple(before), tuple(options or ()))
    logs.configure(logs.level(), stamped=True)
    work(given.db, Orders(settings_of(ctx), tuple(kinds or ()), cluster), watched)


def _check_options(ctx: typer.Context, options: list[str]) -> None:
    """A slip would otherwise show only when the first file comes, in the middle of the night."""
    root = ctx.find_root()
    ingest = root.command.get_command(root, "ingest")  # type: ignore[attr-defined]
    parsed = ingest.make_context("ingest", list(options), parent=root).params
    if parsed["files"] or parsed["dry_run"]:
        raise InputError("After --, give only options of `ingest`, such as --site I41, and not --dry-run.")
