"""The commands that build the catalog: `run`, `job`, `simulate` and `demo`."""

import typer

app = typer.Typer()
