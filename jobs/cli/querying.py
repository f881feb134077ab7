"""The commands that read the catalog: `show`, `sql`, `export` and `status`."""

import typer

app = typer.Typer()
