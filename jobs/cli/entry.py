"""The global options, and how a command's failure becomes a message and an exit code."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from catalog.errors import InputError
from jobs import logs
from jobs.cli import database, loading, predicting, querying, running, serving, simulating, working
from jobs.cli.context import GlobalOptions, say, settings_of, warn

FAILURE, BAD_INPUT = 1, 2
_INTERRUPTED = 130
"""What Typer exits with after Ctrl-C."""

app = typer.Typer(
    name="skyledger",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (loading, running, working, querying, predicting, serving, simulating):
    app.add_typer(group.app)
app.add_typer(database.app, name="db")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"skyledger {version('skyledger')}")
        raise typer.Exit


@app.callback()
def skyledger(
    ctx: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER|URL",
            help="The catalog: a folder for the embedded server, or a postgresql:// URL. "
            "Defaults to SKYLEDGER_DB, then to a folder in your data directory.",
        ),
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of settings.")] = None,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        typer.Option(case_sensitive=False, help="How much is logged to standard error."),
    ] = "info",
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Turn optical detections into objects, and keep them in PostgreSQL."""
    logs.configure(logging.getLevelNamesMapping()[log_level.upper()])
    ctx.obj = GlobalOptions(db, config)
    if config:
        settings_of(ctx)  # A bad file is reported before any work starts.


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        app(list(arguments), prog_name="skyledger")
    except SystemExit as leaving:
        return FAILURE if leaving.code == _INTERRUPTED else int(leaving.code or 0)
    except Exception as error:
        from catalog.db.failures import explain

        if (message := explain(error)) is None:
            raise  # A bug deserves its traceback.
        warn(f"Error: {message}")
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    return 0


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Tidy up as after Ctrl-C.
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # Or Python spends half a second of its exit on collecting Numba's and SciPy's objects.
    return code
