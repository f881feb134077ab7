"""What every command can ask for: the catalog and settings of the global options, and the two outputs."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import psycopg

    from catalog.db.connection import Catalog
    from catalog.settings import Settings


@dataclass(frozen=True)
class GlobalOptions:
    """The options that come before the command's name."""

    db: str | None
    config: Path | None


def options_of(ctx: typer.Context) -> GlobalOptions:
    options: GlobalOptions = ctx.obj
    return options


def settings_of(ctx: typer.Context) -> "Settings":
    """The settings of `--config`, or the defaults."""
    from catalog.settings import load_settings

    return load_settings(options_of(ctx).config)


def catalog_of(ctx: typer.Context) -> "Catalog":
    """The catalog of `--db`, open until the command ends."""
    from catalog.db.connection import open_catalog

    return ctx.with_resource(open_catalog(options_of(ctx).db))


def connection_of(ctx: typer.Context) -> "psycopg.Connection":
    """A connection to the catalog of `--db`, open until the command ends."""
    return ctx.with_resource(catalog_of(ctx).connect())


def say(text: str) -> None:
    """Write a line of the result to standard output, as plain text."""
    sys.stdout.write(f"{text}\n")


def warn(text: str) -> None:
    """Write a remark, warning or error to standard error, as plain text."""
    sys.stderr.write(f"{text}\n")
